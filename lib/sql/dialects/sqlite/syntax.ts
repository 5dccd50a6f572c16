import { join, NOTHING, sql } from '../../fragment';
import { doubleQuote, MAY_REFERENCE, onConflictUpdate } from '../common';
import type { Syntax } from '../dialect';

export const NOW = sql`strftime('%Y-%m-%d %H:%M:%f +00:00', 'now')`;

export const syntax: Syntax = {
  quote: doubleQuote,
  asText: (expression) => sql`CAST(${expression} AS TEXT) COLLATE BINARY`,
  concat: (...parts) => sql`(${join(parts, ' || ')})`,
  now: () => NOW,
  onConflict: onConflictUpdate,
  noTable: NOTHING,
  mayReference: MAY_REFERENCE,
  ownTableSubquery: (select) => select,
  asKey: (modelId, kind) =>
    kind === 'integer' ? sql`CAST(${modelId} AS INTEGER)` : modelId,
  exactInteger: (column) =>
    sql`CASE WHEN ${column} BETWEEN ${Number.MIN_SAFE_INTEGER} AND ${Number.MAX_SAFE_INTEGER} THEN ${column} ELSE CAST(${column} AS TEXT) END`,
};
