// Validates a draft against everything that one owner's content decides: `when`, `locked`, rules, casts, `enumFrom`,
// validators and `required`. lib/values checks `unique` and `references`, which need the database.
import { isEqual, once } from 'lodash';
import { ContentError, type Problem } from '../../../models/errors';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import { getCallArgs, getCallName, listValidators } from '../../fields/calls';
import { decode } from '../../fields/codecs';
import { listSubtree, type FieldNode } from '../../fields/tree';
import { listClauses } from '../../fields/tree/when';
import { exceedsDefaultsLimit } from '../json/defaults-limit';
import type { Draft } from './draft';
import { encodeText } from '../encode';
import {
  applies,
  resolveContent,
  resolveField,
  storesValue,
  type Content,
} from '../read/resolve';
import { findRequiredProblems } from './check-required';
import { findRuleProblems, findObjectCastProblems } from './check-values';
import { isList } from '../stored-values';
import {
  createOwnerContext,
  hasObjectCast,
  ignoreWhen,
  type OwnerState,
} from '../owner-state';
import { readStoredValue } from '../decode';

/** Refuses a value for a field that wouldn't apply after the write. It also puts back the stored values of such fields that a replace has unset. */
function enforceWhen(draft: Draft): void {
  const { before, after, written, swept } = draft;
  for (const node of written) {
    if (applies(node, after)) continue;
    const names = listClauses(node).map(({ name }) => name);
    draft.fail(node.path, {
      reason: 'inapplicable',
      names: [...new Set(names)],
    });
  }
  for (const node of [...swept]) {
    const storedValue = before.stored.get(node.id);
    if (
      storedValue !== undefined &&
      !written.has(node) &&
      !applies(node, after)
    )
      draft.putSealed(node, storedValue);
  }
}

/**
 * Refuses a change to a locked field. A write may repeat the field's effective value, so that `replace(await
 * all())` works, and then that part of the write is undone.
 */
function enforceLockedFields(draft: Draft): void {
  const { before, after, touched } = draft;
  const resolve = (node: FieldNode, state: OwnerState): unknown =>
    resolveField(node, ignoreWhen(state), {
      as: 'text',
      reveal: true,
      skipDamaged: true,
    });
  for (const node of after.tree.locked) {
    const nodes = listSubtree(node);
    if (![...nodes, ...node.ancestors].some((each) => touched.has(each)))
      continue;
    if (isEqual(resolve(node, before), resolve(node, after))) {
      for (const each of nodes)
        draft.setStoredValue(each, before.stored.get(each.id));
    } else if (!node.ancestors.some(({ options }) => options.locked)) {
      draft.fail(node.path, { reason: 'locked' });
    }
  }
}

/** Asks the application for the values that `enumFrom` allows this owner, and gives their stored texts. */
export async function loadAllowedTexts(
  node: FieldNode,
  state: OwnerState,
  name: string,
): Promise<string[]> {
  const values = await state.tree.registry.find(
    'computed',
    name,
    node,
  )(createOwnerContext(state, node));
  const texts = Array.isArray(values)
    ? values.map((value) => encodeText(state.tree, node, value, 'value', []))
    : [undefined];
  if (!texts.includes(undefined)) return texts as string[];
  throw new ContentError(
    'INVALID_OPTION',
    `computed.${name} must give an array, each item ${node.codec.expected}`,
    node,
  );
}

async function findEnumProblems(
  node: FieldNode,
  state: OwnerState,
  name: string,
): Promise<Problem[]> {
  const allowed = new Set(await loadAllowedTexts(node, state, name));
  const storedValue = readStoredValue(node, state) ?? null;
  const detail: ProblemDetail = {
    reason: 'notAllowedValue',
    values: node.secret
      ? undefined
      : [...allowed].map((text) => decode(node.codec, undefined, text, 'json')),
  };
  return (isList(storedValue) ? storedValue : [storedValue]).flatMap(
    (text, index) =>
      text === null || allowed.has(text)
        ? []
        : createProblem(
            isList(storedValue) ? `${node.path}.${index}` : node.path,
            detail,
          ),
  );
}

/** Runs a field's validators until one refuses. A later one may rely on what an earlier one has checked. */
async function findValidatorProblems(
  node: FieldNode,
  state: OwnerState,
  content: () => Content,
): Promise<Problem[]> {
  for (const call of listValidators(node.options)) {
    const name = getCallName(call);
    const validator = state.tree.registry.find('validators', name, node);
    const value = resolveField(node, state, {
      reveal: true,
      skipDamaged: true,
    });
    if (value === null) return [];
    const verdict = await validator(
      value,
      { ...createOwnerContext(state, node), content: content() },
      ...getCallArgs(call),
    );
    if (verdict !== false && typeof verdict !== 'string') continue;
    const detail: ProblemDetail = verdict
      ? { reason: 'custom', message: verdict }
      : { reason: 'refusedByValidator', validator: name };
    return [createProblem(node.path, detail)];
  }
  return [];
}

/** Refuses a list or a map that its subfields' defaults would make too large. It is unset, since the other checks would read it. */
function enforceDefaultsLimit(draft: Draft): void {
  for (const node of draft.written) {
    if (
      !node.item ||
      !exceedsDefaultsLimit(node, readStoredValue(node, draft.after))
    )
      continue;
    draft.fail(node.path, { reason: 'defaultsTooLarge' });
    draft.setStoredValue(node, undefined);
  }
}

/** Runs every check on a draft, and adds what they find to its problems. */
export async function validateDraft(draft: Draft): Promise<void> {
  enforceDefaultsLimit(draft);
  if (draft.after.tree.isConditional) enforceWhen(draft);
  enforceLockedFields(draft);
  const { after, problems } = draft;
  // An object is checked only when all of its children could be written.
  const incomplete = draft.listPathsAboveProblems();
  const affected = new Set<FieldNode>();
  for (const node of draft.listChanged()) {
    affected.add(node);
    for (const ancestor of node.ancestors) affected.add(ancestor);
  }
  const content = once(() =>
    resolveContent(after, { reveal: true, skipUnreadable: true }),
  );
  for (const node of affected) {
    const { rules, enumFrom, validator } = node.options;
    if (
      !(rules || enumFrom || validator || node.item || hasObjectCast(node)) ||
      incomplete.has(node.path) ||
      !storesValue(node, after)
    )
      continue;
    let found = findRuleProblems(node, after, { skipDamaged: true });
    if (found.length === 0) found = findObjectCastProblems(node, after);
    if (enumFrom && found.length === 0)
      found = await findEnumProblems(node, after, enumFrom);
    if (validator && found.length === 0)
      found = await findValidatorProblems(node, after, content);
    for (const problem of found) problems.push(problem);
  }
  if (after.tree.required.length > 0)
    for (const problem of findRequiredProblems(draft)) problems.push(problem);
}
