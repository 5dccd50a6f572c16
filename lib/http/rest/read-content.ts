// Answers with an owner's content, or the value at one path, as far as the caller may read it.
import { openOwner, type OwnerSnapshot } from '../../api/open';
import { getJsonAt } from '../../content/json/subfields';
import { isWithin, type FieldNode, type Tree } from '../../fields/tree';
import {
  HttpError,
  createNoOwnerError,
  toProblemDocument,
} from '../request/http-errors';
import type { Permission } from '../request/permission';
import { checkRouteOptions } from '../request/route-options';
import { parseQuery, sendJson, type StoreCall } from '../request/store-call';
import { findOwner, type Owner } from '../services/owners';
import { checkIfMatch, toEtag } from './etags';
import { expand, readExpandParameter } from './expand';
import { inspect } from './inspect';

/** What a URL addresses. With no `id` it is a bag, and with no `path` the whole content. */
export interface Address {
  id: string | undefined;
  path: string | undefined;
}

/** What an answer holds of an owner's content. */
export interface Selection {
  path: string | undefined;
  expanded: FieldNode[];
  /** Whether to say where values come from. */
  inspects: boolean;
}

/** Reads the parameters `expand` and `inspect`, and requires access to what they name. */
export async function readSelection(
  call: StoreCall,
  read: Permission,
  fields: Tree,
  path: string | undefined,
): Promise<Selection> {
  return {
    path,
    expanded: await readExpandParameter(call, read, fields),
    // With any other value, the parameter is the application's own.
    inspects: parseQuery(call.req).getAll('inspect').includes('true'),
  };
}

async function sendContent(
  call: StoreCall,
  read: Permission,
  owner: Owner,
  snapshot: OwnerSnapshot,
  { path, expanded, inspects }: Selection,
): Promise<void> {
  const { content, revision, damagedContent } = snapshot;
  const place = path === undefined ? undefined : owner.fields.getPlace(path);
  const damaged = (await read.filterDamagedPaths(damagedContent)).filter(
    (each) => !place || isWithin(each, place.node.path),
  );
  // An answer with no value would say that the field is unset.
  if (place && damaged.includes(place.node.path))
    throw new HttpError(
      500,
      `The stored value of "${path}" is damaged. Write it again, or reset it.`,
      'DAMAGED_VALUE',
    );
  // Permissions end at a list or a map: what is inside is read and written with it.
  const names = place?.node.path.split('.') ?? [];
  const readable = names.reduceRight(
    (value, name) => ({ [name]: value }),
    await read.redact(
      owner.fields,
      getJsonAt(content, names),
      place?.node.path,
    ),
  );
  await expand(call, expanded, [{ id: owner.bag.id, content: readable }]);
  const visible = getJsonAt(readable, [...names, ...(place?.steps ?? [])]);
  call.res.set('ETag', toEtag(owner, revision));
  sendJson(call.res, {
    [place ? 'value' : 'content']: visible,
    ...(inspects && (await inspect(call, read, owner, snapshot, place))),
    ...(damaged.length > 0 && { damaged }),
  });
}

/** Answers a write with what the caller may read of its result. */
export async function answerWrite(
  call: StoreCall,
  read: Permission,
  owner: Owner,
  selection: Selection,
  revision: number,
): Promise<void> {
  const { path, inspects } = selection;
  const isSecret =
    path !== undefined && owner.fields.getPlace(path).node.secret;
  try {
    if (!isSecret && (await read.allows(path))) {
      const written = await openOwner(owner.bag, { fresh: true });
      // A damaged value makes this throw, so the write answers 204 and the damage goes to `onError`.
      const snapshot = await written.snapshot({
        as: 'json',
        sources: inspects,
      });
      const { generation } = written;
      return await sendContent(
        call,
        read,
        { ...owner, generation },
        snapshot,
        selection,
      );
    }
  } catch (error) {
    // The write is stored, so its answer must not be a failure.
    if (!toProblemDocument(error)) call.settings.onError(error, call.req);
  }
  call.res.status(204).set('ETag', toEtag(owner, revision)).end();
}

export async function getContent(
  call: StoreCall,
  { id, path }: Address,
): Promise<void> {
  const read = call.may('read', id);
  await read.require(path);
  await checkRouteOptions(call, 'readContent');
  const { owner, fields } = await findOwner(call, id);
  if (path !== undefined && fields.getPlace(path).node.secret)
    throw new HttpError(403, 'This field can be written, but not read.');
  const selection = await readSelection(call, read, fields, path);
  if (!owner) throw createNoOwnerError();
  const snapshot = await owner.snapshot({
    as: 'json',
    sources: selection.inspects,
    skipDamaged: true,
  });
  checkIfMatch(call.req, toEtag(owner, snapshot.revision));
  await sendContent(call, read, owner, snapshot, selection);
}
