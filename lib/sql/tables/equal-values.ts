// Finds the rows of a field that hold given values, through the search indexes. `unique` and `onDelete` need this.
import { HANDLERS, parseDatetime, printNumber } from '../../../models/formats';

import { toCanonicalText } from '../../fields/codecs';
import type { FieldNode } from '../../fields/tree';
import { PREFIX_LENGTH } from '../dialects/common';
import type { Executor } from '../executor';
import {
  and,
  groupForStatements,
  list,
  sql,
  type Sql,
  secret,
} from '../fragment';

import { selectLatestRows } from './read-values';

const VALUES_PER_STATEMENT = 500;
const DAY_MS = 86_400_000;
const BOOLEAN_TEXTS = ['true', '1', 'false', '0'];

/** Gives what the number index holds for a datetime. */
export function toDatetimeKey(text: string): number {
  const date = parseDatetime(text)!;
  const day =
    date.getUTCFullYear() * 10000 +
    (date.getUTCMonth() + 1) * 100 +
    date.getUTCDate();
  return day * DAY_MS + (((date.getTime() % DAY_MS) + DAY_MS) % DAY_MS);
}

/** Gives what the text index holds for a text. */
export const toTextKey = (text: string): string =>
  [...text.slice(0, 2 * PREFIX_LENGTH)].slice(0, PREFIX_LENGTH).join('');

/** Builds a FROM and WHERE for each index that may hold the values. They may also give rows whose values are only close. */
function buildLookups(
  { db, dialect, tables }: Executor,
  { id, codec: { kind } }: FieldNode,
  texts: string[],
): Sql[] {
  const select = (
    index: 'number' | 'text',
    ...conditions: (Sql | undefined | false)[]
  ): Sql =>
    sql`FROM ${tables.contents} _c ${dialect.useIndex(db, index)} WHERE ${and([sql`_c.content_type_id = ${id}`, ...conditions])}`;

  if (kind === 'number' || kind === 'decimal' || kind === 'datetime') {
    const numbers = texts.map((text) =>
      dialect.number(
        kind === 'datetime' ? printNumber(toDatetimeKey(text)) : text,
      ),
    );
    const key = dialect.numberKey(sql`_c`);
    return [select('number', sql`${key} IN ${list(numbers)}`)];
  }
  const spellings =
    kind === 'boolean'
      ? BOOLEAN_TEXTS.filter((text) =>
          texts.includes(String(HANDLERS.boolean.parse(text))),
        )
      : texts;
  const isCut = spellings.some(({ length }) => length >= PREFIX_LENGTH);
  return dialect
    .textIndexes(db)
    .map(({ holds, key, hasNulls }) =>
      select(
        'text',
        holds,
        sql`${key} IN ${list(spellings.map(toTextKey))}`,
        hasNulls && sql`_c.value IS NOT NULL`,
        isCut && sql`_c.value IN ${list(spellings)}`,
      ),
    );
}

/** Finds the owners that store one of some values in a field. Each value is given, and comes back, as its canonical text. */
export async function findEqualValues(
  executor: Executor,
  node: FieldNode,
  texts: Iterable<string>,
): Promise<{ id: string; text: string }[]> {
  const found: { id: string; text: string }[] = [];
  for (const batch of groupForStatements(
    [...new Set(texts)],
    ({ length }) => length,
    VALUES_PER_STATEMENT,
  )) {
    const inBatch = new Set(batch);
    const sources = buildLookups(executor, node, batch).map((source) =>
      node.secret ? secret(source) : source,
    );
    for (const row of await selectLatestRows(executor, node.model, sources, [
      'value',
    ])) {
      const text =
        row.value === null ? undefined : toCanonicalText(node.codec, row.value);
      if (text !== undefined && inBatch.has(text))
        found.push({ id: row.model_id, text });
    }
  }
  return found;
}
