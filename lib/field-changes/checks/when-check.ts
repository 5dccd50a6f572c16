// Checks each `when` against the controlling fields that it names.
import { isEqual } from 'lodash';
import type { Problem } from '../../../models/errors';
import { isStorable } from '../../../models/formats';
import { type FieldNode, type Tree } from '../../fields/tree';
import { MAX_CLAUSES, toWhenText } from '../../fields/tree/when';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import type { TypeDiff } from '../type-diff';

const MAX_VALUES = 1000;

function findControllingFieldProblem(
  field: FieldNode,
  values: unknown[],
): ProblemDetail | undefined {
  const { format, codec, secret, options, path } = field;
  if (
    format === 'array' ||
    format === 'object' ||
    codec.kind === 'json' ||
    secret ||
    options.defaultFrom
  )
    return { reason: 'unfitControllingField', name: path };
  return values.some((value) => toWhenText(field, value) === undefined)
    ? { reason: 'wrongWhenValue', name: path, expected: codec.expected }
    : undefined;
}

/** Finds a problem of a field's `when`, as far as the fields alone can tell. */
export function findWhenProblem(
  tree: Tree,
  node: FieldNode,
): ProblemDetail | undefined {
  const { when } = node.options;
  if (!when) return undefined;
  if (tree.circular.has(node))
    return { reason: 'circularWhen', limit: MAX_CLAUSES };
  if (node.ancestors.some(({ options }) => options.default === null))
    return { reason: 'whenUnderNull' };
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
    return { reason: 'malformedWhen', limit: MAX_VALUES };
  return node.clauses
    .map(
      ({ name, field }) =>
        field && findControllingFieldProblem(field, [when[name]].flat()),
    )
    .find(Boolean);
}

/** Finds the problems that an edit would add to any `when`. An edit of one field may break the `when` of another. */
export function findNewWhenProblems(
  diff: TypeDiff,
  findProblem: (tree: Tree, node: FieldNode) => ProblemDetail | undefined,
): Problem[] {
  return [...diff.after.values()].flatMap((row) => {
    const node = String(row.options).includes('"when"') && diff.newNode(row);
    if (!node || !node.options.when) return [];
    const detail = findProblem(diff.newTree(row.tenant), node);
    const old = detail && diff.oldNode(row);
    const known =
      old?.options.when && findProblem(diff.oldTree(row.tenant), old);
    return detail && !isEqual(detail, known)
      ? createProblem(node.path, detail)
      : [];
  });
}

/** Lists the values that a field's rules or its format limit it to, if they do. */
export function listChoices({
  codec,
  options,
}: FieldNode): unknown[] | undefined {
  const choices = options.rules?.enum;
  if (Array.isArray(choices)) return choices;
  return codec.kind === 'boolean' ? [true, false] : undefined;
}

const choiceTexts = new WeakMap<FieldNode, Set<unknown>>();

/** Tells whether a value in a `when` fits a field's format, and is one of its choices if it has any. */
export function canHold(field: FieldNode, value: unknown): boolean {
  const [text, choices] = [toWhenText(field, value), listChoices(field)];
  if (text === undefined || !choices) return text !== undefined;
  if (!choiceTexts.has(field))
    choiceTexts.set(
      field,
      new Set(choices.map((choice) => toWhenText(field, choice))),
    );
  return text === null || choiceTexts.get(field)!.has(text);
}

/**
 * Finds the values in a field's `when` that its controlling field can't have, as after a choice was removed. A value
 * that the field may inherit from one of the `ancestors` counts as possible.
 */
export const findStrandedValues = (
  { path, clauses, options }: FieldNode,
  ancestors: readonly Tree[],
): Problem[] =>
  clauses.flatMap(({ name, field }) => {
    if (!field) return [];
    const sources = [
      field,
      ...ancestors.flatMap(({ byPath }) => byPath.get(name) ?? []),
    ];
    const value = [options.when![name]]
      .flat()
      .find((each) => !sources.some((source) => canHold(source, each)));
    return value === undefined
      ? []
      : createProblem(path, { reason: 'whenNamesNoChoice', name, value });
  });
