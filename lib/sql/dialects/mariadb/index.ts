import { columnsOf, listOfNames, TABLE_ORDER } from '../columns';
import {
  datetimeKeySql,
  hex,
  INDEXED_DATETIME,
  isPlainText,
  likePattern,
  PREFIX_LENGTH,
  type Dialect,
} from '../dialect';

// The default collation takes 'abc', 'ABC' and 'abc ' as equal.
const COLLATION = 'utf8mb4_nopad_bin';
const ER_BAD_FIELD = 1054;
const ER_RECORD_CHANGED = 1020;
const ER_NO_SUCH_TABLE = 1146;
const ER_LOCK_WAIT_TIMEOUT = 1205;
const ER_LOCK_DEADLOCK = 1213;
/** ORDER BY looks at no more than `max_sort_length` bytes, 1,024 by default. */
const SORTED_LENGTH = 250;
const SHORT_LENGTH = 450;

// `$` would also match before a final newline.
const matches = (value: string, pattern: string): string =>
  `${value} REGEXP '(?s)${pattern}(?!.)'`;

/** An overflow would fail the INSERT, so only spellings that fit a double are cast. */
function numberKey(): string {
  const modest =
    '^[+-]?([0-9]{1,200}([.][0-9]*)?|[.][0-9]+)([eE][+-]?[0-9]{1,2})?';
  const extreme = '^-?[0-9]([.][0-9]+)?e(-[0-9]{3}|[+]?([12][0-9]{2}|30[0-7]))';
  const largest = `${matches('value', '^-?1([.][0-9]+)?e[+]?308')} AND TRIM(LEADING '-' FROM SUBSTRING_INDEX(value, 'e', 1)) <= '1.7976931348623157'`;
  const cast = (digits: string): string =>
    `CAST(CONCAT('0', ${digits}) AS DOUBLE)`;
  const datetime = datetimeKeySql(
    (from, length) => cast(`SUBSTRING(value, ${from}, ${length})`),
    `ROUND(${cast(`REGEXP_SUBSTR(SUBSTRING(value, 18, 6), '^[0-9.]+')`)} * 1000)`,
  );
  return `CASE WHEN LENGTH(value) > 250 OR ASCII(value) > 57 THEN NULL
    WHEN ${matches('value', `(${modest}|${extreme})`)} THEN CAST(value AS DOUBLE)
    WHEN ${matches('value', INDEXED_DATETIME)} THEN ${datetime}
    WHEN ${largest} THEN CAST(value AS DOUBLE) END`;
}

const text = (value: string): string =>
  isPlainText(value) ? `'${value}'` : `_utf8mb4 X'${hex(value)}'`;

export const mariadb: Dialect = {
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  text,
  asText: (expression) =>
    `CONVERT(${expression} USING utf8mb4) COLLATE ${COLLATION}`,
  concat: (...parts) => `CONCAT(${parts.join(', ')})`,
  now: 'CURRENT_TIMESTAMP(3)',

  inspect(layout) {
    const ours = `FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name IN (${listOfNames(layout)})`;
    return `SELECT table_name AS item ${ours} UNION SELECT CONCAT(table_name, '.', column_name) ${ours}`;
  },
  // Each table comes whole from one statement, since DDL here is not transactional.
  schema(layout) {
    const { names, tables } = layout;
    const columns = columnsOf(layout, {
      id: 'INTEGER NOT NULL AUTO_INCREMENT PRIMARY KEY',
      bigId: 'BIGINT NOT NULL AUTO_INCREMENT UNIQUE',
      name: 'VARCHAR(191)',
      text: 'LONGTEXT',
      timestamp: 'DATETIME(3) NOT NULL DEFAULT CURRENT_TIMESTAMP(3)',
    });
    columns.types += `, parent_key INTEGER AS (COALESCE(related_to, 0)) VIRTUAL INVISIBLE,
      UNIQUE KEY \`${names.types}_name\` (model, tenant, parent_key, name)`;
    // InnoDB stores rows in primary key order, so this keeps an owner's rows together.
    columns.contents += `, number_key DOUBLE AS (${numberKey()}) VIRTUAL INVISIBLE,
      text_key VARCHAR(${PREFIX_LENGTH}) AS (LEFT(value, ${PREFIX_LENGTH})) VIRTUAL INVISIBLE,
      PRIMARY KEY (model_id, content_type_id, position),
      KEY \`${names.contents}_number\` (content_type_id, number_key),
      KEY \`${names.contents}_text\` (content_type_id, text_key)`;
    return TABLE_ORDER.map((table) => ({
      name: names[table],
      sql: `CREATE TABLE IF NOT EXISTS ${tables[table]} (${columns[table]}) ENGINE = InnoDB ROW_FORMAT = DYNAMIC CHARACTER SET utf8mb4 COLLATE ${COLLATION}`,
    }));
  },
  checkServer: `SELECT VERSION() LIKE '%MariaDB%' AS supported`,

  // Its gap locks would make writers of different owners deadlock under REPEATABLE READ.
  begin: [
    'SET TRANSACTION ISOLATION LEVEL READ COMMITTED',
    'START TRANSACTION',
  ],
  lockTypes: ({ tables }) => `UPDATE ${tables.meta} SET id = id WHERE id = 1`,
  shareTypes: ({ tables }) =>
    `(SELECT id FROM ${tables.meta} WHERE id = 1 LOCK IN SHARE MODE)`,
  currentRead: ' LOCK IN SHARE MODE',
  onConflict: (_key, assign) =>
    `ON DUPLICATE KEY UPDATE ${assign((column) => `VALUES(${column})`)}`,
  isTransient: ({ errno }) =>
    errno === ER_LOCK_DEADLOCK ||
    errno === ER_LOCK_WAIT_TIMEOUT ||
    errno === ER_RECORD_CHANGED,
  isMissingTable: ({ errno }) =>
    errno === ER_NO_SUCH_TABLE || errno === ER_BAD_FIELD,

  numberKey: (row) => `${row}.number_key`,
  number: (printed) => (printed.includes('e') ? printed : `${printed}e0`),
  textKey: (row) => `${row}.text_key`,
  joinsSetsBothWays: true,
  byOwner: () => 'FORCE INDEX (PRIMARY)',
  asKey: (modelId, kind) =>
    kind === 'integer'
      ? `CASE WHEN ${matches(modelId, '^-?[0-9]{1,20}')} THEN CAST(${modelId} AS DECIMAL(20)) END`
      : `${modelId} COLLATE ${COLLATION}`,
  paddedDigits(decimal, digits) {
    const whole = `SUBSTRING_INDEX(TRIM(LEADING '-' FROM ${decimal}), '.', 1)`;
    const fraction = `SUBSTRING(${decimal}, INSTR(CONCAT(${decimal}, '.'), '.') + 1)`;
    return `CONCAT(LPAD(${whole}, ${digits}, '0'), RPAD(${fraction}, ${digits}, '0'))`;
  },
  find: (whole, part) => `INSTR(${whole}, ${part})`,
  last: (value, characters) => `RIGHT(${value}, ${characters})`,
  like: (value, pattern) =>
    `${value} LIKE ${text(likePattern(pattern))} ESCAPE '!'`,
  // Comparison is exact at any length, so a long text is ranked among those that start the same.
  textOrder: ({ tables }, value, typeId) => [
    `LEFT(${value}, ${SORTED_LENGTH})`,
    `CASE WHEN CHAR_LENGTH(${value}) > ${SORTED_LENGTH} THEN (
      SELECT COALESCE(SUM((_r.value < ${value}) + (_r.value <= ${value})), 0) FROM ${tables.contents} _r
      WHERE _r.content_type_id = ${typeId} AND _r.text_key = LEFT(${value}, ${PREFIX_LENGTH})
        AND CHAR_LENGTH(_r.value) > ${SORTED_LENGTH}) ELSE -1 END`,
  ],
  nullsLast: (expression, direction) =>
    direction === 'ASC'
      ? `(${expression}) IS NULL, ${expression}`
      : `${expression} DESC`,
  // No value holds NUL, so a text that was cut can't pass for a whole one.
  separator: '\0',
  // Joining LONGTEXT takes a temporary file for each statement, which doubles the time to read one owner.
  shortLength: SHORT_LENGTH,
  rowsSql: (isShort) =>
    `GROUP_CONCAT(_c.content_type_id, ',', CONCAT_WS(',', _c.position, ${isShort ? `LEFT(_c.value, ${SHORT_LENGTH})` : '_c.value'}), _utf8mb4 X'00' SEPARATOR '')`,
  withSubqueriesFirst: (select) =>
    `SET STATEMENT expensive_subquery_limit = ${Number.MAX_SAFE_INTEGER} FOR ${select}`,
};
