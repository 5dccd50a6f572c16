// A list of owners as one request may see it. The REST API, the list page and the CSV download all read a `Listing`.
//
// A filter, a sort, a search and a facet each reveal something of the values that they look at. So the caller must be
// allowed to list and to read those paths for the store as a whole, and `authorize` is asked again about each owner
// that is found. A count can't ask about each owner, so counts are given only where the application has turned them on.
import { chunk } from 'lodash';
import { loadTree, referToAttribute } from '../../api/open';
import { getJsonAt } from '../../content/json/subfields';
import { isPlainObject } from '../../fields/json';
import {
  isGroup,
  joinPath,
  listSubtree,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import { foldCase } from '../../query/filter/case-folding';
import type { Facet, FindNestedOptions, Nested, Sort } from '../../types/store';
import { createForbiddenError, HttpError } from '../request/http-errors';
import type { Permission } from '../request/permission';
import { getListOptions, type StoreCall } from '../request/store-call';
import { getNameAttribute } from '../services/owner-labels';
import { findOwner } from '../services/owners';
import { buildFilter } from './filter';
import {
  createQueryError,
  parseListQuery,
  type ListQuery,
} from './query-string';

/** An owner, with what the caller may read of its content. */
export interface ListedOwner {
  id: string;
  content: unknown;
  damaged?: string[];
}

/** Owners that the caller may read, and the offsets of the pages beside them. */
interface OwnerPage {
  items: ListedOwner[];
  previous: number | undefined;
  next: number | undefined;
  total: number | undefined;
}

const BATCH = 1000;
const IDS_AT_ONCE = 100_000;
// Without counts the offset of a search is limited, because a search is then read from its start.
const MAX_SEARCH_OFFSET = 10_000;

/** Whether each object in a content is a known group, or the value of a known field. */
function isDescribedBy(fields: Tree, value: unknown, path?: string): boolean {
  if (!isPlainObject(value)) return true;
  if (path !== undefined) {
    const node = fields.byPath.get(path);
    if (!node || !isGroup(node)) return node !== undefined;
  }
  return Object.entries(value).every(([name, child]) =>
    isDescribedBy(fields, child, joinPath(path, name)),
  );
}

/** Removes what the caller may not read from an owner that `findNested` gave. */
export async function redactOwner(
  call: StoreCall,
  fields: Tree,
  row: Nested,
  read = call.may('read', row.id),
): Promise<ListedOwner> {
  const { id, [call.store.contentKey]: content, damagedContent } = row;
  // A list across tenants holds fields that the shared tree lacks. The owner's own tree is then needed to tell a
  // group from a JSON value.
  const own = isDescribedBy(fields, content)
    ? fields
    : (await findOwner(call, id)).fields;
  const damaged = await read.filterDamagedPaths(damagedContent);
  return {
    id,
    content: await read.redact(own, content),
    ...(damaged.length > 0 && { damaged }),
  };
}

/** The fields that a filter can name with no key of a map: those with rows, and those inside lists of objects. */
const listFilterable = (node: FieldNode): FieldNode[] =>
  node.format === 'array' && node.item
    ? node.item.children.flatMap(listSubtree).flatMap(listFilterable)
    : [node];

/** SQL can't know a default that is computed for each owner. */
const isComputed = (node: FieldNode): boolean =>
  [node, ...node.ancestors].some(({ options }) => options.defaultFrom);

/** Whether a field can hold a word of a search. Most searches need not read the fields that have fixed choices. */
function mayHold(
  { format, options: { rules } }: FieldNode,
  search: string,
): boolean {
  const choices = getJsonAt(
    rules,
    format === 'array' ? ['items', 'enum'] : ['enum'],
  );
  if (!Array.isArray(choices)) return true;
  const all = foldCase(choices.join(' '));
  return foldCase(search)
    .split(/\s+/)
    .some((word) => all.includes(word));
}

/** Whether the application has turned on the total and the facet counts. */
export async function hasCounts(call: StoreCall): Promise<boolean> {
  const { counts } = getListOptions(call);
  return (
    (typeof counts === 'function' ? await counts(call.req) : counts) === true
  );
}

export class Listing {
  readonly #permissions: Permission[];
  /** The fields that the filter and the sort look at. */
  #queried: FieldNode[] = [];
  /** The fields that the search looks in. */
  #texts: FieldNode[] = [];
  #matching: FindNestedOptions = {};
  #sort: Sort = [];

  private constructor(
    readonly call: StoreCall,
    readonly params: URLSearchParams,
    readonly query: ListQuery,
    readonly fields: Tree,
    readonly hasCounts: boolean,
    list: Permission,
  ) {
    this.#permissions = [list, call.may('read')];
  }

  /** Checks a query string, and the caller's access to what it names. Whole days are those of `zone`. */
  static async open(
    call: StoreCall,
    params: URLSearchParams,
    zone: string,
  ): Promise<Listing> {
    const list = call.may('list');
    await list.require();
    const query = parseListQuery(params, call.settings.maxPageSize);
    const fields = await loadTree(call.store);
    const counts = await hasCounts(call);
    const listing = new Listing(call, params, query, fields, counts, list);
    await listing.#compile(zone);
    return listing;
  }

  async #compile(zone: string): Promise<void> {
    const { terms, sorts, search } = this.query;
    const sortedFields = sorts.filter(({ path }) => !this.attributeAt(path));
    this.#queried = await this.#require(
      [...terms, ...sortedFields].map(({ path }) => path),
    );
    this.#sort = sorts.map(({ path, direction, options }) => {
      const attribute = this.attributeAt(path);
      return [attribute ? this.#referTo(attribute)! : path, direction, options];
    });
    if (search !== undefined)
      this.#texts = (await this.listTextFields()).filter((field) =>
        mayHold(field, search),
      );
    const searchIn = this.#searchIn(this.#texts);
    this.#matching = {
      as: 'json',
      filterAs: 'text',
      filter: buildFilter(terms, this.fields, zone),
      // With nothing to search in, a search finds nothing.
      ...(search !== undefined &&
        (searchIn.length > 0 ? { search, searchIn } : { ids: [] })),
    };
  }

  /** Gives what a query calls one of the owner's attributes, unless a field of the same name is in the way. */
  #referTo(attribute: string): string | undefined {
    return this.fields.byPath.has(attribute)
      ? referToAttribute(this.call.store, attribute)
      : attribute;
  }

  /** Whether a sort by this name means a field. A tenant's field never takes the place of the name or the id. */
  #isSharedField(name: string): boolean {
    return this.fields.byPath.get(name)?.row.tenant === '';
  }

  /** The attribute that names owners, unless a sort by its name means a field. */
  get nameAttribute(): string | undefined {
    const name = getNameAttribute(this.call);
    return name === undefined || this.#isSharedField(name) ? undefined : name;
  }

  /** The attribute that a sort on a path means. Of an owner's own columns, only its name and its id can be sorted by. */
  attributeAt(path: string): string | undefined {
    if (path === this.nameAttribute) return path;
    const key = this.call.store.model?.primaryKeyAttribute ?? 'id';
    const isField = [path, key].some((each) => this.#isSharedField(each));
    return path === 'id' && !isField ? key : undefined;
  }

  /** A search looks in these fields and in the owners' names, whatever the fields are called. */
  #searchIn(texts: FieldNode[]): string[] {
    const attribute = getNameAttribute(this.call);
    const name = attribute && this.#referTo(attribute);
    return [...texts.map(({ path }) => path), ...(name ? [name] : [])];
  }

  /** Lists the fields at and under the paths, and refuses unless the caller may query all of them. */
  async #require(paths: string[]): Promise<FieldNode[]> {
    const found: FieldNode[] = [];
    for (const path of paths) {
      for (const permission of this.#permissions)
        await permission.require(path);
      // This also keeps out the owner's own columns, which the store would sort by.
      const field = this.fields.locate(path, false)?.node;
      if (!field) throw createQueryError(`There is no field "${path}".`);
      found.push(...listSubtree(field));
    }
    if (found.some((field) => field.secret)) throw createForbiddenError();
    for (const permission of this.#permissions)
      await permission.requireAll(found);
    return found;
  }

  /** The fields of plain values that the caller may filter by, search in and count. */
  async listQueryableFields(): Promise<FieldNode[]> {
    let found = this.fields.all
      .flatMap(listFilterable)
      .filter((field) => !isGroup(field) && field.codec.kind !== 'json')
      .filter((field) => !field.secret && !isComputed(field));
    for (const permission of this.#permissions)
      found = await permission.filter(found);
    return found;
  }

  /** The fields that a search looks in. References are left out, since a reader sees their names and not their keys. */
  async listTextFields(): Promise<FieldNode[]> {
    return (await this.listQueryableFields()).filter(
      ({ codec, options }) => codec.kind === 'string' && !options.references,
    );
  }

  /** Gives the permission to read an owner that was found, if the caller may know that it was. */
  async #admit(id: string): Promise<Permission | undefined> {
    const read = this.call.may('read', id);
    if (!(await read.allows()) || !(await read.allowsAll(this.#queried)))
      return undefined;
    const texts = await read.filter(this.#texts);
    if (texts.length === this.#texts.length) return read;
    // The words may be in a field that is refused for this owner alone.
    const searchIn = this.#searchIn(texts);
    const { search } = this.query;
    const isFound =
      searchIn.length > 0 &&
      (await this.call.store.count({ ids: [id], search, searchIn })) > 0;
    return isFound ? read : undefined;
  }

  async *#scan(
    offset: number,
    expected: number,
  ): AsyncIterable<{ row: Nested; position: number }> {
    const options = { ...this.#matching, sort: this.#sort, idsOnly: true };
    for (let limit = Math.min(expected, BATCH); ; limit = BATCH) {
      const rows = await this.call.store.findNested({
        ...options,
        limit,
        offset,
      });
      for (const row of rows) yield { row, position: offset++ };
      if (rows.length < limit) return;
    }
  }

  /** Loads the page that the query string asks for. With `total`, it also counts the matching owners. */
  async page({ total }: { total: boolean }): Promise<OwnerPage> {
    if (total) this.#requireCounts();
    // A sorted page is about as much work as the count, so the two run side by side.
    if (total && this.#sort.length > 0) {
      const [page, count] = await Promise.all([
        this.page({ total: false }),
        this.call.store.count(this.#matching),
      ]);
      return { ...page, total: count };
    }
    const { paths, search, limit, offset } = this.query;
    // In a filtered or sorted list, a jump in the offset would reveal that a refused owner matches, or where it sorts.
    // So the offset counts only the owners that the caller sees, unless totals reveal as much already.
    const hidesGaps =
      !this.hasCounts && (paths.length > 0 || search !== undefined);
    if (hidesGaps && offset > MAX_SEARCH_OFFSET)
      throw createQueryError(
        `With a search, a filter or a sort, offset is at most ${MAX_SEARCH_OFFSET}. Narrow the filter.`,
      );
    let toSkip = hidesGaps ? offset : 0;
    const found = this.#scan(offset - toSkip, toSkip + limit + 1);
    const items: ListedOwner[] = [];
    let next: number | undefined;
    let reached = offset === 0 ? 0 : undefined;
    for await (const { row, position } of found) {
      reached = position + 1;
      const read = await this.#admit(row.id);
      if (!read || toSkip-- > 0) continue;
      if (items.length === limit) {
        next = hidesGaps ? offset + limit : position;
        break;
      }
      items.push(await redactOwner(this.call, this.fields, row, read));
    }
    const previous = offset > 0 ? Math.max(0, offset - limit) : undefined;
    // On the last page, the position of the last match is the total, so no count is needed.
    const counted = next === undefined ? reached : undefined;
    return {
      items,
      previous,
      next,
      total: total
        ? (counted ?? (await this.call.store.count(this.#matching)))
        : undefined,
    };
  }

  /** Yields every owner of every page, in batches. The order is settled by ids alone, so that each batch costs the same. */
  async *batches(): AsyncGenerator<ListedOwner[], void> {
    const { store } = this.call;
    for (let offset = 0; ; offset += IDS_AT_ONCE) {
      const all = await store.findIds({
        ...this.#matching,
        sort: this.#sort,
        limit: IDS_AT_ONCE,
        offset,
      });
      for (const ids of chunk(all, BATCH)) {
        const rows = await store.findNested({ ids, as: 'json', idsOnly: true });
        const byId = new Map(rows.map((row) => [row.id, row]));
        const owners: ListedOwner[] = [];
        for (const row of ids.flatMap((id) => byId.get(id) ?? [])) {
          const read = await this.#admit(row.id);
          if (read)
            owners.push(await redactOwner(this.call, this.fields, row, read));
        }
        if (owners.length > 0) yield owners;
      }
      if (all.length < IDS_AT_ONCE) return;
    }
  }

  #requireCounts(): void {
    if (!this.hasCounts)
      throw new HttpError(
        403,
        'Totals and facet counts are turned off for this store.',
        'COUNTS_OFF',
      );
  }

  /** For each path, counts the matching owners that have each effective value. A facet ignores the filter on its own path. */
  async facets(
    paths: string[],
    limit: number,
  ): Promise<Record<string, Facet[]>> {
    this.#requireCounts();
    await this.#require(paths);
    return this.call.store.facets(paths, { ...this.#matching, limit });
  }
}
