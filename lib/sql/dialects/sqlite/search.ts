import { raw, sql } from '../../fragment';
import { buildDatetimeKeySql, nullsLast, PREFIX_LENGTH } from '../common';
import type { Defined } from '../defaults';
import type { SearchSyntax } from '../dialect';

export function numberKey(value: string): string {
  const part = (from: number, length: number): string =>
    `CAST(substr(${value}, ${from}, ${length}) AS INTEGER)`;
  const datetime = buildDatetimeKeySql(
    part,
    `round(CAST(substr(${value}, 18, 6) AS REAL) * 1000)`,
  );
  return `CASE WHEN ${value} GLOB '????-??-??*' THEN ${datetime} WHEN ${value} GLOB '[0-9.+-]*' THEN CAST(${value} AS REAL) END`;
}

export const textKey = (value: string): string =>
  `substr(${value}, 1, ${PREFIX_LENGTH})`;

export const search: Defined<SearchSyntax> = {
  numberKey: (row) => raw(numberKey(`${row}.value`)),
  // It is parsed the way the index parses a value.
  number: (printed) => sql`+CAST(${printed} AS REAL)`,
  textIndexes() {
    const key = raw(textKey('_c.value'));
    return [{ key, isWhole: sql`length(${key}) < ${PREFIX_LENGTH}` }];
  },
  useIndex: ({ names }, index) =>
    raw(`INDEXED BY "${names.contents}_${index}"`),
  joinTexts: (text) => sql`group_concat(${text}, '\x1f') || '\x1f'`,
  lower: (text) => sql`lower(${text})`,
  hasIndexHints: true,
  useOwnerIndex: ({ names }) => raw(`INDEXED BY "${names.contents}_owner"`),
  paddedDigits(decimal, digits) {
    const zeros = raw(`'${'0'.repeat(digits)}'`);
    const unsigned = sql`ltrim(${decimal}, '-')`;
    const point = sql`instr(${unsigned} || '.', '.')`;
    return sql`substr(${zeros} || substr(${unsigned}, 1, ${point} - 1), -${digits}) || substr(substr(${unsigned}, ${point} + 1) || ${zeros}, 1, ${digits})`;
  },
  contains: (whole, part) => sql`instr(${whole}, ${part}) > 0`,
  last: (value, characters) => sql`substr(${value}, -${characters})`,
  // LIKE ignores the case of ASCII letters, and GLOB doesn't.
  like(value, pattern) {
    const glob = pattern.map((part) => {
      if ('wildcard' in part) return { '%': '*', _: '?' }[part.wildcard];
      return part.otherForms
        ? `[${part.text}${part.otherForms.join('')}]`
        : part.text.replace(/[*?[]/, '[$&]');
    });
    return sql`${value} GLOB ${glob.join('')}`;
  },
  likeTakesForms: true,
  isTooDeep: ({ message }) => message.includes('parser stack overflow'),
  nullsLast,
  separator: '\x1f',
  rowsSql: () =>
    sql`group_concat(_c.content_type_id || CASE WHEN _c.position = 0 AND _c.value IS NOT NULL THEN ',0,' || _c.value ELSE ',' || _c.position || ifnull(',' || _c.value, '') END, char(31)) || char(31)`,
};
