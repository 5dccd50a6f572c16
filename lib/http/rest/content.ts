// The REST API has three parts: the routes for content in this file, those for definitions (fields.ts), and the
// OpenAPI document (openapi.ts). A write first works out every field that it could change (reach.ts) and needs
// permission for each. It then makes one call on the bag, and answers with what the caller may read.
import type { OwnerSnapshot } from '../../api/open';
import { getJsonAt } from '../../content/json/subfields';
import { isRecord } from '../../fields/json';
import { isGroup, isWithin, type FieldNode } from '../../fields/tree';
import type { WriteOptions } from '../../types/bag';
import type { ContentBag } from '../../types/store';
import { readJson } from '../request/body';
import {
  HttpError,
  noOwner,
  noRoute,
  toProblemDocument,
} from '../request/http-errors';
import type { Permission } from '../request/permission';
import {
  dispatchByMethod,
  parseQuery,
  sendJson,
  type StoreCall,
} from '../request/store-call';
import { findOwner, type Owner } from '../services/owners';
import {
  refuseHiddenRecords,
  refuseLocked,
  withholdingPaths,
} from '../services/write-guards';
import {
  listAffectedFields,
  listGivenValues,
  type Write,
} from './affected-fields';
import { writeBlind } from './blind-write';
import { expand, readExpandParameter } from './expand';
import { inspect } from './inspect';
import { sendList } from './list';
import { demandedRevision, toEtag } from './revisions';
import { readWriteQuery } from './write-query';

/** What a URL addresses. With no `id` it is a bag, and with no `path` the whole content. */
export interface Address {
  id: string | undefined;
  path: string | undefined;
}

/** What an answer holds of an owner's content. */
interface Selection {
  path: string | undefined;
  expanded: FieldNode[];
  /** Whether to say where values come from. */
  inspects: boolean;
}

async function sendContent(
  call: StoreCall,
  read: Permission,
  owner: Owner,
  snapshot: OwnerSnapshot,
  { path, expanded, inspects }: Selection,
): Promise<void> {
  const { content, revision, damagedContent } = snapshot;
  const place = path === undefined ? undefined : owner.fields.placeAt(path);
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
  call.res.set('ETag', toEtag(revision));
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
  path: string | undefined,
  revision: number,
): Promise<void> {
  const isSecret = path !== undefined && owner.fields.placeAt(path).node.secret;
  try {
    if (!isSecret && (await read.allows(path))) {
      // A damaged value makes this read throw, so the write answers 204 and the damage goes to `onError`.
      const snapshot = await owner.bag.snapshot({ as: 'json', fresh: true });
      const selection = { path, expanded: [], inspects: false };
      return await sendContent(call, read, owner, snapshot, selection);
    }
  } catch (error) {
    // The write is stored, so its answer must not be a failure.
    if (!toProblemDocument(error)) call.settings.onError(error, call.req);
  }
  call.res.status(204).set('ETag', toEtag(revision)).end();
}

async function getContent(
  call: StoreCall,
  { id, path }: Address,
): Promise<void> {
  const read = call.may('read', id);
  await read.require(path);
  const { owner, fields } = await findOwner(call, id);
  if (path !== undefined && fields.placeAt(path).node.secret)
    throw new HttpError(403, 'This field can be written, but not read.');
  const expanded = await readExpandParameter(call, read, fields);
  // With any other value, the parameter is the application's own.
  const inspects = parseQuery(call.req).get('inspect') === 'true';
  if (!owner) throw noOwner();
  const snapshot = await owner.snapshot({
    as: 'json',
    sources: inspects,
    skipDamaged: true,
  });
  await sendContent(call, read, owner, snapshot, { path, expanded, inspects });
}

async function readValue(call: StoreCall, path?: string): Promise<unknown> {
  if (path !== undefined) return (await readJson(call, 'value'))[1];
  const [, content] = await readJson(call, 'content');
  if (isRecord(content)) return content;
  throw new HttpError(400, '"content" must be an object.');
}

function apply(
  bag: ContentBag,
  { kind, value }: Write,
  path: string | undefined,
  options: WriteOptions,
): Promise<number> {
  if (kind === 'reset') return bag.reset(path, options);
  if (path !== undefined && kind === 'replace')
    return bag.set(path, value, options);
  const content = path === undefined ? (value as object) : { [path]: value };
  return kind === 'merge'
    ? bag.update(content, options)
    : bag.replace(content, options);
}

async function writeContent(
  call: StoreCall,
  { id, path }: Address,
  kind: Write['kind'],
): Promise<void> {
  const { req, settings } = call;
  const [permission, read] = [call.may('write', id), call.may('read', id)];
  await permission.require(path);
  readWriteQuery(call, { hasDryRun: false });
  const value = kind === 'reset' ? undefined : await readValue(call, path);
  const { owner, tree, fields } = await findOwner(call, id);
  const field = path === undefined ? undefined : fields.placeAt(path).node;
  // Removing a part of a list or a map writes the rest of it.
  const isInside = path !== field?.path;
  const { given, affected: reached } = listAffectedFields(fields, {
    kind: isInside ? 'merge' : kind,
    field,
    value,
  });
  await permission.requireAll(reached);
  if (kind === 'replace' && (!field || isGroup(field))) {
    // A replace leaves secrets alone, but it does clear a field that only inherits one.
    const write = { kind, field: field && tree.at(field.path), value };
    await permission.requireAll(listAffectedFields(tree, write).affected);
  }
  if (!owner) throw noOwner();
  const { bag } = owner;

  const seen = new Set(await read.filter(given));
  const unseen = given.filter((each) => each.secret || !seen.has(each));
  refuseLocked(call, unseen);
  await refuseHiddenRecords(call, owner, listGivenValues(fields, value, path));
  const options: WriteOptions = {
    as: 'json',
    actor: settings.actor(req),
    ifRevision: await demandedRevision(req, bag),
  };
  const write = (): Promise<number> =>
    apply(bag, { kind, field, value }, path, options);
  const revision = await withholdingPaths(
    call,
    owner,
    unseen.length > 0 ? writeBlind(bag, options, write) : write(),
  );
  await answerWrite(call, read, owner, path, revision);
}

export function parseAddress(call: StoreCall, segments: string[]): Address {
  const [id, path, ...rest] = call.bag ? [undefined, ...segments] : segments;
  if (rest.length > 0 || (!call.bag && id === undefined)) throw noRoute();
  return { id, path };
}

/** `/:store`, `/:store/:id` and `/:store/:id/:path`; a bag has no `:id`. */
export function contentRoutes(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (!call.bag && segments.length === 0)
    return dispatchByMethod(call, { GET: () => sendList(call) });
  const address = parseAddress(call, segments);
  return dispatchByMethod(call, {
    GET: () => getContent(call, address),
    PUT: () => writeContent(call, address, 'replace'),
    PATCH: () => writeContent(call, address, 'merge'),
    DELETE: () => writeContent(call, address, 'reset'),
  });
}
