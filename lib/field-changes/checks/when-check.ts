import type { TypeRow } from '../../../models/rows';
import { isStorable } from '../../../models/formats';
import {
  isWithin,
  parseOptions,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import { MAX_CLAUSES, toWhenText } from '../../fields/tree/when';
import { printOptions } from '../plan/apply-definitions';
import type { TypeDiff } from '../type-diff';

const MAX_VALUES = 1000;

function findControllingFieldProblem(
  field: FieldNode,
  values: unknown[],
): string | undefined {
  const { format, codec, secret, options, path } = field;
  if (
    format === 'array' ||
    format === 'object' ||
    codec.kind === 'json' ||
    secret ||
    options.defaultFrom
  )
    return `can't depend on "${path}": a field in "when" must hold a single value, and can't be JSON, be a secret or have a computed default`;
  return values.some((value) => toWhenText(field, value) === undefined)
    ? `needs each value for "${path}" in its "when" to be ${codec.expected}`
    : undefined;
}

/** What is wrong with a field's `when`, as far as the fields alone can tell. */
export function findWhenProblem(
  tree: Tree,
  node: FieldNode,
): string | undefined {
  const { when } = node.options;
  if (!when) return undefined;
  if (tree.circular.has(node))
    return `has a "when" that leads into a cycle, or through more than ${MAX_CLAUSES} conditions`;
  if (node.ancestors.some(({ options }) => options.default === null))
    return `can't have "when" inside an object whose default is null: give "when" to that object`;
  const isValue = (value: unknown): boolean =>
    typeof value === 'string'
      ? isStorable(value)
      : value === null || typeof value !== 'object';
  const lists = Object.values(when).map((given) => [given].flat());
  if (
    lists.length === 0 ||
    lists.some(
      (values) =>
        values.length === 0 ||
        values.length > MAX_VALUES ||
        !values.every(isValue),
    )
  )
    return `needs "when" to give each path or attribute a value, or an array of 1 to ${MAX_VALUES} values`;
  return node.clauses
    .map(
      ({ name, field }) =>
        field && findControllingFieldProblem(field, [when[name]].flat()),
    )
    .find(Boolean);
}

/** An edit of one field may break the `when` of another. These are the faults that the edit would add. */
export function findNewWhenProblems(
  diff: TypeDiff,
  findProblem: (tree: Tree, node: FieldNode) => string | undefined,
): { path: string; message: string }[] {
  return [...diff.after.values()].flatMap((row) => {
    const node = String(row.options).includes('"when"')
      ? diff.newNode(row)
      : undefined;
    const message =
      node?.options.when && findProblem(diff.newTree(row.tenant), node);
    const old = diff.oldNode(row);
    return message &&
      !(
        old?.options.when &&
        message === findProblem(diff.oldTree(row.tenant), old)
      )
      ? { path: node.path, message }
      : [];
  });
}

/** Has each `when` that names a field, or something in it, follow the field to its new path. */
export function followRename(
  rows: TypeRow[],
  { path, row: { tenant } }: FieldNode,
  newPath: string,
): TypeRow[] {
  const isMoved = (name: string): boolean => isWithin(name, path);
  return rows.map((row) => {
    const options = parseOptions(row);
    const entries = Object.entries(options?.when ?? {});
    if (
      (tenant !== '' && tenant !== row.tenant) ||
      !entries.some(([name]) => isMoved(name))
    )
      return row;
    const when = Object.fromEntries(
      entries.map(([name, values]) => [
        isMoved(name) ? newPath + name.slice(path.length) : name,
        values,
      ]),
    );
    return { ...row, options: printOptions({ ...options, when })! };
  });
}
