import { optionsOf } from '../../../sequelize/internals';
import { raw, sql } from '../../fragment';
import {
  indexItem,
  listOfNames,
  tablesWithKeys,
  upgradeTypes,
  type ColumnTypes,
} from '../columns';
import type { Schema } from '../dialect';
import { numberKey, textKey } from './search';
import { escape } from './syntax';
import { lockAll } from './transactions';

const TYPES: ColumnTypes = {
  id: 'SERIAL PRIMARY KEY',
  bigId: 'BIGSERIAL PRIMARY KEY',
  name: 'VARCHAR(191) COLLATE "C"',
  text: 'TEXT COLLATE "C"',
  timestamp: 'TIMESTAMP WITH TIME ZONE NOT NULL DEFAULT now()',
};

export const schema: Schema = {
  schemaOf: (sequelize) => optionsOf(sequelize).schema,
  inspect(layout) {
    const isInPlace = layout.schema
      ? sql`t.relnamespace::regnamespace::text = quote_ident(${raw(escape(layout.schema))})`
      : sql`pg_table_is_visible(t.oid)`;
    const ours = sql`t.relname IN ${listOfNames(Object.values(layout.names))} AND ${isInPlace}`;
    return sql`SELECT t.relname::text AS item FROM pg_class t WHERE ${ours}
      UNION ALL SELECT t.relname || '.' || a.attname FROM pg_class t JOIN pg_attribute a ON a.attrelid = t.oid WHERE ${ours}
      UNION ALL SELECT i.relname FROM pg_class t JOIN pg_index x ON x.indrelid = t.oid JOIN pg_class i ON i.oid = x.indexrelid WHERE ${ours}`;
  },
  create: (layout) => [
    ...tablesWithKeys(layout, TYPES),
    indexItem(
      layout,
      'contents',
      'number',
      `(content_type_id, (${numberKey('value')}))`,
    ),
    indexItem(
      layout,
      'contents',
      'text',
      `(content_type_id, (${textKey('value')}))`,
    ),
  ],
  upgrade: (layout, has) => upgradeTypes(layout, TYPES, has),
  lockSchema: (layout) => [lockAll(layout)],
  skipUsedIds(table) {
    const sequence = sql`pg_get_serial_sequence(${String(table)}, 'id')`;
    return sql`SELECT setval(${sequence}, GREATEST(nextval(${sequence}), (SELECT MAX(id) FROM ${table})))`;
  },
};
