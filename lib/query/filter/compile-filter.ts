import { partition } from 'lodash';
import { Op } from 'sequelize';
import type { Spelling } from '../../fields/definition';
import { isRecord } from '../../fields/json';
import type { Tree } from '../../fields/tree';
import type { Dialect } from '../../sql/dialects/dialect';
import {
  all,
  any,
  not,
  type Condition,
  type HasRow,
  type OnOwner,
} from './conditions';
import type { Ancestry } from './inheritance';
import { COMPARATORS, ContentOp, Operators } from './operators';
import { checkReadable, invalidFilter } from './effective-values';
import {
  compileAtPath,
  followPath,
  type BuildCondition,
  type Subject,
} from './field-subjects';

const MAX_CONDITIONS = 200;

type Key = string | symbol;

const getOwnEntries = (record: object): [Key, unknown][] =>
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
  for (const [key, asked] of getOwnEntries(filter as object)) {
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
      if (getOwnEntries(inner[side]).length > 0)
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
  ancestry?: Ancestry,
): Condition {
  const operators = new Operators(tree, dialect, as);
  let conditions = 0;

  /** What is asked of a subject, or with none of the whole content. */
  function compile<Leaf>(
    subject: Subject<Leaf> | undefined,
    asked: unknown,
  ): Condition<Leaf> {
    if (++conditions > MAX_CONDITIONS)
      throw invalidFilter(
        tree,
        `a filter takes at most ${MAX_CONDITIONS} conditions`,
      );
    if (!subject) {
      if (isRecord(asked))
        return all<Leaf>(
          getOwnEntries(asked).map((entry) =>
            compileEntry<Leaf>(subject, ...entry),
          ),
        );
      throw invalidFilter(
        tree,
        'a filter must be a plain object of paths and operators',
      );
    }
    const { node } = subject;
    checkReadable(node);
    if (asked === undefined)
      throw invalidFilter(
        node,
        'the operand is undefined: leave the path out of the filter, or use null to match no value',
      );
    // A cast's value may be a plain object.
    if (
      !isRecord(asked) ||
      (node.registeredCast && Object.getOwnPropertySymbols(asked).length === 0)
    )
      return operators.compile(
        subject,
        Array.isArray(asked) ? Op.in : Op.eq,
        asked,
      );
    const [bounds, others] = partition(getOwnEntries(asked), ([key]) =>
      COMPARATORS.has(key as symbol),
    );
    if (bounds.length + others.length === 0)
      throw invalidFilter(node, 'has an empty condition');
    return all<Leaf>([
      bounds.length === 0 ||
        operators.range(subject, bounds as [symbol, unknown][]),
      ...others.map((entry) => compileEntry(subject, ...entry)),
    ]);
  }

  function compilePath<Leaf>(
    subject: Subject<Leaf> | undefined,
    path: string,
    asked: unknown,
  ): Condition<Leaf> {
    const ask: BuildCondition = (each) => compile(each, asked);
    if (subject && subject.node.format !== 'object' && !subject.node.item)
      throw invalidFilter(
        subject.node,
        `takes operators such as [Op.gt], not the key "${path}"`,
      );
    if (subject) return followPath(subject, path.split('.'), ask);
    // Only the whole content has no subject, and its conditions are about the owner.
    return compileAtPath(
      { tree, dialect, defaults, ancestry },
      path,
      ask,
    ) as Condition<Leaf>;
  }

  function compileEntry<Leaf>(
    subject: Subject<Leaf> | undefined,
    key: Key,
    operand: unknown,
  ): Condition<Leaf> {
    if (typeof key === 'string') return compilePath(subject, key, operand);
    if (key === Op.and) return all<Leaf>(compileEach(subject, key, operand));
    if (key === Op.or) return any<Leaf>(compileEach(subject, key, operand));
    if (key === Op.not)
      return not<Leaf>(
        !subject && Array.isArray(operand)
          ? all<Leaf>(compileEach<Leaf>(subject, key, operand))
          : compile(subject, operand),
      );
    if (!subject)
      throw invalidFilter(
        tree,
        `the operator "${key.description}" needs a path`,
      );
    if (key !== ContentOp.some) return operators.compile(subject, key, operand);
    if (
      subject.node.format !== 'array' ||
      !subject.node.item ||
      !isRecord(operand)
    )
      throw invalidFilter(
        subject.node,
        'ContentOp.some takes a list of objects, and a filter for one of its items',
      );
    return subject.some(
      (item) => getOwnEntries(operand).length === 0 || compile(item, operand),
    );
  }

  function compileEach<Leaf>(
    subject: Subject<Leaf> | undefined,
    operator: symbol,
    operand: unknown,
  ): Condition<Leaf>[] {
    const parts = isRecord(operand)
      ? getOwnEntries(operand).map(([key, value]) => ({ [key]: value }))
      : operand;
    if (Array.isArray(parts))
      return Array.from(parts, (part) => compile(subject, part));
    throw invalidFilter(
      subject?.node ?? tree,
      `"${operator.description}" takes an array or an object of conditions`,
    );
  }

  return compile<HasRow | OnOwner>(undefined, filter);
}
