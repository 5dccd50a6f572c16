import type { DamagedValue, FindNestedOptions } from '../index';
import { queryOf } from './call';
import type { Call } from './call';
import { isRecord } from '../fields/json';
import {
  isGroup,
  joinPath,
  subtree,
  Tree,
  type FieldNode,
} from '../fields/tree';
import { atOffset, checkTerms, parseListQuery } from './list-query';
import { findOwner } from './owners';
import { HttpError, forbidden } from './problems';

/** Owners that the caller may read, and the query strings of the pages beside them. */
export interface OwnerPage {
  fields: Tree;
  items: { id: string; content: unknown; damaged?: string[] }[];
  previous: string | undefined;
  next: string | undefined;
}

const BATCH = 1000;

/** The fields that a filter or a sort looks at, once the caller is known to be allowed to. */
async function searchedFields(
  call: Call,
  fields: Tree,
  paths: string[],
): Promise<FieldNode[]> {
  const permissions = [call.may('list'), call.may('read')];
  const searched: FieldNode[] = [];
  for (const path of paths) {
    for (const permission of permissions) await permission.require(path);
    // This also keeps out the owner's own columns, which the store would sort by.
    const field = fields.locate(path, false)?.node;
    if (!field)
      throw new HttpError(
        400,
        `There is no field "${path}".`,
        'INVALID_FILTER',
      );
    searched.push(...subtree(field));
  }
  if (searched.some((field) => field.secret)) throw forbidden();
  for (const permission of permissions) await permission.requireAll(searched);
  return searched;
}

/** Whether each object in a content is a known group, or the value of a known field. */
function explains(fields: Tree, value: unknown, path?: string): boolean {
  if (!isRecord(value)) return true;
  if (path !== undefined) {
    const node = fields.byPath.get(path);
    if (!node || !isGroup(node)) return node !== undefined;
  }
  return Object.entries(value).every(([name, child]) =>
    explains(fields, child, joinPath(path, name)),
  );
}

async function* scan(
  { store }: Call,
  options: FindNestedOptions,
  offset: number,
  expected: number,
): AsyncIterable<{
  id: string;
  content: unknown;
  damagedContent?: DamagedValue[];
  position: number;
}> {
  for (let limit = Math.min(expected, BATCH); ; limit = BATCH) {
    const rows = await store.findNested({ ...options, limit, offset });
    for (const { id, [store.contentKey]: content, damagedContent } of rows)
      yield { id: String(id), content, damagedContent, position: offset++ };
    if (rows.length < limit) return;
  }
}

/** The page that the request's query string asks for. */
export async function listOwners(call: Call): Promise<OwnerPage> {
  await call.may('list').require();
  const query = queryOf(call.req);
  const { filter, sort, paths, terms, limit, offset } = parseListQuery(
    query,
    call.settings.maxPageSize,
  );
  const fields = Tree.of(await call.store.fields({ as: 'json' }));
  const searched = await searchedFields(call, fields, paths);
  checkTerms(terms, fields);
  // In a search, a gap left by a refused owner would tell of its values. So there
  // the offset counts only owners that the caller sees, and no total is given.
  const isSearch = searched.length > 0;
  let toSkip = isSearch ? offset : 0;
  const owners = scan(
    call,
    { filter, sort, as: 'json', filterAs: 'text', idsOnly: true },
    offset - toSkip,
    toSkip + limit + 1,
  );
  const items: OwnerPage['items'] = [];
  let next: string | undefined;
  for await (const { id, content, damagedContent, position } of owners) {
    const read = call.may('read', id);
    if (!(await read.allows()) || !(await read.allowsAll(searched))) continue;
    if (toSkip-- > 0) continue;
    if (items.length === limit) {
      next = atOffset(query, isSearch ? offset + limit : position);
      break;
    }
    // A list across tenants holds fields that the shared tree lacks. The owner's own tree is then needed to tell a
    // group from a JSON value.
    const own = explains(fields, content)
      ? fields
      : (await findOwner(call, id, 'json')).fields;
    const damaged = await read.damagedPaths(damagedContent);
    items.push({
      id,
      content: await read.redact(own, content),
      ...(damaged.length > 0 && { damaged }),
    });
  }
  const previous =
    offset > 0 ? atOffset(query, Math.max(0, offset - limit)) : undefined;
  return { fields, items, previous, next };
}
