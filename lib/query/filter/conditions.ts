// A filter compiles to a Condition, which joins leaves with `all`, `any` and `not`. A leaf says that an owner has a row
// which passes a test, or tests the owner's own columns. Conditions share their parts, so a function that visits every
// part must take care to visit each only once.
import type { FieldNode, Tree } from '../../fields/tree';
import { FALSE, join, secret, sql, TRUE, type Sql } from '../../sql/fragment';

/** The columns of one row of `contents` that a test may use. */
export interface RowColumns {
  value: Sql;
  /** The row's key in the number index. */
  number: Sql;
  position: Sql;
}

/** A test of one row. `exact` decides, and the other members let an index answer without visiting the row. */
export interface RowTest {
  exact(row: RowColumns): Sql;
  /** The index that `range` and `sure` refer to. The default is the text index. */
  index?: 'number';
  /** A range of the index's keys that holds every row which passes. */
  range?(key: Sql): Sql;
  /** The keys within `range` whose rows are sure to pass, or `true` if all are. */
  sure?: true | ((key: Sql) => Sql);
  /** Whether `exact` uses more of the row than its value. */
  needsRow?: boolean;
}

/** The expressions by which a statement refers to an owner. */
export interface OwnerColumns {
  key: Sql;
  /** The key as text. */
  id: Sql;
  /** `_c.model_id`, cast to the type of the key. */
  rowKey: Sql;
  column(attribute: string): Sql;
  /** Ends the WHERE of a subquery on `id`, if that comes from a column whose collation may ignore case. */
  forEachRow?: Sql;
}

/** The tables and the conditions that join an owner to its ancestor in one store. */
export interface AncestorJoin {
  tables: Sql[];
  where: Sql;
  /** The ancestor's own columns. */
  reached: OwnerColumns;
  /** Whether the join depends on a text column of the owner, whose collation may ignore case. */
  comparesTexts?: boolean;
}

/** A store that the owners inherit from, and in which each finds its ancestor by a key. */
export interface AncestorStore {
  tree: Tree;
  /** The condition that one of this store's fields applies. */
  applies(field: FieldNode): Condition;
  /** The join from one owner of an outer statement. */
  joinFrom(owner: OwnerColumns): AncestorJoin;
  /** The join from every owner at once, or from those with these ids. */
  joinFromAll(ids?: string[]): AncestorJoin & { ownerId: Sql };
}

interface LeafScope {
  /** If it is given, the leaf tests the owner's ancestor in this store, and is false if the owner has none. */
  ancestor?: AncestorStore;
}

/** The owner has a row of one of these types that passes the test. */
export interface HasRow extends LeafScope {
  typeIds: number[];
  test?: RowTest;
}

/** A test of the owner's own columns. It must give true or false, never NULL. */
export interface OnOwner extends LeafScope {
  onOwner(column: (attribute: string) => Sql): Sql;
}

interface Measures {
  /** How many leaves the condition has as SQL, where a shared part is spelt out each time. */
  size: number;
  /** How deeply its parts are nested. */
  height: number;
}

type Branch<Leaf> = Measures &
  (
    | { all: Condition<Leaf>[] }
    | { any: Condition<Leaf>[] }
    | { not: Condition<Leaf> }
  );

/** Something that is true or false of an owner, and never unknown. */
export type Condition<Leaf = HasRow | OnOwner> = boolean | Branch<Leaf> | Leaf;

export const isBranch = <Leaf>(
  condition: Condition<Leaf>,
): condition is Branch<Leaf> =>
  typeof condition === 'object' && 'size' in condition!;

export const isHasRow = (condition: Condition): condition is HasRow =>
  typeof condition === 'object' && 'typeIds' in condition;

export function getParts<Leaf>(branch: Branch<Leaf>): Condition<Leaf>[] {
  if ('not' in branch) return [branch.not];
  return 'all' in branch ? branch.all : branch.any;
}

export const getSize = <Leaf>(condition: Condition<Leaf>): number =>
  isBranch(condition) ? condition.size : Number(typeof condition !== 'boolean');

function measure<Leaf>(parts: Condition<Leaf>[]): Measures {
  let [size, height] = [0, 1];
  for (const part of parts) {
    size += getSize(part);
    if (isBranch(part)) height = Math.max(height, part.height + 1);
  }
  return { size, height };
}

export function all<Leaf = HasRow | OnOwner>(
  conditions: Condition<NoInfer<Leaf>>[],
): Condition<Leaf> {
  const open = conditions.filter((each) => each !== true);
  if (open.includes(false)) return false;
  return open.length > 1 ? { all: open, ...measure(open) } : (open[0] ?? true);
}

export function any<Leaf = HasRow | OnOwner>(
  conditions: Condition<NoInfer<Leaf>>[],
): Condition<Leaf> {
  const open = conditions.filter((each) => each !== false);
  if (open.includes(true)) return true;
  return open.length > 1 ? { any: open, ...measure(open) } : (open[0] ?? false);
}

export function not<Leaf = HasRow | OnOwner>(
  condition: Condition<NoInfer<Leaf>>,
): Condition<Leaf> {
  if (typeof condition === 'boolean') return !condition;
  return isBranch(condition) && 'not' in condition
    ? condition.not
    : { not: condition, ...measure([condition]) };
}

/** Keeps a test's operands out of logs, because what a secret is compared with may be its value. */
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

/** Replaces each leaf. `done` remembers the parts that have been replaced, so that shared parts stay shared. */
export function mapLeaves(
  condition: Condition,
  replace: (leaf: HasRow | OnOwner) => Condition,
  done = new WeakMap<object, Condition>(),
): Condition {
  if (typeof condition === 'boolean') return condition;
  if (!isBranch(condition)) return replace(condition);
  if (!done.has(condition)) {
    const parts = getParts(condition).map((part) =>
      mapLeaves(part, replace, done),
    );
    if ('not' in condition) done.set(condition, not(parts[0]));
    else done.set(condition, 'all' in condition ? all(parts) : any(parts));
  }
  return done.get(condition)!;
}

const movedParts = new WeakMap<AncestorStore, WeakMap<object, Condition>>();

/** Turns a condition on an ancestor store's owners into one on their descendants. Leaves about higher stores stay as they are. */
export function onAncestor(
  ancestor: AncestorStore,
  condition: Condition,
): Condition {
  if (!movedParts.has(ancestor)) movedParts.set(ancestor, new WeakMap());
  return mapLeaves(
    condition,
    (leaf) => (leaf.ancestor ? leaf : { ...leaf, ancestor }),
    movedParts.get(ancestor),
  );
}

/** The conditions that must all hold. */
export function getConjuncts(condition: Condition): Condition[] {
  if (condition === true) return [];
  return isBranch(condition) && 'all' in condition
    ? condition.all.flatMap(getConjuncts)
    : [condition];
}

/** For the condition and each part of it, how many times it is used. */
export function countUses(condition: Condition): Map<Condition, number> {
  const uses = new Map<Condition, number>();
  function visit(part: Condition): void {
    const count = uses.get(part) ?? 0;
    uses.set(part, count + 1);
    if (count === 0 && isBranch(part)) getParts(part).forEach(visit);
  }
  visit(condition);
  return uses;
}

export const getLeaves = (condition: Condition): (HasRow | OnOwner)[] =>
  [...countUses(condition).keys()].filter(
    (part): part is HasRow | OnOwner =>
      typeof part === 'object' && !isBranch(part),
  );

/** Beyond these, AND and OR would come near SQLite's limits on its parser's stack and on the depth of an expression. */
const MAX_NESTED_HEIGHT = 4;
const MAX_NESTED_PARTS = 50;

/** A condition as SQL. `buildLeaf` must give true or false, never NULL. */
export function buildBooleanSql<Leaf>(
  condition: Condition<Leaf>,
  buildLeaf: (leaf: Leaf) => Sql,
): Sql {
  const build = (part: Condition<Leaf>): Sql =>
    buildBooleanSql(part, buildLeaf);
  if (typeof condition === 'boolean') return condition ? TRUE : FALSE;
  if (!isBranch(condition)) return buildLeaf(condition);
  const parts = getParts(condition);
  if (condition.height > MAX_NESTED_HEIGHT || parts.length > MAX_NESTED_PARTS)
    return buildFlatSql(condition, build);
  return 'not' in condition
    ? sql`NOT (${build(condition.not)})`
    : sql`(${join(parts.map(build), 'all' in condition ? ' AND ' : ' OR ')})`;
}

/**
 * Spells a deep or wide condition as one CASE. Each part but the largest becomes a WHEN that may decide the answer, and
 * the largest continues the same CASE. Only the smaller parts nest, so the depth is at most the logarithm of the size.
 */
function buildFlatSql<Leaf>(
  condition: Branch<Leaf>,
  build: (part: Condition<Leaf>) => Sql,
): Sql {
  const cases: Sql[] = [];
  let rest: Condition<Leaf> = condition;
  // The answer for the whole condition if `rest` holds.
  let answer = 1;
  while (isBranch(rest)) {
    const parts: Condition<Leaf>[] = getParts(rest);
    const largest = parts.reduce(
      (best, part, at) => (getSize(part) >= getSize(parts[best]) ? at : best),
      0,
    );
    for (const part of parts.toSpliced(largest, 1))
      cases.push(
        'all' in rest
          ? sql`WHEN NOT ${build(part)} THEN ${1 - answer}`
          : sql`WHEN ${build(part)} THEN ${answer}`,
      );
    if ('not' in rest) answer = 1 - answer;
    rest = parts[largest];
  }
  cases.push(sql`WHEN ${build(rest)} THEN ${answer}`);
  return sql`(CASE ${join(cases, ' ')} ELSE ${1 - answer} END = 1)`;
}
