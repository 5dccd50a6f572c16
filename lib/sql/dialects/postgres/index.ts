import { createHash } from 'node:crypto';

import { listOfNames, schemaWithExpressionIndexes } from '../columns';
import {
  datetimeKeySql,
  INDEXED_DATETIME,
  isPlainText,
  likePattern,
  onConflictUpdate,
  PREFIX_LENGTH,
  type Dialect,
  type TableLayout,
} from '../dialect';

const NUMBER = '^[+-]?([0-9]+([.][0-9]*)?|[.][0-9]+)([eE][+-]?[0-9]{1,3})?$';
const UUID = '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$';
const SERIALIZATION_FAILURE = '40001';
const DEADLOCK_DETECTED = '40P01';
const UNDEFINED_TABLE = '42P01';
const UNDEFINED_COLUMN = '42703';

// The guards keep the index from refusing a string that only looks like a number.
function numberKey(value: string): string {
  const part = (from: number, length: number): string =>
    `('0' || substr(${value}, ${from}, ${length}))::bigint`;
  const datetime = datetimeKeySql(
    part,
    `COALESCE(substring(substr(${value}, 18, 6) from '^[0-9.]+')::numeric, 0) * 1000`,
  );
  return `CASE WHEN octet_length(${value}) > 250 OR ${value} >= ':' THEN NULL WHEN ${value} ~ '${NUMBER}' THEN ${value}::numeric WHEN ${value} ~ '${INDEXED_DATETIME}$' THEN ${datetime} END`;
}

const textKey = (value: string): string => `left(${value}, ${PREFIX_LENGTH})`;

function text(value: string): string {
  if (isPlainText(value)) return `'${value}'`;
  return `E'${value.replace(/['\\$]/g, (character) => `\\x${character.charCodeAt(0).toString(16)}`)}'`;
}

// An advisory lock queues fairly; a row's share lock would let new writers starve a field change.
const lockKey = ({ tables }: TableLayout): number =>
  createHash('sha256').update(tables.meta).digest().readUIntBE(0, 6);
const lockAll = (layout: TableLayout): string =>
  `SELECT pg_advisory_xact_lock(${lockKey(layout)})`;

export const postgres: Dialect = {
  quote: (name) => `"${name.replaceAll('"', '""')}"`,
  text,
  asText: (expression) => `(${expression})::text COLLATE "C"`,
  // `||` on a number is an SQL function, which is parsed anew for each use.
  concat: (...parts) => `concat(${parts.join(', ')})`,
  now: 'now()',

  inspect(layout) {
    const ours = `t.relname IN (${listOfNames(layout)}) AND ${layout.schema ? `t.relnamespace::regnamespace::text = quote_ident(${text(layout.schema)})` : 'pg_table_is_visible(t.oid)'}`;
    return `SELECT t.relname::text AS item FROM pg_class t WHERE ${ours}
      UNION ALL SELECT t.relname || '.' || a.attname FROM pg_class t JOIN pg_attribute a ON a.attrelid = t.oid WHERE ${ours}
      UNION ALL SELECT i.relname FROM pg_class t JOIN pg_index x ON x.indrelid = t.oid JOIN pg_class i ON i.oid = x.indexrelid WHERE ${ours}`;
  },
  schema: (layout) =>
    schemaWithExpressionIndexes(
      layout,
      {
        id: 'SERIAL PRIMARY KEY',
        bigId: 'BIGSERIAL PRIMARY KEY',
        name: 'VARCHAR(191) COLLATE "C"',
        text: 'TEXT COLLATE "C"',
        timestamp: 'TIMESTAMP WITH TIME ZONE NOT NULL DEFAULT now()',
      },
      { number: numberKey('value'), text: textKey('value') },
    ),
  lockSchema: (layout) => [lockAll(layout)],

  begin: ['START TRANSACTION ISOLATION LEVEL READ COMMITTED'],
  lockTypes: (layout) =>
    `${lockAll(layout)}; UPDATE ${layout.tables.meta} SET id = id`,
  shareTypes(layout, joined) {
    const lock = `pg_advisory_xact_lock_shared(${lockKey(layout)})`;
    // FOR SHARE fails a snapshot that is older than the types.
    return joined
      ? `(SELECT 1 FROM ${lock}, ${layout.tables.meta} m FOR SHARE OF m)`
      : `(SELECT 1 FROM ${lock})`;
  },
  currentRead: '',
  stillExists: (select) =>
    `(current_setting('transaction_isolation') = 'read committed' OR EXISTS (${select} FOR KEY SHARE))`,
  onConflict: onConflictUpdate,
  isTransient: ({ code }) =>
    code === SERIALIZATION_FAILURE || code === DEADLOCK_DETECTED,
  isMissingTable: ({ code }) =>
    code === UNDEFINED_TABLE || code === UNDEFINED_COLUMN,
  skipUsedIds(table) {
    const sequence = `pg_get_serial_sequence(${text(table)}, 'id')`;
    return `SELECT setval(${sequence}, GREATEST(nextval(${sequence}), (SELECT MAX(id) FROM ${table})))`;
  },
  commitsSilently: true,

  numberKey: (row) => numberKey(`${row}.value`),
  number: (printed) => `'${printed}'::numeric`,
  textKey: (row) => textKey(`${row}.value`),
  byOwner: () => '',
  asKey(modelId, kind) {
    if (kind === 'string') return `${modelId} COLLATE "default"`;
    if (kind === 'uuid')
      return `CASE WHEN ${modelId} ~ '${UUID}' THEN ${modelId}::uuid END`;
    const fits = `${modelId}::numeric BETWEEN -9223372036854775808 AND 9223372036854775807`;
    return `CASE WHEN ${modelId} !~ '^-?[0-9]+$' THEN NULL WHEN ${fits} THEN ${modelId}::bigint END`;
  },
  hasUuidType: true,
  padsChar: true,
  paddedDigits: (decimal, digits) =>
    `lpad(split_part(ltrim(${decimal}, '-'), '.', 1), ${digits}, '0') || rpad(split_part(${decimal}, '.', 2), ${digits}, '0')`,
  find: (whole, part) => `strpos(${whole}, ${part})`,
  last: (value, characters) => `right(${value}, ${characters})`,
  like: (value, pattern) =>
    `${value} LIKE ${text(likePattern(pattern))} ESCAPE '!'`,
  textOrder: (_layout, value) => [value],
  nullsLast: (expression, direction) => `${expression} ${direction} NULLS LAST`,
  separator: '\x1f',
  rowsSql: () =>
    `string_agg(concat_ws(',', _c.content_type_id, _c.position, _c.value), E'\\x1f') || E'\\x1f'`,
};
