// A filter compiles to a Condition: a tree of `all`, `any` and `not`, whose leaves say that an owner has a row which
// passes a test. Every plan works from that one tree.
import type { FieldNode, Tree } from '../../fields/tree';
import { secret, type Sql } from '../../sql/fragment';

/** What a test may use of one row. */
export interface RowColumns {
  value: Sql;
  /** What the number index holds for it. */
  number: Sql;
  position: Sql;
}

/** A test of one row. */
export interface RowTest {
  /** It alone decides. The rest lets an index answer without visiting the row. */
  exact(row: RowColumns): Sql;
  /** The index that `range` and `sure` speak of. The default is the text index. */
  index?: 'number';
  /** A range of the index's keys that holds every row which passes. */
  range?(key: Sql): Sql;
  /** The keys within `range` whose rows are sure to pass; `true` for all of them. */
  sure?: true | ((key: Sql) => Sql);
  /** Whether `exact` uses more than the value. */
  needsRow?: boolean;
}

/** How a statement names the owner. */
export interface OwnerColumns {
  key: Sql;
  /** The key as text. */
  id: Sql;
  /** `_c.model_id`, typed like the key. */
  rowKey: Sql;
  column(attribute: string): Sql;
  /** Ends the WHERE of a subquery on `id`, where that comes from a column whose collation may ignore case. */
  forEachRow?: Sql;
}

/** The tables and the conditions that lead from an owner to the one that it has on a higher level. */
export interface AncestorJoin {
  tables: Sql[];
  where: Sql;
  reached: OwnerColumns;
  /** Whether it depends on a text column of the owner, whose collation may ignore case. */
  comparesTexts?: boolean;
}

/** A store that the owners inherit from, and that each reaches by a key. */
export interface AncestorStore {
  tree: Tree;
  /** The condition that one of its fields applies. */
  applies(field: FieldNode): Condition;
  joinFrom(owner: OwnerColumns): AncestorJoin;
  /** The way from every owner at once, or from those with these ids. */
  joinFromAll(ids?: string[]): AncestorJoin & { ownerId: Sql };
}

interface AnyLeaf {
  /** The leaf is asked of the owner's parent on this level instead, and is false if there is none. */
  ancestor?: AncestorStore;
}

/** The owner has a row of one of these types that passes the test. */
export interface HasRow extends AnyLeaf {
  typeIds: number[];
  test?: RowTest;
}

/** A test of the owner's own columns. It must give true or false, never NULL. */
export interface OnOwner extends AnyLeaf {
  onOwner(column: (attribute: string) => Sql): Sql;
}

/** Something that is true or false of an owner, never unknown. */
export type Condition<Leaf = HasRow | OnOwner> =
  | boolean
  | { all: Condition<Leaf>[] }
  | { any: Condition<Leaf>[] }
  | { not: Condition<Leaf> }
  | Leaf;

export function all<Leaf = HasRow | OnOwner>(
  conditions: Condition<NoInfer<Leaf>>[],
): Condition<Leaf> {
  const open = conditions.filter((each) => each !== true);
  if (open.includes(false)) return false;
  return open.length > 1 ? { all: open } : (open[0] ?? true);
}

export function any<Leaf = HasRow | OnOwner>(
  conditions: Condition<NoInfer<Leaf>>[],
): Condition<Leaf> {
  const open = conditions.filter((each) => each !== false);
  if (open.includes(true)) return true;
  return open.length > 1 ? { any: open } : (open[0] ?? false);
}

export function not<Leaf = HasRow | OnOwner>(
  condition: Condition<NoInfer<Leaf>>,
): Condition<Leaf> {
  if (typeof condition === 'boolean') return !condition;
  return (condition as { not?: Condition<Leaf> }).not ?? { not: condition };
}

/** What a hidden field is compared with may be its value. */
function withSecrets({ exact, range, sure, ...rest }: RowTest): RowTest {
  return {
    ...rest,
    exact: (row) => secret(exact(row)),
    range: range && ((key) => secret(range(key))),
    sure: typeof sure === 'function' ? (key) => secret(sure(key)) : sure,
  };
}

export function hasRow(
  types: readonly { id: number; secret: boolean }[],
  test?: RowTest,
): Condition {
  const isSecret = test && types.some((type) => type.secret);
  return (
    types.length > 0 && {
      typeIds: types.map(({ id }) => id),
      test: isSecret ? withSecrets(test) : test,
    }
  );
}

/** A condition on the owners of a level, as one on their heirs. Leaves about still higher levels stay as they are. */
export function onAncestor(
  ancestor: AncestorStore,
  condition: Condition,
): Condition {
  const moved = (each: Condition): Condition => onAncestor(ancestor, each);
  if (typeof condition === 'boolean') return condition;
  if ('all' in condition) return { all: condition.all.map(moved) };
  if ('any' in condition) return { any: condition.any.map(moved) };
  if ('not' in condition) return { not: moved(condition.not) };
  return { ...condition, ancestor: condition.ancestor ?? ancestor };
}

export const isHasRow = (condition: Condition): condition is HasRow =>
  typeof condition === 'object' && 'typeIds' in condition;

/** The conditions that must all hold. */
export function getConjuncts(condition: Condition): Condition[] {
  if (condition === true) return [];
  return typeof condition === 'object' && 'all' in condition
    ? condition.all.flatMap(getConjuncts)
    : [condition];
}

export function getLeaves(condition: Condition): (HasRow | OnOwner)[] {
  if (typeof condition === 'boolean') return [];
  if ('all' in condition) return condition.all.flatMap(getLeaves);
  if ('any' in condition) return condition.any.flatMap(getLeaves);
  return 'not' in condition ? getLeaves(condition.not) : [condition];
}
