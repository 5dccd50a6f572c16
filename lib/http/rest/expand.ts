// The parameter `expand`, which puts referenced records in the place of their keys.
import { pick } from 'lodash';
import { loadTree } from '../../api/open';
import { getJsonAt } from '../../content/json/subfields';
import { isPlainObject } from '../../fields/json';
import type { FieldNode, Tree } from '../../fields/tree';
import { redactOwner } from '../list/listing';
import { readPaths } from '../list/query-string';
import { createForbiddenError, HttpError } from '../request/http-errors';
import type { Permission } from '../request/permission';
import { parseQuery, type StoreCall } from '../request/store-call';
import {
  openReferencedRecords,
  type ReferencedRecords,
} from '../services/references';

/** What takes the place of a key. */
interface Expanded {
  id: string;
  label: string;
  attributes?: object;
  content?: unknown;
  damaged?: string[];
}

/** The fields that a request's `expand` names. */
export async function readExpandParameter(
  call: StoreCall,
  read: Permission,
  fields: Tree,
): Promise<FieldNode[]> {
  // Where no field has references, the parameter is the application's own.
  if (!fields.all.some(({ options }) => options.references)) return [];
  const found = [];
  for (const path of readPaths(parseQuery(call.req), 'expand')) {
    await read.require(path);
    const field = fields.byPath.get(path);
    if (field?.secret) throw createForbiddenError();
    if (field?.options.references === undefined)
      throw new HttpError(
        400,
        `"${path}" can't be expanded, because it is not a field with references.`,
      );
    found.push(field);
  }
  return found;
}

async function loadExpanded(
  records: ReferencedRecords,
  keys: string[],
): Promise<Map<string, Expanded>> {
  const { options: { attributes } = {}, served } = records;
  const found = new Map<string, Expanded>();
  for (const { id, label, record } of (await records.byId(keys)).values())
    found.set(id, {
      id,
      label,
      ...(attributes && { attributes: pick(record, attributes) }),
    });
  if (!served || found.size === 0) return found;
  const { store } = served;
  const fields = await loadTree(store);
  const ids = [...found.keys()];
  for (const row of await store.findNested({ ids, as: 'json', idsOnly: true }))
    Object.assign(found.get(row.id)!, await redactOwner(served, fields, row));
  return found;
}

/** Puts records in the place of keys in the owners' content. A record that the caller may not see becomes null. */
export async function expand(
  call: StoreCall,
  fields: FieldNode[],
  owners: { id: string | undefined; content: unknown }[],
): Promise<void> {
  const ids = owners.flatMap(({ id }) => id ?? []);
  for (const field of fields) {
    const records = await openReferencedRecords(call, field, ids);
    if (!records) throw createForbiddenError();
    const { name, path } = field;
    const parents = owners
      .map(({ content }) => getJsonAt(content, path.split('.').slice(0, -1)))
      .filter(isPlainObject)
      .filter((parent) => getJsonAt(parent, [name]) != null);
    const keys = parents.flatMap((parent) => parent[name]).map(String);
    const found = await loadExpanded(records, keys);
    const getRecord = (key: unknown): unknown => found.get(String(key)) ?? null;
    for (const parent of parents) {
      const value = parent[name];
      parent[name] = Array.isArray(value)
        ? value.map(getRecord)
        : getRecord(value);
    }
  }
}
