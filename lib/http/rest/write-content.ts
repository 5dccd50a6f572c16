// A write first works out every field that it could change, and requires permission for each. It then makes one call
// on the bag, and answers with what the caller may read.
import { isPlainObject } from '../../fields/json';
import { isGroup } from '../../fields/tree';
import type { WriteOptions } from '../../types/bag';
import type { ContentBag } from '../../types/store';
import { isMergePatch, readJson } from '../request/body';
import { hasCode, HttpError, createNoOwnerError } from '../request/http-errors';
import { checkRouteOptions } from '../request/route-options';
import type { StoreCall } from '../request/store-call';
import { findOwner, toPrecondition, type Owner } from '../services/owners';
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
import { checkPreconditions, isConditional } from './etags';
import { writeMergePatch } from './merge-patch';
import { answerWrite, readSelection, type Address } from './read-content';

async function readValue(call: StoreCall, path?: string): Promise<unknown> {
  if (path !== undefined) return (await readJson(call, 'value'))[1];
  const [, content] = await readJson(call, 'content');
  if (isPlainObject(content)) return content;
  throw new HttpError(400, '"content" must be an object.');
}

function apply(
  call: StoreCall,
  owner: Owner,
  { kind, value }: Write,
  path: string | undefined,
  options: WriteOptions,
): Promise<number> {
  const { bag } = owner;
  if (kind === 'reset') return bag.reset(path, options);
  if (path !== undefined && kind === 'replace')
    return bag.set(path, value, options);
  const content = path === undefined ? (value as object) : { [path]: value };
  if (isMergePatch(call)) return writeMergePatch(owner, content, options);
  return kind === 'merge'
    ? bag.update(content, options)
    : bag.replace(content, options);
}

/**
 * Runs a write of values that the caller can't read, and makes sure that the revision moves. An unchanged revision
 * would confirm a guess at the stored value.
 */
async function writeBlind(
  bag: ContentBag,
  options: WriteOptions,
  write: () => Promise<number>,
): Promise<number> {
  const before = await bag.revision({ fresh: true });
  const after = await write();
  if (after !== before) return after;
  try {
    return await bag.update({}, { ...options, ifRevision: after });
  } catch (error) {
    // Another write has moved it meanwhile.
    if (hasCode(error, 'REVISION_CONFLICT')) return after;
    throw error;
  }
}

export async function writeContent(
  call: StoreCall,
  { id, path }: Address,
  kind: Write['kind'],
): Promise<void> {
  const { req, settings } = call;
  const [permission, read] = [call.may('write', id), call.may('read', id)];
  await permission.require(path);
  await checkRouteOptions(call, 'writeContent');
  const value = kind === 'reset' ? undefined : await readValue(call, path);
  const { owner, tree, fields } = await findOwner(call, id, {
    fresh: isConditional(req),
  });
  const field = path === undefined ? undefined : fields.getPlace(path).node;
  // Removing a part of a list or a map writes the rest of it.
  const isInside = path !== field?.path;
  const { given, affected } = listAffectedFields(fields, {
    kind: isInside ? 'merge' : kind,
    field,
    value,
  });
  await permission.requireAll(affected);
  if (kind === 'replace' && (!field || isGroup(field))) {
    // A replace leaves secrets alone, but it does clear a field that only inherits one.
    const write = { kind, field: field && tree.at(field.path), value };
    await permission.requireAll(listAffectedFields(tree, write).affected);
  }
  const selection = await readSelection(call, read, fields, path);
  if (!owner) throw createNoOwnerError();
  const { bag } = owner;

  const seen = new Set(await read.filter(given));
  const unseen = given.filter((each) => each.secret || !seen.has(each));
  refuseLocked(call, unseen);
  await refuseHiddenRecords(call, owner, listGivenValues(fields, value, path));
  const options: WriteOptions = {
    as: 'json',
    actor: settings.actor(req),
    ...toPrecondition(owner, await checkPreconditions(req, owner)),
  };
  const write = (): Promise<number> =>
    apply(call, owner, { kind, field, value }, path, options);
  const revision = await withholdingPaths(
    call,
    owner,
    unseen.length > 0 ? writeBlind(bag, options, write) : write(),
  );
  await answerWrite(call, read, owner, selection, revision);
}
