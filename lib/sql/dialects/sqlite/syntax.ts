import { join, sql } from '../../fragment';
import { doubleQuote, MAY_REFERENCE, onConflictUpdate } from '../common';
import type { Defined } from '../defaults';
import type { Syntax } from '../dialect';

export const NOW = sql`strftime('%Y-%m-%d %H:%M:%f +00:00', 'now')`;

export const syntax: Defined<Syntax> = {
  quote: doubleQuote,
  asText: (expression) => sql`CAST(${expression} AS TEXT) COLLATE BINARY`,
  concat: (...parts) => sql`(${join(parts, ' || ')})`,
  now: () => NOW,
  onConflict: onConflictUpdate,
  mayReference: MAY_REFERENCE,
  asKey: (modelId, kind) =>
    kind === 'integer' ? sql`CAST(${modelId} AS INTEGER)` : modelId,
  roundsBigIntegers: true,
  exactInteger: (column) =>
    sql`CASE WHEN ${column} BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER} THEN ${column} ELSE CAST(${column} AS TEXT) END`,
};
