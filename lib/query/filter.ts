import partition from 'lodash/partition';
import { Op } from 'sequelize';
import type { Spelling } from '../fields/definition';
import { isRecord } from '../fields/json';
import type { FieldNode, Tree } from '../fields/tree';
import type { Dialect } from '../sql/dialects/dialect';
import { all, any, not, type Condition } from './conditions';
import { COMPARATORS, Operators } from './operators';
import { checkReadable, invalidFilter } from './shown';

const MAX_CONDITIONS = 200;

type Key = string | symbol;

const entriesOf = (record: object): [Key, unknown][] =>
  Reflect.ownKeys(record).map((key) => [key, Reflect.get(record, key)]);

/** Parts a valid filter into its top-level condition on one path, whether that is dotted or nested, and the others. */
export function splitByPath(
  filter: unknown,
  path: string,
): Record<'own' | 'others', object> {
  const parts: Record<'own' | 'others', [Key, unknown][]> = {
    own: [],
    others: [],
  };
  for (const [key, asked] of entriesOf(filter as object)) {
    if (
      typeof key !== 'string' ||
      !path.startsWith(`${key}.`) ||
      !isRecord(asked)
    ) {
      parts[key === path ? 'own' : 'others'].push([key, asked]);
      continue;
    }
    const inner = splitByPath(asked, path.slice(key.length + 1));
    for (const side of ['own', 'others'] as const)
      if (entriesOf(inner[side]).length > 0)
        parts[side].push([key, inner[side]]);
  }
  return {
    own: Object.fromEntries(parts.own),
    others: Object.fromEntries(parts.others),
  };
}

/** Follows a filter's paths and its `and`, `or` and `not` down to single operators. */
export function compileFilter(
  tree: Tree,
  dialect: Dialect,
  filter: unknown,
  { as = 'value', defaults = true }: { as?: Spelling; defaults?: boolean },
): Condition {
  const operators = new Operators(tree, dialect, as, defaults);
  let conditions = 0;

  /** What is asked of a node, or with no node of the whole content. */
  function compile(node: FieldNode | undefined, asked: unknown): Condition {
    if (++conditions > MAX_CONDITIONS)
      throw invalidFilter(
        tree,
        `a filter takes at most ${MAX_CONDITIONS} conditions`,
      );
    if (!node) {
      if (isRecord(asked))
        return all(
          entriesOf(asked).map((entry) => compileEntry(node, ...entry)),
        );
      throw invalidFilter(
        tree,
        'a filter must be a plain object of paths and operators',
      );
    }
    checkReadable(node);
    // A cast's value may be a plain object.
    if (
      !isRecord(asked) ||
      (node.registeredCast && Object.getOwnPropertySymbols(asked).length === 0)
    ) {
      return operators.compile(
        node,
        Array.isArray(asked) ? Op.in : Op.eq,
        asked,
      );
    }
    const [bounds, others] = partition(entriesOf(asked), ([key]) =>
      COMPARATORS.has(key as symbol),
    );
    if (bounds.length + others.length === 0)
      throw invalidFilter(node, 'has an empty condition');
    return all([
      bounds.length === 0 ||
        operators.range(node, bounds as [symbol, unknown][]),
      ...others.map((entry) => compileEntry(node, ...entry)),
    ]);
  }

  function compileEntry(
    node: FieldNode | undefined,
    key: Key,
    operand: unknown,
  ): Condition {
    if (typeof key === 'string') {
      if (node && node.format !== 'object')
        throw invalidFilter(
          node,
          `takes operators such as [Op.gt], not the key "${key}"`,
        );
      return compile(tree.at(node ? `${node.path}.${key}` : key), operand);
    }
    if (key === Op.and) return all(compileEach(node, key, operand));
    if (key === Op.or) return any(compileEach(node, key, operand));
    if (key === Op.not)
      return not(
        !node && Array.isArray(operand)
          ? all(compileEach(node, key, operand))
          : compile(node, operand),
      );
    if (node) return operators.compile(node, key, operand);
    throw invalidFilter(tree, `the operator "${key.description}" needs a path`);
  }

  function compileEach(
    node: FieldNode | undefined,
    operator: symbol,
    operand: unknown,
  ): Condition[] {
    const parts = isRecord(operand)
      ? entriesOf(operand).map(([key, value]) => ({ [key]: value }))
      : operand;
    if (Array.isArray(parts))
      return Array.from(parts, (part) => compile(node, part));
    throw invalidFilter(
      node ?? tree,
      `"${operator.description}" takes an array or an object of conditions`,
    );
  }

  return compile(undefined, filter);
}
