// Compiles a filter to a condition.
import { partition } from 'lodash';
import { Op } from 'sequelize';
import { ContentError } from '../../../models/errors';
import type { Spelling } from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import {
  all,
  any,
  not,
  type Condition,
  type HasRow,
  type OnOwner,
} from './conditions';
import {
  checkReadable,
  createFilterError,
  type BuildCondition,
  type FilterContext,
  type Subject,
} from './context';
import { compileAtPath, followPath } from './field-subjects';
import { COMPARATORS, ContentOp, Operators } from './operators';

const MAX_CONDITIONS = 200;

type Key = string | symbol;

const getOwnEntries = (record: object): [Key, unknown][] =>
  Reflect.ownKeys(record).map((key) => [key, Reflect.get(record, key)]);

/** Splits a valid filter into its top-level condition on one path, whether that is dotted or nested, and the others. */
export function splitByPath(
  filter: unknown,
  path: string,
): Record<'own' | 'others', object> {
  const parts: Record<'own' | 'others', [Key, unknown][]> = {
    own: [],
    others: [],
  };
  for (const [key, given] of getOwnEntries(filter as object)) {
    if (
      typeof key !== 'string' ||
      !path.startsWith(`${key}.`) ||
      !isPlainObject(given)
    ) {
      parts[key === path ? 'own' : 'others'].push([key, given]);
      continue;
    }
    const inner = splitByPath(given, path.slice(key.length + 1));
    for (const side of ['own', 'others'] as const)
      if (getOwnEntries(inner[side]).length > 0)
        parts[side].push([key, inner[side]]);
  }
  return {
    own: Object.fromEntries(parts.own),
    others: Object.fromEntries(parts.others),
  };
}

/** The name of the operator that a key such as `$or` was meant to be, if any. */
function findMeantOperator(key: string): string | undefined {
  const name = key.slice(1);
  if (!key.startsWith('$')) return undefined;
  if (Object.hasOwn(Op, name)) return `Op.${name}`;
  return Object.hasOwn(ContentOp, name) ? `ContentOp.${name}` : undefined;
}

/** Refuses a key that names no field, if it is plain what it was meant to be. */
function refuseMistakenKey(
  { tree, owners }: FilterContext,
  parent: FieldNode | undefined,
  key: string,
): void {
  const path = parent ? `${parent.path}.${key}` : key;
  const isField = parent
    ? parent.format === 'map' ||
      (parent.item ?? parent).children.some(({ name }) => name === key)
    : tree.byPath.has(key);
  if (isField) return;
  const where = { model: tree.model, path };
  const operator = findMeantOperator(key);
  if (operator) {
    const message = `is not a field, and an operator is a symbol: write [${operator}]`;
    const hasSubfields = !parent || parent.format === 'object' || parent.item;
    throw new ContentError(
      hasSubfields ? 'UNKNOWN_PATH' : 'INVALID_FILTER',
      message,
      where,
    );
  }
  if (!parent && owners && Object.hasOwn(owners.model.getAttributes(), key))
    throw new ContentError(
      'UNKNOWN_PATH',
      'is an attribute of the model, not a field: put it in where',
      where,
    );
}

/** Follows a filter's paths and its `and`, `or` and `not` down to single operators. `as` is how the operands are spelt. */
export function compileFilter(
  context: FilterContext,
  filter: unknown,
  as: Spelling = 'value',
): Condition {
  const { tree, dialect } = context;
  const operators = new Operators(tree, dialect, as);
  let conditions = 0;

  /** Compiles what a filter says about a subject, or about the whole content if there is no subject. */
  function compile<Leaf>(
    subject: Subject<Leaf> | undefined,
    given: unknown,
  ): Condition<Leaf> {
    if (++conditions > MAX_CONDITIONS)
      throw createFilterError(
        tree,
        `a filter takes at most ${MAX_CONDITIONS} conditions`,
      );
    if (!subject) {
      if (isPlainObject(given))
        return all<Leaf>(
          getOwnEntries(given).map((entry) =>
            compileEntry<Leaf>(subject, ...entry),
          ),
        );
      throw createFilterError(
        tree,
        'a filter must be a plain object of paths and operators',
      );
    }
    const { node } = subject;
    checkReadable(node);
    if (given === undefined)
      throw createFilterError(
        node,
        'the operand is undefined: leave the path out of the filter, or use null to match no value',
      );
    // A cast's value may be a plain object.
    if (
      !isPlainObject(given) ||
      (node.registeredCast && Object.getOwnPropertySymbols(given).length === 0)
    )
      return operators.compile(
        subject,
        Array.isArray(given) ? Op.in : Op.eq,
        given,
      );
    const [bounds, others] = partition(getOwnEntries(given), ([key]) =>
      COMPARATORS.has(key as symbol),
    );
    if (bounds.length + others.length === 0)
      throw createFilterError(node, 'has an empty condition');
    return all<Leaf>([
      bounds.length === 0 ||
        operators.range(subject, bounds as [symbol, unknown][]),
      ...others.map((entry) => compileEntry(subject, ...entry)),
    ]);
  }

  function compilePath<Leaf>(
    subject: Subject<Leaf> | undefined,
    path: string,
    given: unknown,
  ): Condition<Leaf> {
    const build: BuildCondition = (each) => compile(each, given);
    refuseMistakenKey(context, subject?.node, path);
    if (subject && subject.node.format !== 'object' && !subject.node.item)
      throw createFilterError(
        subject.node,
        `takes operators such as [Op.gt], not the key "${path}"`,
      );
    if (subject) return followPath(subject, path.split('.'), build);
    // Only the whole content has no subject, and its conditions are about the owner.
    return compileAtPath(context, path, build) as Condition<Leaf>;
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
      throw createFilterError(
        tree,
        `the operator "${key.description}" needs a path`,
      );
    if (key !== ContentOp.some) return operators.compile(subject, key, operand);
    if (
      subject.node.format !== 'array' ||
      !subject.node.item ||
      !isPlainObject(operand)
    )
      throw createFilterError(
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
    const parts = isPlainObject(operand)
      ? getOwnEntries(operand).map(([key, value]) => ({ [key]: value }))
      : operand;
    if (Array.isArray(parts))
      return Array.from(parts, (part) => compile(subject, part));
    throw createFilterError(
      subject?.node ?? tree,
      `"${operator.description}" takes an array or an object of conditions`,
    );
  }

  return compile<HasRow | OnOwner>(undefined, filter);
}
