// What the compilers of filters, searches and sorts have in common: their context, and the checks of what they name.
import { ContentError } from '../../../models/errors';
import type { FieldNode, Tree } from '../../fields/tree';
import type { Dialect } from '../../sql/dialects/dialect';
import type { OwnerTable } from '../../sql/tables/owner-table';
import type { ValueTest } from './comparisons';
import type { Condition } from './conditions';
import type { FallbackOptions } from './inheritance';

/** What holds for all parts of one query. */
export interface FilterContext extends FallbackOptions {
  tree: Tree;
  dialect: Dialect;
  /** The model's table, if the store has a model. */
  owners?: OwnerTable;
}

/** The condition that a test makes of one field, whether that is stored as rows or inside JSON. */
export type BuildCondition = <Leaf>(subject: Subject<Leaf>) => Condition<Leaf>;

/** The field that a filter's operators test. Each method gives a condition on its effective value. */
export interface Subject<Leaf> {
  readonly node: FieldNode;
  /** Its single value passes. */
  value(test: ValueTest): Condition<Leaf>;
  /** An item of its array passes. */
  item(test: ValueTest): Condition<Leaf>;
  hasItems(): Condition<Leaf>;
  /** It has a value other than null. */
  hasValue(): Condition<Leaf>;
  /** The owner itself stores a value for it. */
  isStored(): Condition<Leaf>;
  /** The subject for a child of its object, or for the value under a key of its map. */
  child(step: string, node: FieldNode): Subject<Leaf>;
  /** One item of its list of objects meets a condition. */
  some(build: BuildCondition): Condition<Leaf>;
}

/** Names one of the owner's attributes in `sort` or `searchIn`, even if a field has the same name. It is not public. */
export class AttributeName {
  constructor(readonly name: string) {}
}

/** The attribute that a path stands for, if any. A field wins over an attribute, and an owner with no model has only `id`. */
export function findAttribute(
  { tree, owners }: FilterContext,
  path: string | AttributeName,
): string | undefined {
  const isExplicit = path instanceof AttributeName;
  const name = isExplicit ? path.name : path;
  const exists = owners
    ? Object.hasOwn(owners.model.getAttributes(), name)
    : name === 'id';
  return exists && (isExplicit || !tree.byPath.has(name)) ? name : undefined;
}

export function createFilterError(
  where: { model: string; path?: string },
  message: string,
): ContentError {
  return new ContentError('INVALID_FILTER', message, {
    model: where.model,
    path: where.path,
  });
}

/** Refuses a field whose values the database can't read. */
export function checkReadable(node: FieldNode): void {
  if (node.options.encrypted)
    throw createFilterError(
      node,
      `is encrypted, so the database can't filter or sort by it`,
    );
}
