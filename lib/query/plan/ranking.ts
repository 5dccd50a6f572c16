// Puts a field's values in order in memory, in the same way as SQL does.
import type { FieldNode } from '../../fields/tree';
import type { Dialect } from '../../sql/dialects/dialect';
import { getFieldOrdering } from '../filter/compile-sort';

/** One text, and the numbers of the owners that have it. */
export interface OwnedValue {
  text: string;
  owners: number[];
}

/** How texts are compared. */
export interface Ranking {
  /** A number that never decreases along the order. It is `undefined` for a damaged text, which is left out as in SQL. */
  rough(text: string): number | undefined;
  /** Decides between texts with the same number. Without it, they are equal. */
  compare?(a: string, b: string): number;
}

const IS_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i;

export function getRanking(dialect: Dialect, node: FieldNode): Ranking {
  const { codec } = node;
  const { compare } = getFieldOrdering(dialect, node);
  if (codec.kind === 'string') return { rough: () => 0, compare };
  // Parsing a number strictly takes several times as long, and gives another result only for one that is damaged.
  if (codec.kind === 'number')
    return {
      rough: (text) => (IS_NUMBER.test(text) ? Number(text) : undefined),
    };
  return {
    rough(text) {
      const value = codec.parse(text);
      return value === undefined ? undefined : Number(value);
    },
    compare: codec.kind === 'decimal' ? compare : undefined,
  };
}

/** Puts values in order, and gathers those that rank as equal. */
export function groupInOrder(
  values: OwnedValue[],
  { rough, compare }: Ranking,
): OwnedValue[][] {
  const ranked: { value: OwnedValue; number: number }[] = [];
  for (const value of values) {
    const number = rough(value.text);
    if (number !== undefined) ranked.push({ value, number });
  }
  const order = (a: (typeof ranked)[0], b: (typeof ranked)[0]): number =>
    a.number - b.number || (compare?.(a.value.text, b.value.text) ?? 0);
  ranked.sort(order);
  const groups: OwnedValue[][] = [];
  ranked.forEach((each, index) => {
    if (index > 0 && order(ranked[index - 1], each) === 0)
      groups[groups.length - 1].push(each.value);
    else groups.push([each.value]);
  });
  return groups;
}
