import { raw, sql, type Sql } from '../../fragment';
import type { Defined } from '../defaults';
import type { JsonSyntax } from '../dialect';
import { NUMBER } from './search';

const INVALID_TEXT = '22P02';
const UNTRANSLATABLE_CHARACTER = '22P05';
const NUMBER_OUT_OF_RANGE = '22003';

const HEX = '[0-9a-fA-F]';
/** PostgreSQL refuses an escape of NUL, or of half a surrogate pair. */
const ESCAPE = `\\\\(["\\\\/bfnrt]|u(?!0000|[dD][89a-fA-F])${HEX}{4}|u[dD][89abAB]${HEX}{2}\\\\u[dD][c-fC-F]${HEX}{2})`;
const STRING = `"([^"\\\\\\x01-\\x1f]|${ESCAPE})*"`;
const SCALAR =
  '-?(0|[1-9][0-9]*)([.][0-9]+)?([eE][+-]?[0-9]+)?|true|false|null';
const FLAT = '[[](["0](,["0])*)?]|[{](":["0](,":["0])*)?[}]';

/** Makes each string a quote and each other scalar a zero, and then each array or object of those a zero, until none is left. */
function isJson(value: Sql): Sql {
  const tokens = [
    [STRING, '\x01'],
    [SCALAR, '0'],
    ['[ \\t\\r\\n]', ''],
  ].reduce(
    (text, [pattern, token]) =>
      sql`regexp_replace(${text}, ${pattern}, ${token}, 'g')`,
    value,
  );
  return sql`EXISTS (WITH RECURSIVE _r (text) AS (
    SELECT translate(${tokens}, ${'\x01"'}, ${'"!'}) WHERE strpos(${value}, ${'\x01'}) = 0
    UNION SELECT regexp_replace(text, ${FLAT}, '0', 'g') FROM _r) SELECT 1 FROM _r WHERE text = '0')`;
}

export const json: Defined<JsonSyntax> = {
  // PostgreSQL 15 has no function that tests JSON without failing on it.
  malformedJson: {
    isCause: ({ code }) =>
      code === INVALID_TEXT ||
      code === UNTRANSLATABLE_CHARACTER ||
      code === NUMBER_OUT_OF_RANGE,
    asJson: (value) => sql`CASE WHEN ${isJson(value)} THEN ${value} END`,
  },
  asJson: (value) => sql`CASE WHEN ${value} LIKE '%{%}%' THEN ${value} END`,
  jsonAt: (object, key) => sql`((${object})::json -> ${key}::text)::text`,
  jsonText: (text) => sql`((${text})::json #>> '{}') COLLATE "C"`,
  asNumber: (text) =>
    sql`substring(${text} from '${raw(NUMBER.replaceAll('(', '(?:'))}')::numeric`,
  // A regular expression would take longer than all the rest. In valid JSON, what starts with a digit is a number, but a
  // string may hold anything, so a decimal's whole text is tested.
  numberAfter(text, start) {
    const rest = sql`split_part(${text}, ${start}, 2)`;
    if (!start.endsWith('"'))
      return sql`CASE WHEN '[48,57]'::int4range @> ascii(${rest}) THEN split_part(split_part(${rest}, ',', 1), '}', 1)::float8 END`;
    const decimal = sql`split_part(${rest}, '"', 1)`;
    const shape = sql`btrim(NULLIF(NULLIF(${decimal}, ''), '.'), '0123456789')`;
    return sql`CASE WHEN ${shape} IN ('', '.') THEN ${decimal}::numeric END`;
  },
  someItem: (array, alias, test) =>
    sql`EXISTS (SELECT 1 FROM json_array_elements(substring(${array} from '^[[].*')::json) ${alias} WHERE ${test(sql`${alias}.value::text`)})`,
};
