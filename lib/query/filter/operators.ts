// Compiles one operator of a filter, with its operand, to a condition.
import { Op } from 'sequelize';
import type { Problem } from '../../../models/errors';
import { isStorable } from '../../../models/formats';
import { encodeText } from '../../content/encode';
import type { ValueKind } from '../../fields/codecs';
import type { Spelling } from '../../fields/definition';
import type { FieldNode, Tree } from '../../fields/tree';
import type { Dialect } from '../../sql/dialects/dialect';
import {
  buildComparison,
  buildEqualityTest,
  combineComparisons,
  type Comparator,
  type ValueTest,
} from './comparisons';
import { all, any, not, type Condition } from './conditions';
import { createFilterError, type Subject } from './context';
import {
  buildEndsWith,
  buildLike,
  buildStartsWith,
  buildSubstring,
  LIKE_LIMITS,
} from './text-tests';

const stored: unique symbol = Symbol.for('sequelize-contents.stored');
const some: unique symbol = Symbol.for('sequelize-contents.some');
const empty: unique symbol = Symbol.for('sequelize-contents.empty');

/**
 * Operators beside Sequelize's own.
 *
 * @example
 * await store.where({ motto: { [ContentOp.stored]: false } }); // owners that have no row for it
 * await store.where({ tags: { [ContentOp.empty]: true } }); // owners whose list has no items
 * await store.where({ variants: { [ContentOp.some]: { size: 'M', stock: 0 } } }); // one item has both
 */
export const ContentOp = { stored, empty, some } as const;

const MAX_CONTAINED = 50;
const MAX_OPERANDS = 10_000;

export const COMPARATORS = new Map<symbol, Comparator>([
  [Op.gt, '>'],
  [Op.gte, '>='],
  [Op.lt, '<'],
  [Op.lte, '<='],
]);
const OPPOSITES = new Map<symbol, symbol>([
  [Op.ne, Op.eq],
  [Op.notIn, Op.in],
  [Op.notBetween, Op.between],
  [Op.notLike, Op.like],
  [Op.notILike, Op.iLike],
]);
const TEXT_TESTS = new Map<
  symbol,
  (dialect: Dialect, text: string) => ValueTest | undefined
>([
  [Op.startsWith, buildStartsWith],
  [Op.endsWith, buildEndsWith],
  [Op.substring, buildSubstring],
  [Op.like, (dialect, pattern) => buildLike(dialect, pattern, false)],
  [Op.iLike, (dialect, pattern) => buildLike(dialect, pattern, true)],
]);

/** Turns one operator on one field into a condition. */
export class Operators {
  #operands = 0;

  constructor(
    private readonly tree: Tree,
    private readonly dialect: Dialect,
    private readonly as: Spelling,
  ) {}

  /** Compiles comparisons as one test, so that both ends make one range of the index. */
  range<Leaf>(
    subject: Subject<Leaf>,
    bounds: [symbol, unknown][],
  ): Condition<Leaf> {
    const { node } = subject;
    return this.#single(
      subject,
      combineComparisons(
        bounds.map(([operator, value]) =>
          this.#comparison(node, COMPARATORS.get(operator)!, value),
        ),
      ),
    );
  }

  compile<Leaf>(
    subject: Subject<Leaf>,
    operator: symbol,
    operand: unknown,
  ): Condition<Leaf> {
    const { node } = subject;
    const takes = (what: string): Error =>
      createFilterError(node, `"${operator.description}" takes ${what}`);
    const list = (): unknown[] => {
      if (!Array.isArray(operand)) throw takes('an array');
      if ((this.#operands += operand.length) > MAX_OPERANDS)
        throw takes(`at most ${MAX_OPERANDS} values in one filter`);
      return Array.from(operand);
    };
    if (OPPOSITES.has(operator))
      return not<Leaf>(
        this.compile(subject, OPPOSITES.get(operator)!, operand),
      );

    switch (operator) {
      case stored:
        if (typeof operand !== 'boolean') throw takes('true or false');
        return operand ? subject.isStored() : not<Leaf>(subject.isStored());
      case empty: {
        if (typeof operand !== 'boolean') throw takes('true or false');
        if (node.format !== 'array') throw takes('an array field');
        const hasItems = subject.hasItems();
        return operand ? not<Leaf>(hasItems) : hasItems;
      }
      case Op.is:
        if (operand !== null && node.codec.kind !== 'boolean')
          throw takes('null, or a boolean on a boolean field');
        return this.compile(subject, Op.eq, operand);
      case Op.eq:
        return operand === null
          ? not<Leaf>(subject.hasValue())
          : this.#single(subject, this.#equality(node, [operand]));
      case Op.in: {
        const values = list().filter((value) => value !== null);
        const isNull =
          (operand as unknown[]).includes(null) &&
          this.compile(subject, Op.eq, null);
        this.#checkSingle(node);
        return any<Leaf>([
          values.length > 0 &&
            this.#single(subject, this.#equality(node, values)),
          isNull,
        ]);
      }
      case Op.between: {
        const [low, high, ...more] = list();
        if (high === undefined || more.length > 0) throw takes('two values');
        return this.range(subject, [
          [Op.gte, low],
          [Op.lte, high],
        ]);
      }
      case Op.contains:
      case Op.overlap: {
        if (node.format !== 'array')
          throw takes('an array field; for text, use substring');
        const items = list();
        if (operator === Op.contains && items.length > MAX_CONTAINED)
          throw takes(`at most ${MAX_CONTAINED} items`);
        if (items.length === 0)
          return operator === Op.contains && subject.hasValue();
        return operator === Op.overlap
          ? this.#someItem(subject, items)
          : all<Leaf>(items.map((item) => this.#someItem(subject, [item])));
      }
    }
    const build = TEXT_TESTS.get(operator);
    if (!build)
      throw createFilterError(
        node,
        `the operator "${operator.description}" is not supported`,
      );
    if (this.#kind(node) !== 'string' || node.codec.kind !== 'string')
      throw takes('a string field');
    if (typeof operand !== 'string' || !isStorable(operand))
      throw takes('a string');
    const test = build(this.dialect, operand);
    if (!test) throw takes(LIKE_LIMITS);
    return this.#single(subject, test);
  }

  #checkSingle(node: FieldNode): void {
    if (node.format === 'array')
      throw createFilterError(
        node,
        'is an array: use Op.contains or Op.overlap',
      );
  }

  #single<Leaf>(subject: Subject<Leaf>, test: ValueTest): Condition<Leaf> {
    this.#checkSingle(subject.node);
    return subject.value(test);
  }

  #someItem<Leaf>(subject: Subject<Leaf>, items: unknown[]): Condition<Leaf> {
    return subject.item(this.#equality(subject.node, items));
  }

  #equality(node: FieldNode, values: unknown[]): ValueTest {
    return buildEqualityTest(
      this.#kind(node),
      this.dialect,
      values.map((value) => this.#text(node, value)),
    );
  }

  #comparison(
    node: FieldNode,
    comparator: Comparator,
    value: unknown,
  ): ValueTest {
    return buildComparison(
      this.#kind(node),
      this.dialect,
      comparator,
      this.#text(node, value),
    );
  }

  #kind(node: FieldNode): Exclude<ValueKind, 'json'> {
    const { kind } = node.codec;
    if (node.format === 'object')
      throw createFilterError(
        node,
        'is an object: filter by its children, or by null',
      );
    if (node.item)
      throw createFilterError(
        node,
        `holds fields: filter by ${node.format === 'map' ? 'the path of a key' : 'their paths, or by ContentOp.some'}`,
      );
    if (kind === 'json')
      throw createFilterError(
        node,
        'holds JSON, which can be filtered only by null and ContentOp.stored',
      );
    // Inside a JSON field a datetime has only one spelling, and the order of those texts is that of time.
    return node.jsonField && kind === 'datetime' ? 'string' : kind;
  }

  #text(node: FieldNode, value: unknown): string {
    const problems: Problem[] = [];
    const operand =
      node.codec.kind === 'decimal' && typeof value === 'number'
        ? String(value)
        : value;
    const text = encodeText(this.tree, node, operand, this.as, problems);
    if (text === undefined)
      throw createFilterError(node, `the operand ${problems[0].message}`);
    return text;
  }
}
