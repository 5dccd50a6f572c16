import { printDate } from '../../../sequelize-compat';
import { join, raw, sql, type Sql } from '../../fragment';
import type { Defined } from '../defaults';
import type { Syntax } from '../dialect';
import type { Flavour, Server } from './server';

export const quote: Syntax['quote'] = (name) =>
  raw(`\`${name.replaceAll('`', '``')}\``);

/** `$` would also match before a final newline. */
export const matches = (value: string, pattern: string): string =>
  `${value} REGEXP '(?s)${pattern}(?!.)'`;

export function buildSyntax(
  flavour: Flavour,
  { readingZone }: Partial<Server>,
): Defined<Syntax> {
  const collation = raw(flavour.collation);
  const asText = (expression: Sql): Sql =>
    sql`CONVERT(${expression} USING utf8mb4) COLLATE ${collation}`;
  return {
    quote,
    asText,
    // Given a list of keys, the optimizer may prefer to scan, which locks every row on the way. A join leaves it no choice.
    byKey(table, keyLists) {
      const lists = keyLists.map((keys, index) => {
        const alias = raw(`_k${index}`);
        const columns = Object.keys(keys[0]).map((name) => ({
          name,
          as: raw(`_${name}`),
        }));
        // The first row gives each column its name and its collation.
        const [first, ...others] = keys;
        const head = columns.map(
          ({ name, as }) =>
            sql`${typeof first[name] === 'number' ? first[name] : asText(sql`${first[name]}`)} AS ${as}`,
        );
        const selects = [
          head,
          ...others.map((key) => columns.map(({ name }) => key[name])),
        ].map((row) => sql`SELECT ${join(row)}`);
        return {
          table: sql`(${join(selects, ' UNION ALL ')}) ${alias}`,
          matches: columns.map(
            ({ name, as }) => sql`${raw(name)} = ${alias}.${as}`,
          ),
        };
      });
      const from = join(
        [
          ...lists.map((each) => each.table),
          sql`${table} FORCE INDEX (PRIMARY)`,
        ],
        ' STRAIGHT_JOIN ',
      );
      return {
        from,
        deleteFrom: sql`DELETE ${table} FROM ${from}`,
        where: join(
          lists.flatMap((each) => each.matches),
          ' AND ',
        ),
      };
    },
    concat: (...parts) => sql`CONCAT(${join(parts)})`,
    // A DATETIME has no zone, so it must be written in the one that Sequelize reads it in.
    now: () =>
      raw(
        readingZone
          ? `'${printDate(new Date(), readingZone)}'`
          : 'CURRENT_TIMESTAMP(3)',
      ),
    needsTimestamps: readingZone !== undefined,
    onConflict: (_key, assign) =>
      sql`ON DUPLICATE KEY UPDATE ${assign((column) => raw(`VALUES(${column})`))}`,
    noTable: sql`FROM DUAL`,
    mayReference: sql`may_reference = 1`,
    asKey: (modelId, kind) =>
      kind === 'integer'
        ? sql`CASE WHEN ${modelId}${raw(matches('', '^-?[0-9]{1,20}'))} THEN CAST(${modelId} AS DECIMAL(20)) END`
        : sql`${modelId} COLLATE ${collation}`,
  };
}
