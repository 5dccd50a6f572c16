import { getInstanceOptions } from '../../../sequelize-compat';
import { raw, sql } from '../../fragment';
import {
  listTableNames,
  indexItem,
  listOfNames,
  buildTablesWithKeys,
  upgradeWithKeys,
  type ColumnTypes,
} from '../columns';
import type { Defined } from '../defaults';
import type { Schema } from '../dialect';
import { isShort, longKey, numberKey } from './search';
import { escape, syntax } from './syntax';
import { lockAll } from './transactions';

const MAX_DRAWN_IDS = 10_000_000;

const TYPES: ColumnTypes = {
  id: 'SERIAL PRIMARY KEY',
  bigId: 'BIGSERIAL PRIMARY KEY',
  name: 'VARCHAR(191) COLLATE "C"',
  text: 'TEXT COLLATE "C"',
  timestamp: 'TIMESTAMP WITH TIME ZONE NOT NULL DEFAULT now()',
};

/**
 * PostgreSQL answers from an index alone only if that holds `value` itself, which a long one would overflow. So short
 * values have one index and the rest another. The latter has an entry for every row, and also finds them by type.
 */
const SEARCH_INDEXES = {
  number: `(content_type_id, (${numberKey('value')})) INCLUDE (model_id, value) WHERE (${numberKey('value')}) IS NOT NULL`,
  text: `(content_type_id, value, model_id) WHERE ${isShort('value')}`,
  long: `(content_type_id, (${longKey('value')}))`,
};

export const schema: Defined<Schema> = {
  getSchema: (sequelize) => getInstanceOptions(sequelize).schema,
  inspect(layout) {
    const isInPlace = layout.schema
      ? sql`t.relnamespace::regnamespace::text = quote_ident(${raw(escape(layout.schema))})`
      : sql`pg_table_is_visible(t.oid)`;
    const ours = sql`t.relname IN ${listOfNames(listTableNames(layout))} AND ${isInPlace}`;
    return sql`SELECT t.relname::text AS item FROM pg_class t WHERE ${ours}
      UNION ALL SELECT t.relname || '.' || a.attname FROM pg_class t JOIN pg_attribute a ON a.attrelid = t.oid WHERE ${ours}
      UNION ALL SELECT i.relname FROM pg_class t JOIN pg_index x ON x.indrelid = t.oid JOIN pg_class i ON i.oid = x.indexrelid WHERE ${ours}`;
  },
  create: (layout) => [
    ...buildTablesWithKeys(layout, TYPES),
    ...Object.entries(SEARCH_INDEXES).map(([suffix, definition]) =>
      indexItem(layout, 'contents', suffix, definition),
    ),
  ],
  // Building an index lets reads go on. The steps that stop them are quick, and come last.
  upgrade(layout, has) {
    const prefix = layout.schema ? `${syntax.quote(layout.schema)}.` : '';
    const indexes = Object.entries(SEARCH_INDEXES).map(
      ([suffix, definition]) => ({
        name: `${layout.names.contents}_${suffix}`,
        built: indexItem(layout, 'contents', `${suffix}_new`, definition),
      }),
    );
    return [
      ...indexes.map(({ built }) => built.sql),
      ...indexes.flatMap(({ name, built }) => [
        `DROP INDEX IF EXISTS ${prefix}"${name}"`,
        `ALTER INDEX ${prefix}"${built.name}" RENAME TO "${name}"`,
      ]),
      ...upgradeWithKeys(layout, TYPES, has),
    ];
  },
  listSchemaLocks: (layout) => [lockAll(layout)],
  mayReuseIds: true,
  // Setting a sequence takes the UPDATE right on it. An account that has only USAGE draws the ids instead.
  async skipUsedIds(runner, table) {
    const sequence = sql`pg_get_serial_sequence(${raw(escape(String(table)))}, 'id')::regclass`;
    await runner.select(sql`SELECT CASE WHEN has_sequence_privilege(${sequence}, 'UPDATE') OR used - drawn > ${MAX_DRAWN_IDS}
        THEN setval(${sequence}, GREATEST(nextval(${sequence}), used))
        ELSE (SELECT MAX(nextval(${sequence})) FROM generate_series(drawn + 1, used)) END
      FROM (SELECT MAX(id) AS used, COALESCE(pg_sequence_last_value(${sequence}), 0) AS drawn FROM ${table}) _u WHERE used > drawn`);
  },
};
