// The routes that list a store's owners, as JSON and as CSV.
import { getValueAt, printJson } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import { holdsNumbers, listAvailableColumns } from '../list/columns';
import { sendCsv, type CsvCell, type CsvTable } from '../list/csv-download';
import { Listing, type ListedOwner } from '../list/listing';
import {
  createQueryError,
  readFlag,
  readPaths,
  readSingle,
  withOffset,
} from '../list/query-string';
import { isZone } from '../list/time-zones';
import { createNoRouteError } from '../request/http-errors';
import { checkRouteOptions } from '../request/route-options';
import {
  buildUrl,
  dispatchByMethod,
  hasListOptions,
  parseQuery,
  sendJson,
  type StoreCall,
} from '../request/store-call';
import { getNameAttribute, loadOwnerNames } from '../services/owner-labels';
import { expand, readExpandParameter } from './expand';

const MAX_FACETS = 20;

/** A store's list takes these only if it has an entry in `lists`. Otherwise they are the application's own. */
const OPTIONAL_PARAMETERS = ['search', 'columns', 'total', 'facets'];

function openListing(
  call: StoreCall,
  query: URLSearchParams,
): Promise<Listing> {
  // `timeZone` is the application's own too, unless a filter names a day.
  const namesDay = [...query.keys()].some((key) =>
    /\]\[(on|from|to)\]$/.test(key),
  );
  const zone = (namesDay ? readSingle(query, 'timeZone') : undefined) ?? 'UTC';
  if (!isZone(zone))
    throw createQueryError(
      'timeZone must name a time zone, such as Europe/Paris.',
    );
  return Listing.open(call, query, zone);
}

/** The fields that `columns` names, or with no such parameter all that can be columns. */
async function chooseColumns(
  listing: Listing,
  owners: ListedOwner[],
): Promise<FieldNode[]> {
  const available = await listAvailableColumns(listing, owners);
  if (!listing.params.has('columns')) return available;
  const read = listing.call.may('read');
  const columns = [];
  for (const path of readPaths(listing.params, 'columns')) {
    const field = available.find((each) => each.path === path);
    // A path that is readable owner by owner can't be judged when there are no owners.
    if (!field && owners.length === 0 && !(await read.allows(path))) continue;
    if (!field) await read.require(path);
    if (!field) throw createQueryError(`There is no column "${path}".`);
    columns.push(field);
  }
  return columns;
}

/** The part of a content that is in the columns. */
function pickColumns(content: unknown, columns: FieldNode[]): unknown {
  const kept: Record<string, unknown> = Object.create(null);
  for (const { path, name, ancestors } of columns) {
    const value = getValueAt(content, path);
    if (value === undefined) continue;
    let parent = kept;
    for (const group of [...ancestors].reverse())
      parent = (parent[group.name] ??= Object.create(null)) as typeof kept;
    parent[name] = value;
  }
  return kept;
}

/** `GET /:store` gives a page of owners. */
export async function sendList(call: StoreCall): Promise<void> {
  const params = parseQuery(call.req);
  if (!hasListOptions(call))
    for (const key of OPTIONAL_PARAMETERS) params.delete(key);
  const listing = await openListing(call, params);
  await checkRouteOptions(call, 'listOwners');
  const { fields } = listing;
  const paths = readPaths(params, 'facets');
  if (paths.length > MAX_FACETS)
    throw createQueryError(`A list takes at most ${MAX_FACETS} facets.`);
  const expanded = await readExpandParameter(call, call.may('read'), fields);
  const facets =
    paths.length > 0
      ? await listing.facets(paths, call.settings.maxPageSize)
      : undefined;
  const { items, next, total } = await listing.page({
    total: readFlag(params, 'total'),
  });
  const columns =
    params.has('columns') && (await chooseColumns(listing, items));
  await expand(call, expanded, items);
  const names = await loadOwnerNames(
    call,
    items.map(({ id }) => id),
  );
  sendJson(call.res, {
    items: items.map(({ id, content, damaged }) => ({
      id,
      name: names.get(id),
      content: columns ? pickColumns(content, columns) : content,
      damaged,
    })),
    next:
      next === undefined
        ? null
        : buildUrl(call, call.name) + withOffset(parseQuery(call.req), next),
    total,
    facets,
  });
}

function toCell(field: FieldNode, value: unknown): CsvCell {
  if (value === undefined || value === null) return '';
  if (typeof value === 'object' || field.codec.kind === 'json')
    return printJson(value) ?? '';
  return holdsNumbers(field) ? { plain: String(value) } : String(value);
}

function buildCsvTable(call: StoreCall, columns: FieldNode[]): CsvTable {
  const name = getNameAttribute(call);
  const named = name === undefined ? [] : [name];
  return {
    headings: ['id', ...named, ...columns.map(({ path }) => path)],
    keepsCodes: false,
    async rows(owners) {
      const names = await loadOwnerNames(
        call,
        owners.map(({ id }) => id),
      );
      return owners.map(({ id, content }) => [
        id,
        ...named.map(() => names.get(id) ?? ''),
        ...columns.map((field) =>
          toCell(field, getValueAt(content, field.path)),
        ),
      ]);
    },
  };
}

/** `GET /_csv/:store` gives every page of a list. */
export function routeDownload(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (call.bag || segments.length > 0) throw createNoRouteError();
  return dispatchByMethod(call, {
    async GET() {
      const listing = await openListing(call, parseQuery(call.req));
      await checkRouteOptions(call, 'downloadOwners');
      await sendCsv(listing, async (first) =>
        buildCsvTable(call, await chooseColumns(listing, first)),
      );
    },
  });
}
