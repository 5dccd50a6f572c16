import { listOfNames, schemaWithExpressionIndexes } from '../columns';
import {
  datetimeKeySql,
  hex,
  isPlainText,
  onConflictUpdate,
  PREFIX_LENGTH,
  type Dialect,
} from '../dialect';

const NOW = `strftime('%Y-%m-%d %H:%M:%f +00:00', 'now')`;

function numberKey(value: string): string {
  const part = (from: number, length: number): string =>
    `CAST(substr(${value}, ${from}, ${length}) AS INTEGER)`;
  const datetime = datetimeKeySql(
    part,
    `round(CAST(substr(${value}, 18, 6) AS REAL) * 1000)`,
  );
  return `CASE WHEN ${value} GLOB '????-??-??*' THEN ${datetime} WHEN ${value} GLOB '[0-9.+-]*' THEN CAST(${value} AS REAL) END`;
}

const textKey = (value: string): string =>
  `substr(${value}, 1, ${PREFIX_LENGTH})`;

// An expression index is not used against a CAST, unless a unary plus takes its affinity away.
const text = (value: string): string =>
  isPlainText(value) ? `'${value}'` : `+CAST(X'${hex(value)}' AS TEXT)`;

export const sqlite: Dialect = {
  quote: (name) => `"${name.replaceAll('"', '""')}"`,
  text,
  asText: (expression) => `CAST(${expression} AS TEXT) COLLATE BINARY`,
  concat: (...parts) => `(${parts.join(' || ')})`,
  now: NOW,

  inspect: (layout) =>
    `SELECT name AS item FROM sqlite_master WHERE tbl_name IN (${listOfNames(layout)})
     UNION ALL SELECT t.name || '.' || c.name FROM sqlite_master t, pragma_table_info(t.name) c
     WHERE t.name IN (${listOfNames(layout)})`,
  schema: (layout) =>
    schemaWithExpressionIndexes(
      layout,
      {
        id: 'INTEGER PRIMARY KEY AUTOINCREMENT',
        bigId: 'INTEGER PRIMARY KEY AUTOINCREMENT',
        name: 'VARCHAR(191)',
        text: 'TEXT',
        timestamp: `DATETIME NOT NULL DEFAULT (${NOW})`,
      },
      { number: numberKey('value'), text: textKey('value') },
    ),
  lockSchema: () => [],

  // Our first statement takes the write lock. A bulk write touches more index pages than the default 2 MB cache holds.
  begin: ['PRAGMA cache_size = -32768', 'BEGIN DEFERRED'],
  singleWriter: true,
  lockTypes: ({ tables }) => `UPDATE ${tables.meta} SET id = id`,
  shareTypes: () => '1',
  currentRead: '',
  onConflict: onConflictUpdate,
  isTransient: ({ code }) => code === 'SQLITE_BUSY',
  isMissingTable: ({ message }) => /no such (table|column)/.test(message),

  numberKey: (row) => numberKey(`${row}.value`),
  // Parsed the way the index parses a value.
  number: (printed) => `+CAST('${printed}' AS REAL)`,
  textKey: (row) => textKey(`${row}.value`),
  byOwner: ({ names }) => `INDEXED BY "${names.contents}_owner"`,
  asKey: (modelId, kind) =>
    kind === 'integer' ? `CAST(${modelId} AS INTEGER)` : modelId,
  exactInteger: (column) =>
    `CASE WHEN ${column} BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER} THEN ${column} ELSE CAST(${column} AS TEXT) END`,
  paddedDigits(decimal, digits) {
    const zeros = `'${'0'.repeat(digits)}'`;
    const unsigned = `ltrim(${decimal}, '-')`;
    const point = `instr(${unsigned} || '.', '.')`;
    return `substr(${zeros} || substr(${unsigned}, 1, ${point} - 1), -${digits}) || substr(substr(${unsigned}, ${point} + 1) || ${zeros}, 1, ${digits})`;
  },
  find: (whole, part) => `instr(${whole}, ${part})`,
  last: (value, characters) => `substr(${value}, -${characters})`,
  // LIKE ignores the case of ASCII letters, and GLOB doesn't.
  like(value, pattern) {
    const glob = pattern.map((part) =>
      'text' in part
        ? part.text.replace(/[*?[]/, '[$&]')
        : { '%': '*', _: '?' }[part.wildcard],
    );
    return `${value} GLOB ${text(glob.join(''))}`;
  },
  textOrder: (_layout, value) => [value],
  nullsLast: (expression, direction) => `${expression} ${direction} NULLS LAST`,
  separator: '\x1f',
  rowsSql: () =>
    `group_concat(_c.content_type_id || CASE WHEN _c.position = 0 AND _c.value IS NOT NULL THEN ',0,' || _c.value ELSE ',' || _c.position || ifnull(',' || _c.value, '') END, char(31)) || char(31)`,
};
