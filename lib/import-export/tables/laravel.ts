import { memoize } from 'lodash';
import type { Contents } from '../../types/contents';
import { definitionOf, isWithin, Tree } from '../../fields/tree';
import { addToGroup, groupBy } from '../groups';
import { invalid } from '../messages';
import { NewFields } from '../new-fields';
import type { Load } from '../load';
import type { ImportTableOptions } from '../options';
import type { Content, SourceRecord } from '../source';
import { storeOf } from '../store';
import { Column } from '../text/column';
import { Key, type Entry } from './key';
import { readTypes, TENANT_COLUMNS, type LaravelType } from './laravel-types';
import type { SourceTable } from './source-table';

/** One owner's rows for the types of one model, by type id. */
interface Owner {
  id: string;
  entries: Map<LaravelType, Entry[]>;
}

async function* ownersOf(
  table: SourceTable,
  types: LaravelType[],
  typeIds: Set<string | null>,
  options: ImportTableOptions,
  notes: Set<string>,
): AsyncIterable<Owner> {
  const byId = new Map(types.map((type) => [type.id, type]));
  const roles = {
    owner: table.column('id', options.id, 'model_id', 'owner_id'),
    type: table.column('key', options.key, 'content_type_id', 'type_id'),
    value: table.column('value', options.value, 'value'),
    tenant: table.find(...TENANT_COLUMNS),
    deleted: table.find('deleted_at'),
  };
  const position = table.find('position');
  for await (const rows of table.byOwner(roles, position ? [position] : [])) {
    const entries: Owner['entries'] = new Map();
    let tenant: string | null = null;
    for (const row of rows.filter(({ deleted }) => deleted === null)) {
      if (!typeIds.has(row.type))
        notes.add(
          `Rows of the type ${row.type}, which does not exist, are left out.`,
        );
      const type = byId.get(String(row.type));
      // Some applications keep an empty row for an object itself.
      if (!type || (type.field.format === 'object' && !row.value)) continue;
      tenant ??= row.tenant;
      if (row.tenant !== null && row.tenant !== tenant) {
        throw invalid(
          `${row.place}: owner ${row.owner} has rows under more than one ${roles.tenant}, and an id must mean one ${type.model}`,
        );
      }
      addToGroup(entries, type, row);
    }
    if (entries.size > 0) yield { id: String(rows[0].owner), entries };
  }
}

/** Defines one model's fields: the shared ones, then each tenant's. A field that exists already stays as it is. */
async function defineTypes(
  contents: Contents,
  types: LaravelType[],
  nullable: Set<LaravelType>,
  state: Load,
): Promise<void> {
  const tenants = new Set(['', ...types.map(({ tenant }) => tenant)]);
  for (const tenant of tenants) {
    const store = storeOf(contents, { model: types[0].model, tenant });
    const added = new NewFields(await state.definitions(store));
    const own = types.filter(
      (type) => type.tenant === tenant && !added.existing.has(type.path),
    );
    for (const [first, ...twins] of groupBy(own, ({ path }) => path).values()) {
      const rival = twins.find(
        ({ field }) => field.format !== first.field.format,
      );
      if (rival)
        throw invalid(
          `${rival.place}: ${first.model}.${first.path} has another format in ${first.place}`,
        );
      const isNullable = [first, ...twins].some((type) => nullable.has(type));
      added.add(first.path, {
        ...first.field,
        ...(isNullable && { nullable: true }),
      });
    }
    await state.define(store, added.fields);
  }
}

function* recordsOf(
  { id, entries }: Owner,
  keys: Map<LaravelType, Key>,
  notes: Set<string>,
): Iterable<SourceRecord> {
  for (const [tenant, group] of groupBy(entries, ([type]) => type.tenant)) {
    const content: Content = {};
    for (const [type, values] of group) {
      const isSingle = type.field.format !== 'array';
      if (
        (isSingle && values.length > 1) ||
        Object.hasOwn(content, type.path)
      ) {
        throw invalid(
          `${values.at(-1)?.place}: owner ${id} has more than one value for ${type.model}.${type.path}, which holds one. Remove a row, or pass \`skip\``,
        );
      }
      content[type.path] = keys.get(type)?.read(values, notes);
    }
    const locate = (path = ''): string =>
      (group.find(([type]) => isWithin(path, type.path)) ?? group[0])[1][0]
        .place;
    yield { id, content, locate, tenant };
  }
}

export async function importLaravel(
  contents: Contents,
  typeTable: SourceTable,
  valueTable: SourceTable,
  options: ImportTableOptions,
  state: Load,
): Promise<void> {
  const { types: all, ids } = await readTypes(typeTable, options, state.notes);
  for (const [model, types] of groupBy(all, (type) => type.model)) {
    const store = storeOf(contents, { model });
    const owners = (): AsyncIterable<Owner> =>
      ownersOf(valueTable, types, ids, options, state.notes);
    await state.fieldsOf(store);
    const treeOf = memoize(async (tenant: string) =>
      Tree.of(await state.definitions(tenant ? store.tenant(tenant) : store)),
    );
    const keys = new Map<LaravelType, Key>();
    for (const type of types) {
      const { tenant, path, field } = type;
      const node = (await treeOf(tenant)).byPath.get(path);
      const target = {
        field: node ? definitionOf(node) : field,
        secret: node?.secret ?? false,
      };
      keys.set(
        type,
        new Key(
          path,
          target,
          target.field.cast === 'json' ? 'json' : 'text',
          options,
        ),
      );
    }

    let total = 0;
    const nullable = new Set<LaravelType>();
    for await (const { entries } of owners()) {
      total += new Set([...entries.keys()].map(({ tenant }) => tenant)).size;
      for (const [type, values] of entries) {
        keys.get(type)?.see(values);
        if (values.some(({ value }) => value === null)) nullable.add(type);
      }
    }
    Column.settle(
      [...keys.values()].map(({ texts }) => texts),
      state.notes,
    );

    await defineTypes(contents, types, nullable, state);
    await state.write(store, {
      total,
      fields: {},
      async *records() {
        for await (const owner of owners())
          yield* recordsOf(owner, keys, state.notes);
      },
    });
  }
}
