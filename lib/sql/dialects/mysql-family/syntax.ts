import { printDate } from '../../../sequelize-compat';
import { join, raw, sql } from '../../fragment';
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
  return {
    quote,
    asText: (expression) =>
      sql`CONVERT(${expression} USING utf8mb4) COLLATE ${collation}`,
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
        ? sql`CASE WHEN ${raw(matches(String(modelId), '^-?[0-9]{1,20}'))} THEN CAST(${modelId} AS DECIMAL(20)) END`
        : sql`${modelId} COLLATE ${collation}`,
  };
}
