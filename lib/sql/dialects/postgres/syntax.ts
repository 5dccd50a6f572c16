import { join, sql } from '../../fragment';
import {
  doubleQuote,
  isPlainText,
  MAY_REFERENCE,
  onConflictUpdate,
} from '../common';
import type { Defined } from '../defaults';
import type { Syntax } from '../dialect';

export function escape(value: string): string {
  if (isPlainText(value)) return `'${value}'`;
  return `E'${value.replace(/['\\$]/g, (character) => `\\x${character.charCodeAt(0).toString(16)}`)}'`;
}

export const syntax: Defined<Syntax> = {
  quote: doubleQuote,
  asText: (expression) => sql`(${expression})::text COLLATE "C"`,
  // `||` on a number is an SQL function, which is parsed anew for each use.
  concat: (...parts) => sql`concat(${join(parts)})`,
  now: () => sql`now()`,
  onConflict: onConflictUpdate,
  mayReference: MAY_REFERENCE,
  asKey(modelId, kind) {
    if (kind === 'string') return sql`${modelId} COLLATE "default"`;
    if (kind === 'uuid')
      return sql`CASE WHEN ${modelId} ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN ${modelId}::uuid END`;
    const fits = sql`${modelId}::numeric BETWEEN -9223372036854775808 AND 9223372036854775807`;
    return sql`CASE WHEN ${modelId} !~ '^-?[0-9]+$' THEN NULL WHEN ${fits} THEN ${modelId}::bigint END`;
  },
  hasUuidType: true,
  padsChar: true,
};
