import type { ValueRow } from '../../models/rows';
import { toCanonicalText } from '../fields/codecs';
import type { FieldNode } from '../fields/tree';
import { buildEqualityTest } from './filter/comparisons';
import { buildLeafScans } from './sql/condition-sql';
import { hasRow, type HasRow, type RowTest } from './filter/conditions';
import type { Executor } from '../sql/executor';
import { join, list, sql, groupForStatements, type Sql } from '../sql/fragment';

const VALUES_PER_STATEMENT = 500;

/** The rows of a field that hold one of some values. Each value is given, and comes back, as its `toCanonicalText`. */
export async function equalRows(
  executor: Executor,
  node: FieldNode,
  texts: Iterable<string>,
): Promise<{ id: string; text: string }[]> {
  const found: { id: string; text: string }[] = [];
  for (const some of groupForStatements(
    [...new Set(texts)],
    ({ length }) => length,
    VALUES_PER_STATEMENT,
  )) {
    const { dialect } = executor;
    // A filter would read all that lies between many decimals, so each is looked up as the nearest number.
    const isAmong = (key: Sql): Sql =>
      sql`${key} IN ${list(some.map(dialect.number))}`;
    const test: RowTest =
      node.codec.kind === 'decimal'
        ? {
            exact: ({ number }) => isAmong(number),
            index: 'number',
            range: isAmong,
            sure: true,
          }
        : buildEqualityTest(node.codec.kind as 'string', dialect, some);
    const selects = buildLeafScans(
      executor.db,
      hasRow([node], test) as HasRow,
    ).map((from) => executor.latest(sql`SELECT _c.model_id, _c.value ${from}`));
    const wanted = new Set(some);
    for (const row of await executor.select<ValueRow>(
      join(selects, ' UNION ALL '),
    )) {
      const text = toCanonicalText(node.codec, row.value!);
      if (text !== undefined && wanted.has(text))
        found.push({ id: row.model_id, text });
    }
  }
  return found;
}
