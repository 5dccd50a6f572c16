import { sql } from '../../fragment';
import {
  listTableNames,
  indexItem,
  listOfNames,
  buildTablesWithKeys,
  upgradeWithKeys,
  type ColumnTypes,
} from '../columns';
import type { Defined } from '../defaults';
import type { Schema, SchemaItem, TableLayout } from '../dialect';
import { numberKey, textKey } from './search';
import { NOW } from './syntax';

const TYPES: ColumnTypes = {
  id: 'INTEGER PRIMARY KEY AUTOINCREMENT',
  bigId: 'INTEGER PRIMARY KEY AUTOINCREMENT',
  name: 'VARCHAR(191)',
  text: 'TEXT',
  timestamp: `DATETIME NOT NULL DEFAULT (${NOW})`,
};

/** They end in the owner's id, so that a search need not visit the rows. */
const searchIndexes = (layout: TableLayout): SchemaItem[] => [
  indexItem(
    layout,
    'contents',
    'number',
    `(content_type_id, (${numberKey('value')}), model_id)`,
  ),
  indexItem(
    layout,
    'contents',
    'text',
    `(content_type_id, (${textKey('value')}), model_id)`,
  ),
];

export const schema: Defined<Schema> = {
  inspect(layout) {
    const ours = listOfNames(listTableNames(layout));
    return sql`SELECT name AS item FROM sqlite_master WHERE tbl_name COLLATE NOCASE IN ${ours}
      UNION ALL SELECT t.name || '.' || c.name FROM sqlite_master t, pragma_table_info(t.name) c
      WHERE t.name COLLATE NOCASE IN ${ours}`;
  },
  ignoresTableCase: true,
  create: (layout) => [
    ...buildTablesWithKeys(layout, TYPES),
    ...searchIndexes(layout),
  ],
  upgrade: (layout, has) => [
    ...upgradeWithKeys(layout, TYPES, has),
    ...searchIndexes(layout).flatMap((index) => [
      `DROP INDEX IF EXISTS "${index.name}"`,
      index.sql,
    ]),
  ],
};
