// Turns the values that a caller gives into stored values, before any encryption. A value that doesn't fit its field
// adds to a list of problems and gives `undefined`, so that one write can report all of its problems.
import type { Problem } from '../../models/errors';
import { isStorable } from '../../models/formats';
import { createProblem, type ProblemDetail } from '../../models/problems';
import { getCallName } from '../fields/calls';
import { describeWrongType, encode } from '../fields/codecs';
import type { Cast, Spelling } from '../fields/definition';
import {
  hasUnfitNumber,
  isPlainObject,
  parseJson,
  printJson,
} from '../fields/json';
import {
  getJsonShape,
  clip,
  isWithin,
  listSubtree,
  stepInto,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import { storedToJson } from './json/subfields';
import { getCast, getObjectCast } from './owner-state';
import type { StoredValue } from './stored-values';

/** JSON's escapes for NUL and for half of a surrogate pair. PostgreSQL can't search a text that has one. */
const UNSEARCHABLE = /(?<!\\)(\\\\)*\\u(0000|d[89a-f])/;

function report(
  problems: Problem[],
  path: string,
  detail: ProblemDetail,
): undefined {
  problems.push(createProblem(path, detail));
}

export function findKeyProblem(key: string, path: string): Problem | undefined {
  return key !== '__proto__' && isStorable(key)
    ? undefined
    : createProblem(path, { reason: 'forbiddenKey' });
}

export function findSizeProblem(
  tree: Tree,
  text: string,
  path: string,
): Problem | undefined {
  const limit = tree.registry.limits.valueBytes;
  // A UTF-16 unit takes three bytes at most, so short texts need no counting.
  const fits =
    text.length * 3 <= limit ||
    (text.length <= limit && Buffer.byteLength(text) <= limit);
  return fits
    ? undefined
    : createProblem(path, { reason: 'valueTooLarge', limit });
}

export function findItemLimitProblem(
  tree: Tree,
  path: string,
  length: number,
): Problem | undefined {
  const limit = tree.registry.limits.items;
  return length <= limit
    ? undefined
    : createProblem(path, { reason: 'tooManyItems', limit });
}

/** Describes the error that a field's cast threw. Its message is left out for a secret, because it may quote the value. */
export function describeCastError(
  node: FieldNode,
  error: unknown,
  isSecret = listSubtree(node).some(({ secret }) => secret),
): ProblemDetail {
  return {
    reason: 'refusedByCast',
    cast: getCallName(node.options.cast)!,
    explanation:
      error instanceof Error && !isSecret ? error.message : undefined,
  };
}

/** Whether a value names children, and can't be one of the cast's own values, because those aren't plain objects. */
function isPatch(cast: Cast, { children }: FieldNode, value: unknown): boolean {
  if (!isPlainObject(value)) return false;
  const keys = Object.keys(value);
  const isChild = (key: string): boolean =>
    children.some(({ name }) => isWithin(key, name));
  if (!keys.every(isChild)) return false;
  try {
    return keys.length === 0 || !isPlainObject(cast.decode({ ...value }));
  } catch {
    return true;
  }
}

/**
 * Applies an object's cast, which turns the application's value into the values of the object's children. With
 * `mayBePatch`, the value may give some of the children directly.
 */
export function encodeObject(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  problems: Problem[],
  { path = node.path, mayBePatch = false } = {},
): { children: unknown } | undefined {
  const cast = getObjectCast(tree, node);
  if (!cast || (mayBePatch && isPatch(cast, node, value)))
    return { children: value };
  try {
    // Most casts only read properties, and would take a stray string or number for an empty object.
    const children: unknown = cast.encode(value);
    const isLost =
      typeof value !== 'object' &&
      isPlainObject(children) &&
      Object.values(children).every((each) => each === undefined);
    if (isPlainObject(children) && !isLost) return { children };
  } catch (error) {
    return report(problems, path, describeCastError(node, error));
  }
  return report(problems, path, {
    reason: 'wrongCastResult',
    cast: getCallName(node.options.cast)!,
    expected: 'a plain object',
  });
}

/** Gives the JSON text of one item of a list of objects, of a map, or of an object inside either. */
function encodeJsonObject(
  tree: Tree,
  node: FieldNode,
  given: unknown,
  as: Spelling,
  problems: Problem[],
  path: string,
): string | undefined {
  const isText = as === 'text' && typeof given === 'string';
  const encoded =
    as === 'value'
      ? encodeObject(tree, node, given, problems, { path })
      : { children: isText ? parseJson(given) : given };
  if (!encoded) return undefined;
  const value = encoded.children;
  if (!isPlainObject(value))
    return report(problems, path, {
      reason: isText ? 'notObjectText' : 'notObject',
    });
  if (isText && hasUnfitNumber(given))
    return report(problems, path, { reason: 'roundedNumber' });
  const known = problems.length;
  // The keys are stored in the order of the subfields.
  const json = new Map<string, unknown>(
    node.children.map(({ name }) => [name, undefined]),
  );
  for (const [key, each] of Object.entries(value)) {
    if (each === undefined) continue;
    const [child, at] = [stepInto(node, key), `${path}.${clip(key)}`];
    const problem = child
      ? findKeyProblem(key, path)
      : createProblem(at, { reason: 'unknownPath' });
    if (problem) problems.push(problem);
    else
      json.set(
        key,
        storedToJson(
          child!,
          encodeValue(tree, child!, each, isText ? 'json' : as, problems, at),
        ),
      );
  }
  if (problems.length > known) return undefined;
  return (
    printJson(Object.fromEntries(json)) ??
    report(problems, path, { reason: 'nestedTooDeeply' })
  );
}

/** Gives the text of a value that has no subfields. */
function encodeSingle(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  path: string,
): string | undefined {
  const { codec } = node;
  const cast = getCast(tree, node);
  let text: string | undefined;
  try {
    text = encode(codec, cast, value, as);
  } catch (error) {
    return report(problems, path, describeCastError(node, error));
  }
  if (text === undefined)
    return report(
      problems,
      path,
      cast && as === 'value'
        ? {
            reason: 'wrongCastResult',
            cast: node.registeredCast!,
            expected: codec.expected,
          }
        : describeWrongType(codec),
    );
  if (codec.kind !== 'json') return text;
  if (as === 'text' && typeof value === 'string' && hasUnfitNumber(value))
    return report(problems, path, { reason: 'roundedNumber' });
  return node.jsonField && UNSEARCHABLE.test(text)
    ? report(problems, path, { reason: 'unsearchableText' })
    : text;
}

/** Gives the text of one row: a single value, a map, or one item of an array. */
export function encodeText(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  path = node.path,
): string | undefined {
  const shape = getJsonShape(node);
  const text = shape
    ? encodeJsonObject(tree, shape, value, as, problems, path)
    : encodeSingle(tree, node, value, as, problems, path);
  const tooLarge = text !== undefined && findSizeProblem(tree, text, path);
  return tooLarge ? void problems.push(tooLarge) : text;
}

/** Gives the stored form of a field's whole value. For an object it takes only null, because the children store the rest. */
export function encodeValue(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  path = node.path,
): StoredValue | undefined {
  // The JSON text "null" spells null too, and there is one way to store null.
  const isJson = node.format !== 'array' && node.codec.kind === 'json';
  if (
    value === null ||
    (isJson &&
      as === 'text' &&
      typeof value === 'string' &&
      value.trim() === 'null')
  )
    return node.options.nullable
      ? null
      : report(problems, path, { reason: 'notNullable' });
  if (node.format !== 'array')
    return encodeText(tree, node, value, as, problems, path);
  if (!Array.isArray(value))
    return report(problems, path, { reason: 'notArray' });
  const tooLong = findItemLimitProblem(tree, path, value.length);
  if (tooLong) return void problems.push(tooLong);
  const texts = Array.from(value, (item, index) =>
    encodeText(tree, node, item, as, problems, `${path}.${index}`),
  );
  return texts.includes(undefined) ? undefined : (texts as string[]);
}
