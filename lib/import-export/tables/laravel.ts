import { memoize } from 'lodash';
import type { Contents } from '../../types/contents';
import { toDefinition, isWithin } from '../../fields/tree';
import { addToGroup, groupBy } from '../group-by';
import { createInputError } from '../messages';
import { NewFields } from '../survey/new-fields';
import type { ImportRun } from '../write/import-run';
import type { ImportTableOptions } from '../options';
import type { Content, SourceRecord } from '../survey/survey';
import { findStore } from '../find-store';
import { TextColumn } from '../text/text-column';
import { TableKey, type TableValue } from './table-key';
import { readTypes, TENANT_COLUMNS, type LaravelType } from './laravel-types';
import type { SourceTable } from './source-table';

/** One owner's rows for the types of one model, by type id. */
interface OwnerValues {
  id: string;
  entries: Map<LaravelType, TableValue[]>;
}

async function* readOwners(
  table: SourceTable,
  types: LaravelType[],
  typeIds: Set<string | null>,
  options: ImportTableOptions,
  notes: Set<string>,
): AsyncIterable<OwnerValues> {
  const byId = new Map(types.map((type) => [type.id, type]));
  const roles = {
    owner: table.requireColumn('id', options.id, 'model_id', 'owner_id'),
    type: table.requireColumn('key', options.key, 'content_type_id', 'type_id'),
    value: table.requireColumn('value', options.value, 'value'),
    tenant: table.findColumn(...TENANT_COLUMNS),
    deleted: table.findColumn('deleted_at'),
  };
  const position = table.findColumn('position');
  for await (const rows of table.readByOwner(
    roles,
    position ? [position] : [],
  )) {
    const entries: OwnerValues['entries'] = new Map();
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
        throw createInputError(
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
  run: ImportRun,
): Promise<void> {
  const tenants = new Set(['', ...types.map(({ tenant }) => tenant)]);
  for (const tenant of tenants) {
    const store = findStore(contents, {
      model: types[0].model,
      tenant: tenant || undefined,
    });
    const tree = await run.loadTree(store);
    const added = new NewFields(tree.roots);
    const own = types.filter(
      (type) => type.tenant === tenant && !tree.byPath.has(type.path),
    );
    for (const [first, ...twins] of groupBy(own, ({ path }) => path).values()) {
      const rival = twins.find(
        ({ field }) => field.format !== first.field.format,
      );
      if (rival)
        throw createInputError(
          `${rival.place}: ${first.model}.${first.path} has another format in ${first.place}`,
        );
      const isNullable = [first, ...twins].some((type) => nullable.has(type));
      added.add(first.path, {
        ...first.field,
        ...(isNullable && { nullable: true }),
      });
    }
    await run.define(store, added.fields);
  }
}

function* toRecords(
  { id, entries }: OwnerValues,
  keys: Map<LaravelType, TableKey>,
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
        throw createInputError(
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
  run: ImportRun,
): Promise<void> {
  const { types: all, ids } = await readTypes(typeTable, options, run.notes);
  for (const [model, types] of groupBy(all, (type) => type.model)) {
    const store = findStore(contents, { model });
    const owners = (): AsyncIterable<OwnerValues> =>
      readOwners(valueTable, types, ids, options, run.notes);
    await run.prepareFields(store);
    const getTree = memoize((tenant: string) =>
      run.loadTree(tenant ? store.tenant(tenant) : store),
    );
    const keys = new Map<LaravelType, TableKey>();
    for (const type of types) {
      const { tenant, path, field } = type;
      const node = (await getTree(tenant)).byPath.get(path);
      const target = {
        field: node ? toDefinition(node) : field,
        secret: node?.secret ?? false,
      };
      keys.set(
        type,
        new TableKey(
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
        keys.get(type)?.observe(values);
        if (values.some(({ value }) => value === null)) nullable.add(type);
      }
    }
    TextColumn.settle(
      [...keys.values()].map(({ texts }) => texts),
      run.notes,
    );

    await defineTypes(contents, types, nullable, run);
    await run.write(store, {
      total,
      fields: {},
      async *records() {
        for await (const owner of owners())
          yield* toRecords(owner, keys, run.notes);
      },
    });
  }
}
