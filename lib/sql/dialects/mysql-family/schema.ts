// Changing a table commits here, so each table comes whole from one statement, and is upgraded by one.
import { sql, type Sql } from '../../fragment';
import {
  buildAddedMetaColumn,
  buildAddedTypeColumns,
  listTableNames,
  buildColumns,
  HISTORY_KEY,
  buildHistoryColumns,
  getHistoryName,
  listOfNames,
  TABLE_ORDER,
  VERSION_KEY,
  type ColumnTypes,
} from '../columns';
import {
  buildDatetimeKeySql,
  INDEXED_DATETIME,
  MAY_REFERENCE,
  PREFIX_LENGTH,
} from '../common';
import type { Defined } from '../defaults';
import type { Schema, SchemaItem, TableLayout } from '../dialect';
import type { Flavour, Server } from './server';
import { matches, quote } from './syntax';

const TYPES: ColumnTypes = {
  id: 'INTEGER NOT NULL AUTO_INCREMENT PRIMARY KEY',
  bigId: 'BIGINT NOT NULL AUTO_INCREMENT UNIQUE',
  name: 'VARCHAR(191)',
  text: 'LONGTEXT',
  timestamp: 'DATETIME(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3)',
};

const locksName = ({ names }: TableLayout): string => `${names.meta}_locks`;

/** Gives the table that has a row for each lock on fields. */
export const locksTable = (layout: TableLayout): Sql =>
  quote(locksName(layout));

/** An overflow would fail the INSERT, so only spellings that fit a double are cast. */
function numberKey(): string {
  const modest =
    '^[+-]?([0-9]{1,200}([.][0-9]*)?|[.][0-9]+)([eE][+-]?[0-9]{1,2})?';
  const extreme = '^-?[0-9]([.][0-9]+)?e(-[0-9]{3}|[+]?([12][0-9]{2}|30[0-7]))';
  const largest = `${matches('value', '^-?1([.][0-9]+)?e[+]?308')} AND TRIM(LEADING '-' FROM SUBSTRING_INDEX(value, 'e', 1)) <= '1.7976931348623157'`;
  const cast = (digits: string): string =>
    `CAST(CONCAT('0', ${digits}) AS DOUBLE)`;
  const datetime = buildDatetimeKeySql(
    (from, length) => cast(`SUBSTRING(value, ${from}, ${length})`),
    `ROUND(${cast(`COALESCE(REGEXP_SUBSTR(SUBSTRING(value, 18, 6), '^[0-9.]+'), '')`)} * 1000)`,
  );
  return `CASE WHEN LENGTH(value) > 250 OR ASCII(value) > 57 THEN NULL
    WHEN ${matches('value', `(${modest}|${extreme})`)} THEN CAST(value AS DOUBLE)
    WHEN ${matches('value', INDEXED_DATETIME)} THEN ${datetime}
    WHEN ${largest} THEN CAST(value AS DOUBLE) END`;
}

export function buildSchema(
  { collation }: Flavour,
  { ignoresTableCase = false }: Partial<Server>,
): Defined<Schema> {
  const table = (name: string, columns: string): SchemaItem => ({
    name,
    sql: `CREATE TABLE IF NOT EXISTS ${quote(name)} (${columns}) ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 COLLATE ${collation}`,
  });
  const addedTables = (layout: TableLayout): SchemaItem[] => [
    table(locksName(layout), 'id INTEGER NOT NULL PRIMARY KEY'),
    table(
      getHistoryName(layout),
      `${buildHistoryColumns(TYPES)}, KEY \`${getHistoryName(layout)}_type\` (${HISTORY_KEY})`,
    ),
  ];
  const versionKey = ({ names }: TableLayout): string =>
    `KEY \`${names.types}_version\` (${VERSION_KEY})`;

  const mayReference = `may_reference TINYINT AS (${MAY_REFERENCE}) VIRTUAL INVISIBLE`;
  const referencesKey = ({ names }: TableLayout): string =>
    `KEY \`${names.types}_references\` (may_reference)`;

  return {
    inspect(layout) {
      const names = [...listTableNames(layout), locksName(layout)];
      const stored = ignoresTableCase
        ? names.flatMap((name) => [name, name.toLowerCase()])
        : names;
      const ours = sql`FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name IN ${listOfNames(stored)}`;
      return sql`SELECT table_name AS item ${ours} UNION SELECT CONCAT(table_name, '.', column_name) ${ours}`;
    },
    ignoresTableCase,
    hasTransactionalDdl: false,
    create(layout) {
      const { names } = layout;
      const columns = buildColumns(layout, TYPES);
      columns.types += `, parent_key INTEGER AS (COALESCE(related_to, 0)) VIRTUAL INVISIBLE,
        UNIQUE KEY \`${names.types}_name\` (model, tenant, parent_key, name), ${versionKey(layout)},
        ${mayReference}, ${referencesKey(layout)}`;
      // InnoDB stores rows in primary key order, so this keeps an owner's rows together.
      columns.contents += `, number_key DOUBLE AS (${numberKey()}) VIRTUAL INVISIBLE,
        text_key VARCHAR(${PREFIX_LENGTH}) AS (LEFT(value, ${PREFIX_LENGTH})) VIRTUAL INVISIBLE,
        PRIMARY KEY (model_id, content_type_id, position),
        KEY \`${names.contents}_number\` (content_type_id, number_key),
        KEY \`${names.contents}_text\` (content_type_id, text_key)`;
      return [
        ...TABLE_ORDER.map((each) => table(names[each], columns[each])),
        ...addedTables(layout),
      ];
    },
    // Only MariaDB can be in format 1, so its IF NOT EXISTS may settle a race.
    upgrade(layout, has) {
      const additions = [
        ...[...buildAddedTypeColumns(TYPES), mayReference].map(
          (column) => `ADD COLUMN IF NOT EXISTS ${column}`,
        ),
        ...[versionKey(layout), referencesKey(layout)].map((key) =>
          key.replace('KEY', 'ADD KEY IF NOT EXISTS'),
        ),
      ];
      return [
        ...addedTables(layout).map((item) => item.sql),
        ...(has(`${layout.names.meta}.history`)
          ? []
          : [
              `ALTER TABLE ${layout.tables.meta} ADD COLUMN IF NOT EXISTS ${buildAddedMetaColumn(TYPES)}`,
            ]),
        ...(has(`${layout.names.types}.version`)
          ? []
          : [`ALTER TABLE ${layout.tables.types} ${additions.join(', ')}`]),
      ];
    },
    extraTables: (layout) => [locksTable(layout)],
  };
}
