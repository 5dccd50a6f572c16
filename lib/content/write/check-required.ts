import type { Problem } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { listSubtree, type FieldNode } from '../../fields/tree';
import { listControllingFields } from '../../fields/tree/when';
import type { DamagedValue } from '../../types/bag';
import type { Draft } from './draft';
import { applies, resolveField } from '../read/resolve';
import { walkSubfields, getJsonAt } from '../json/subfields';
import type { OwnerState } from '../owner-state';

const isBlank = (value: unknown): boolean =>
  value === undefined ||
  value === null ||
  value === '' ||
  (Array.isArray(value) && value.length === 0);

/** A required field or subfield that has no effective value. */
interface MissingValue {
  path: string;
  /** Inside a list, this identifies the missing value when its item moves to another index. */
  inItem?: string;
}

/**
 * Finds where a field or its subfields are required and have no effective value. A damaged value is not a missing
 * one.
 */
export function findMissingValues(
  node: FieldNode,
  state: OwnerState,
): MissingValue[] {
  if (!applies(node, state)) return [];
  const damaged: DamagedValue[] = [];
  const json = resolveField(node, state, {
    as: 'json',
    reveal: true,
    skipUnreadable: true,
    damaged,
  });
  if (damaged.length > 0) return [];
  const missing: MissingValue[] =
    node.options.required && isBlank(json) ? [{ path: node.path }] : [];
  for (const { field, value, steps } of node.item
    ? walkSubfields(node, json)
    : []) {
    if (!field.options.required || !isBlank(value)) continue;
    missing.push({
      // The keys of a secret map are secret too.
      path: node.secret ? field.path : [node.path, ...steps].join('.'),
      inItem:
        node.format === 'array'
          ? JSON.stringify([getJsonAt(json, [steps[0]]), steps.slice(1)])
          : undefined,
    });
  }
  return missing;
}

/** Finds the required fields that a write would leave with no value. Those that it doesn't touch are passed over. */
export function findRequiredProblems(draft: Draft): Problem[] {
  const { before, after, named, demanded, touched } = draft;
  // A value that was refused, or that has a refused part, is not also reported as missing.
  const refused = draft.listPathsAboveProblems();
  for (const { path } of draft.problems) refused.add(path);
  function findNewlyMissing(node: FieldNode): MissingValue[] {
    if (named.has(node) || demanded.has(node))
      return findMissingValues(node, after);
    const related = [node, ...listControllingFields(node)].flatMap((each) => [
      ...listSubtree(each),
      ...each.ancestors,
    ]);
    if (!related.some((each) => touched.has(each))) return [];
    const missing = findMissingValues(node, after);
    const old = new Set(
      missing.length > 0
        ? findMissingValues(node, before).flatMap(({ path, inItem }) => [
            path,
            inItem ?? path,
          ])
        : [],
    );
    return missing.filter(
      ({ path, inItem }) => !old.has(path) && !old.has(inItem ?? path),
    );
  }
  return after.tree.required
    .flatMap(findNewlyMissing)
    .filter((each) => !refused.has(each.path))
    .map(({ path }) => createProblem(path, { reason: 'required' }));
}
