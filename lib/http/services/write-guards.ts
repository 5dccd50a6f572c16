// The checks that the REST API and the form add to the store's own, so that the outcome of a write doesn't reveal
// something that the caller may not see.
import {
  ContentValidationError,
  throwIfProblems,
  type Problem,
} from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { toCanonicalText } from '../../fields/codecs';
import { getValueAt } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import { isValidationError } from '../request/http-errors';
import type { StoreCall } from '../request/store-call';
import type { Owner } from './owners';
import { findHiddenKeys } from './references';

/** A fake bag has no store, so the name in the URL stands in. */
const getStoreName = ({ store, name }: StoreCall): string =>
  store?.name ?? name;

/** Refuses a write to any of these fields that is locked. The store would accept an unchanged value, and so confirm a guess. */
export function refuseLocked(call: StoreCall, fields: FieldNode[]): void {
  throwIfProblems(
    getStoreName(call),
    fields
      .filter(({ locked }) => locked)
      .map(({ path }) => createProblem(path, { reason: 'lockedForClient' })),
  );
}

/** Lists the key in each item of a value. An item that is no key gives `undefined`, and the store will refuse it. */
const listKeys = (
  { codec }: FieldNode,
  value: unknown,
): (string | undefined)[] =>
  [value]
    .flat()
    .map((item) =>
      typeof item === 'string' || typeof item === 'number'
        ? toCanonicalText(codec, String(item))
        : undefined,
    );

/** Loads the keys that the caller can read in a field now. */
async function loadVisibleKeys(
  call: StoreCall,
  { id, bag }: Owner,
  field: FieldNode,
): Promise<Set<string | undefined>> {
  if (!(await call.may('read', id).allows(field.path))) return new Set();
  const { content } = await bag.snapshot({
    as: 'json',
    fresh: true,
    skipDamaged: true,
    inapplicable: true,
  });
  return new Set(listKeys(field, getValueAt(content, field.path)));
}

/** The store would refuse such an array too, but only after each of its keys had been looked up here. */
async function refuseTooManyItems(
  call: StoreCall,
  { bag, tree }: Owner,
  { path }: FieldNode,
  value: unknown,
): Promise<void> {
  if (!Array.isArray(value) || value.length <= tree.registry.limits.items)
    return;
  const problems = await bag.validate({ [path]: value }, { as: 'json' });
  throwIfProblems(
    getStoreName(call),
    problems.filter(({ code }) => code === 'LIMIT_EXCEEDED'),
  );
}

/**
 * Refuses a new reference to a record that the application hides from the caller, in the words that the store has for
 * a record that doesn't exist.
 */
export async function refuseHiddenRecords(
  call: StoreCall,
  owner: Owner,
  values: [FieldNode, unknown][],
): Promise<void> {
  const problems: Problem[] = [];
  for (const [node, value] of values) {
    const model = node.options.references;
    if (model === undefined) continue;
    await refuseTooManyItems(call, owner, node, value);
    const keys = listKeys(node, value);
    const given = keys.flatMap((key) => key ?? []);
    const hidden = await findHiddenKeys(call, node, owner.id, given);
    if (hidden.size === 0) continue;
    const visible = await loadVisibleKeys(call, owner, node);
    keys.forEach((key, index) => {
      if (key === undefined || !hidden.has(key) || visible.has(key)) return;
      const path = Array.isArray(value) ? `${node.path}.${index}` : node.path;
      problems.push(createProblem(path, { reason: 'missingRecord', model }));
    });
  }
  throwIfProblems(getStoreName(call), problems);
}

/** Awaits a write. If it fails, its error names no field that the caller may neither read nor write. */
export async function withholdingPaths<Result>(
  call: StoreCall,
  { id, fields }: Owner,
  write: Promise<Result>,
): Promise<Result> {
  try {
    return await write;
  } catch (error) {
    if (!isValidationError(error)) throw error;
    const [read, mayWrite] = [call.may('read', id), call.may('write', id)];
    const visible: Problem[] = [];
    for (const problem of error.errors) {
      const path = fields.findClosest(problem.path)?.path;
      if (!path || (await read.allows(path)) || (await mayWrite.allows(path)))
        visible.push(problem);
    }
    if (visible.length === error.errors.length) throw error;
    throw new ContentValidationError(getStoreName(call), [
      ...visible,
      createProblem('', { reason: 'withheld' }),
    ]);
  }
}
