// Checks a field's effective value against its rules, and against the casts of the objects in it.
import { type Problem, ContentError } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { compareDecimals } from '../../fields/codecs/decimal';
import { isPlainObject } from '../../fields/json';
import { findBrokenRules } from '../../fields/rules';
import { listSubfields, type FieldNode, listSubtree } from '../../fields/tree';
import type { DamagedValue } from '../../types/bag';
import { describeCastError } from '../encode';
import { inheritsSecret } from '../read/inheritance';
import { resolveField, type ResolveOptions } from '../read/resolve';
import { walkSubfields, resolveChildren } from '../json/subfields';
import { type OwnerState, hasObjectCast, getObjectCast } from '../owner-state';

const TEXT_KEYWORDS =
  /"(pattern|minLength|maxLength|format)":|"type":"string"|"(enum":\[|const":)"/;
const NUMBER_KEYWORDS =
  /"(minimum|maximum|exclusiveM\w+|multipleOf)":|"type":"(number|integer)"/;

/** Whether rules see a decimal or bigint as a number. They do unless they have keywords for text, such as `pattern`. */
export function rulesSeeNumber({ codec, options }: FieldNode): boolean {
  return (
    codec.kind === 'decimal' &&
    !TEXT_KEYWORDS.test(JSON.stringify(options.rules ?? {}))
  );
}

/**
 * Whether a decimal's rules have keywords for both text and numbers. The value can be only one, so some would be
 * skipped.
 */
export function mixesTextAndNumber(node: FieldNode): boolean {
  return (
    node.codec.kind === 'decimal' &&
    !rulesSeeNumber(node) &&
    NUMBER_KEYWORDS.test(JSON.stringify(node.options.rules))
  );
}

/**
 * Gives the number that rules see for a decimal. When the decimal must be rounded, the result is nudged towards
 * it, so that 100.00000000000000000001 still breaks `maximum: 100`.
 */
function toComparableNumber(text: string): number {
  const nearest = Number(text);
  return (
    nearest +
    compareDecimals(text, String(nearest)) * Math.abs(nearest) * Number.EPSILON
  );
}

function prepareForRules(node: FieldNode, value: unknown): unknown {
  if (node.item && typeof value === 'object' && value !== null) {
    const items = value as Record<string, unknown>;
    for (const key of Object.keys(items))
      items[key] = prepareForRules(node.item, items[key]);
  } else if (node.format === 'object' && isPlainObject(value)) {
    for (const child of node.children) {
      if (Object.hasOwn(value, child.name))
        value[child.name] = prepareForRules(child, value[child.name]);
    }
  } else if (rulesSeeNumber(node)) {
    const convert = (text: unknown): unknown =>
      typeof text === 'string' ? toComparableNumber(text) : text;
    return Array.isArray(value) ? value.map(convert) : convert(value);
  }
  return value;
}

/** Whether a field or any of its subfields has rules. */
export const hasRules = (node: FieldNode): boolean =>
  node.options.rules !== undefined ||
  listSubfields(node).some(({ options }) => options.rules);

/** Checks a field's JSON against its rules, and each value inside against those of its subfield. */
export function findJsonRuleProblems(
  node: FieldNode,
  json: unknown,
): Problem[] {
  const checked = prepareForRules(node, json);
  // The keys inside a secret JSON value are secret too.
  const hidesSteps = node.secret && node.codec.kind === 'json';
  const problems: Problem[] = [];
  for (const { field, value, steps: start } of [
    { field: node, value: checked, steps: [] },
    ...(node.item ? walkSubfields(node, checked) : []),
  ]) {
    const { rules } = field.options;
    if (!rules || value === undefined || value === null) continue;
    for (const { steps, detail } of findBrokenRules(rules, value)) {
      const path = hidesSteps
        ? field.path
        : [node.path, ...start, ...steps].join('.');
      problems.push(createProblem(path, detail));
      // Each further item could take as long.
      if (detail.reason === 'slowRuleCheck') return problems;
    }
  }
  return problems;
}

/** Checks a field's effective value, secret or not, against its rules. Rules are not applied to null. */
export function findRuleProblems(
  node: FieldNode,
  state: OwnerState,
  { skipDamaged }: Pick<ResolveOptions, 'skipDamaged'> = {},
): Problem[] {
  if (!hasRules(node)) return [];
  const damaged: DamagedValue[] = [];
  const value = resolveField(node, state, {
    as: 'json',
    reveal: true,
    skipDamaged,
    damaged,
  });
  // A damaged child that was skipped is not missing.
  return findJsonRuleProblems(node, value).filter(
    ({ path }) => !damaged.some((each) => each.path === path),
  );
}

/** Whether a field is an object with a cast, or holds one in its items. */
const holdsObjectCast = (node: FieldNode): boolean =>
  hasObjectCast(node) || listSubfields(node).some(hasObjectCast);

/** Decodes and encodes each object with a cast, so that a write to one child can't leave what the cast refuses. */
export function findObjectCastProblems(
  node: FieldNode,
  state: OwnerState,
): Problem[] {
  if (!holdsObjectCast(node)) return [];
  const { tree } = state;
  const json = resolveField(node, state, {
    as: 'json',
    reveal: true,
    skipDamaged: true,
  });
  return [
    { field: node, value: json, steps: [] },
    ...(node.item ? walkSubfields(node, json) : []),
  ].flatMap(({ field, value, steps }): Problem[] => {
    const cast = getObjectCast(tree, field);
    if (!cast || !isPlainObject(value)) return [];
    let children: unknown;
    try {
      children = resolveChildren(tree, field, value, {
        as: 'value',
        defaults: false,
      });
      cast.encode(cast.decode(children));
      return [];
    } catch (error) {
      if (error instanceof ContentError && children === undefined) throw error;
      // A child that can't be decoded has a problem of its own.
      if (children === undefined) return [];
      const isSecret = listSubtree(node).some(
        (each) => each.secret || inheritsSecret(each, state),
      );
      // The keys of a secret map are secret too.
      const path = isSecret ? field.path : [node.path, ...steps].join('.');
      return [createProblem(path, describeCastError(field, error, isSecret))];
    }
  });
}
