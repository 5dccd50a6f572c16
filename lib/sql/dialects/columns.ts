// The tables as all databases have them.
import { FORMATS } from '../../../models/formats';
import type { Tables } from '../../types/contents';
import { raw, type Sql } from '../fragment';
import { MAY_REFERENCE } from './common';
import type { SchemaItem, TableLayout } from './dialect';

/** How a dialect spells the column types. */
export interface ColumnTypes {
  id: string;
  bigId: string;
  name: string;
  text: string;
  timestamp: string;
}

/** The order in which the tables can be created. */
export const TABLE_ORDER = ['meta', 'types', 'contents', 'revisions'] as const;

/** Gives the columns that format 2 adds to the types. */
export const buildAddedTypeColumns = (type: ColumnTypes): string[] => [
  'version INTEGER NOT NULL DEFAULT 0',
  `declared ${type.text}`,
  `owner_schema ${type.name}`,
];

/** Gives the column that format 2 adds to the meta table. */
export const buildAddedMetaColumn = (type: ColumnTypes): string =>
  `history ${type.text}`;

/** The index that gives the version of one tenant's fields. */
export const VERSION_KEY = 'model, tenant, version, id';

export function buildColumns(
  { tables }: TableLayout,
  type: ColumnTypes,
): Record<keyof Tables, string> {
  const timestamps = `created_at ${type.timestamp}, updated_at ${type.timestamp}`;
  return {
    meta: `id INTEGER NOT NULL PRIMARY KEY, format_version INTEGER NOT NULL, types_version BIGINT NOT NULL,
      store_id VARCHAR(36) NOT NULL, ${buildAddedMetaColumn(type)}`,
    types: `id ${type.id}, model ${type.name} NOT NULL, name ${type.name} NOT NULL, display_name ${type.text},
      format VARCHAR(16) NOT NULL CHECK (format IN (${FORMATS.map((format) => `'${format}'`).join(', ')})),
      related_to INTEGER, ${timestamps},
      tenant ${type.name} NOT NULL DEFAULT '', position INTEGER NOT NULL DEFAULT 0, options ${type.text},
      ${buildAddedTypeColumns(type).join(', ')},
      FOREIGN KEY (related_to) REFERENCES ${tables.types} (id) ON DELETE RESTRICT`,
    contents: `id ${type.bigId}, model_id ${type.name} NOT NULL, content_type_id INTEGER NOT NULL, value ${type.text},
      ${timestamps}, position INTEGER NOT NULL DEFAULT 0,
      FOREIGN KEY (content_type_id) REFERENCES ${tables.types} (id) ON DELETE RESTRICT`,
    revisions: `model ${type.name} NOT NULL, model_id ${type.name} NOT NULL, revision BIGINT NOT NULL DEFAULT 0,
      PRIMARY KEY (model, model_id)`,
  };
}

/** The key that finds a field's changes, and a store's oldest entries. */
export const HISTORY_KEY = 'content_type_id, model, written_at';

/** The history's table is named after that of the revisions, so the `tables` option keeps two engines apart. */
export const getHistoryName = ({ names }: TableLayout): string =>
  `${names.revisions}_history`;

/** The suffix goes before the closing quote. */
export const getHistoryTable = ({ tables }: TableLayout): Sql =>
  raw(String(tables.revisions).replace(/.$/, '_history$&'));

/** Gives the names of the tables that every database has. */
export const listTableNames = (layout: TableLayout): string[] => [
  ...Object.values(layout.names),
  getHistoryName(layout),
];

export const buildHistoryColumns = (type: ColumnTypes): string =>
  `model ${type.name} NOT NULL, model_id ${type.name} NOT NULL, revision BIGINT NOT NULL,
    content_type_id INTEGER NOT NULL, part INTEGER NOT NULL, written_at BIGINT, data ${type.text},
    PRIMARY KEY (model, model_id, revision, content_type_id, part)`;

/** Gives the history's table and its index, for a database whose indexes have statements of their own. */
function buildHistoryItems(
  layout: TableLayout,
  types: ColumnTypes,
): SchemaItem[] {
  const [name, table] = [getHistoryName(layout), getHistoryTable(layout)];
  return [
    {
      name,
      sql: `CREATE TABLE IF NOT EXISTS ${table} (${buildHistoryColumns(types)})`,
    },
    {
      name: `${name}_type`,
      sql: `CREATE INDEX IF NOT EXISTS "${name}_type" ON ${table} (${HISTORY_KEY})`,
    },
  ];
}

/** Gives an index that has a statement of its own. `definition` follows the table's name. */
export function indexItem(
  { names, tables }: TableLayout,
  table: keyof Tables,
  suffix: string,
  definition: string,
  kind = 'INDEX',
): SchemaItem {
  const name = `${names[table]}_${suffix}`;
  return {
    name,
    sql: `CREATE ${kind} IF NOT EXISTS "${name}" ON ${tables[table]} ${definition}`,
  };
}

const buildVersionIndex = (layout: TableLayout): SchemaItem =>
  indexItem(layout, 'types', 'version', `(${VERSION_KEY})`);

const referencesIndex = (layout: TableLayout): SchemaItem =>
  indexItem(layout, 'types', 'references', `(id) WHERE ${MAY_REFERENCE}`);

/** Gives the tables and all indexes but those for searching, for a database that indexes expressions. */
export function buildTablesWithKeys(
  layout: TableLayout,
  types: ColumnTypes,
): SchemaItem[] {
  const columns = buildColumns(layout, types);
  const unique = (
    table: keyof Tables,
    suffix: string,
    key: string,
  ): SchemaItem => indexItem(layout, table, suffix, `(${key})`, 'UNIQUE INDEX');
  return [
    ...TABLE_ORDER.map((table) => ({
      name: layout.names[table],
      sql: `CREATE TABLE IF NOT EXISTS ${layout.tables[table]} (${columns[table]})`,
    })),
    unique('types', 'name', 'model, tenant, COALESCE(related_to, 0), name'),
    indexItem(layout, 'types', 'parent', '(related_to)'),
    buildVersionIndex(layout),
    referencesIndex(layout),
    unique('contents', 'owner', 'model_id, content_type_id, position'),
    ...buildHistoryItems(layout, types),
  ];
}

/** Gives what brings such a database to format 2, but for the search indexes. */
export function upgradeWithKeys(
  layout: TableLayout,
  types: ColumnTypes,
  has: (item: string) => boolean,
): string[] {
  const add = (table: keyof Tables, columns: string[]): string[] =>
    columns
      .filter(
        (column) => !has(`${layout.names[table]}.${column.split(' ')[0]}`),
      )
      .map(
        (column) => `ALTER TABLE ${layout.tables[table]} ADD COLUMN ${column}`,
      );
  return [
    // Readers lock these two tables in this order.
    ...add('meta', [buildAddedMetaColumn(types)]),
    ...add('types', buildAddedTypeColumns(types)),
    buildVersionIndex(layout).sql,
    referencesIndex(layout).sql,
    ...buildHistoryItems(layout, types).map((item) => item.sql),
  ];
}

/** The names have only letters, digits and "_". */
export const listOfNames = (names: string[]): Sql =>
  raw(`(${names.map((name) => `'${name}'`).join(', ')})`);
