import type { Problem } from '../../models/errors';
import { isStorable } from '../../models/formats';
import { encode } from '../fields/codecs';
import type { Spelling } from '../fields/definition';
import {
  hasUnfitNumber,
  isRecord,
  parseJson,
  printJson,
  UNFIT_NUMBER,
} from '../fields/json';
import { clip, stepInto, type FieldNode, type Tree } from '../fields/tree';
import { storedToJson, getRecordField } from './json/subfields';
import { castRefusal, encodeObject } from './object-cast';
import type { StoredValue } from './stored-values';
import { getCast } from './owner-state';

export const NOT_NULLABLE = `can't be null: make the field nullable, or reset it`;

/** JSON's escapes for NUL and for half of a surrogate pair. PostgreSQL can't search a text that has one. */
const UNSEARCHABLE = /(?<!\\)(\\\\)*\\u(0000|d[89a-f])/;

export function findKeyProblem(key: string, path: string): Problem | undefined {
  if (key !== '__proto__' && isStorable(key)) return undefined;
  return {
    code: 'INVALID_VALUE',
    path,
    message: `can't have __proto__ as a key, or a key with a NUL character or lone surrogate`,
  };
}

/** The JSON text of one item of a list of objects, of a map, or of an object inside either. */
function encodeRecord(
  tree: Tree,
  node: FieldNode,
  given: unknown,
  as: Spelling,
  problems: Problem[],
  path: string,
): string | undefined {
  const fail = (message: string): undefined => {
    problems.push({ code: 'INVALID_VALUE', path, message });
  };
  const isText = as === 'text' && typeof given === 'string';
  const encoded =
    as === 'value'
      ? encodeObject(tree, node, given, problems, { path })
      : { children: isText ? parseJson(given) : given };
  if (!encoded) return undefined;
  const value = encoded.children;
  if (!isRecord(value))
    return fail(
      isText ? 'must be the JSON text of an object' : 'must be a plain object',
    );
  if (isText && hasUnfitNumber(given)) return fail(UNFIT_NUMBER);
  const known = problems.length;
  const json = new Map<string, unknown>(
    node.children.map(({ name }) => [name, undefined]),
  );
  for (const [key, each] of Object.entries(value)) {
    if (each === undefined) continue;
    const [child, at] = [stepInto(node, key), `${path}.${clip(key)}`];
    const problem = child
      ? findKeyProblem(key, path)
      : {
          code: 'UNKNOWN_PATH' as const,
          path: at,
          message:
            'is not a field: check its spelling, or add it with define() or migrate()',
        };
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
  return printJson(Object.fromEntries(json)) ?? fail('is nested too deeply');
}

export function findSizeProblem(
  tree: Tree,
  text: string,
  path: string,
): Problem | undefined {
  const { valueBytes } = tree.registry.limits;
  // A UTF-16 unit takes three bytes at most, so short texts need no counting.
  if (
    text.length * 3 <= valueBytes ||
    (text.length <= valueBytes && Buffer.byteLength(text) <= valueBytes)
  )
    return undefined;
  return {
    code: 'LIMIT_EXCEEDED',
    path,
    message: `is larger than ${valueBytes} bytes (limits.valueBytes)`,
  };
}

/** The stored text of a single value or an item, before any encryption. It adds a problem instead of throwing. */
export function encodeText(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  path = node.path,
): string | undefined {
  const record = getRecordField(node);
  const text = record
    ? encodeRecord(tree, record, value, as, problems, path)
    : encodeSingle(tree, node, value, as, problems, path);
  const tooLarge = text !== undefined && findSizeProblem(tree, text, path);
  return tooLarge ? void problems.push(tooLarge) : text;
}

function encodeSingle(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  path: string,
): string | undefined {
  const fail = (message: string): undefined => {
    problems.push({ code: 'INVALID_VALUE', path, message });
  };
  const cast = getCast(tree, node);
  let text: string | undefined;
  try {
    text = encode(node.codec, cast, value, as);
  } catch (error) {
    return fail(castRefusal(node, error));
  }
  if (text === undefined) {
    return fail(
      cast && as === 'value'
        ? `must be a value that the cast "${node.registeredCast}" encodes as ${node.codec.expected}`
        : `must be ${node.codec.expected}`,
    );
  }
  const isJsonText =
    node.codec.kind === 'json' && as === 'text' && typeof value === 'string';
  if (isJsonText && hasUnfitNumber(value)) return fail(UNFIT_NUMBER);
  if (node.jsonField && node.codec.kind === 'json' && UNSEARCHABLE.test(text))
    return fail(
      `can't hold a NUL character or a lone surrogate inside a list or a map`,
    );
  return text;
}

export function findItemLimitProblem(
  tree: Tree,
  path: string,
  length: number,
): Problem | undefined {
  const { items } = tree.registry.limits;
  if (length <= items) return undefined;
  return {
    code: 'LIMIT_EXCEEDED',
    path,
    message: `has more than ${items} items (limits.items)`,
  };
}

/** The slot for a field's value. Of an object's values it takes only null, because its children store the rest. */
export function encodeValue(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  path = node.path,
): StoredValue | undefined {
  const fail = (message: string): undefined => {
    problems.push({ code: 'INVALID_VALUE', path, message });
  };
  // The JSON text "null" spells null too, and there is one way to store null.
  const isJson = node.format !== 'array' && node.codec.kind === 'json';
  if (
    value === null ||
    (isJson &&
      as === 'text' &&
      typeof value === 'string' &&
      value.trim() === 'null')
  ) {
    return node.options.nullable ? null : fail(NOT_NULLABLE);
  }
  if (node.format !== 'array')
    return encodeText(tree, node, value, as, problems, path);
  if (!Array.isArray(value)) return fail('must be an array');
  const tooLong = findItemLimitProblem(tree, path, value.length);
  if (tooLong) return void problems.push(tooLong);
  const texts = Array.from(value, (item, index) =>
    encodeText(tree, node, item, as, problems, `${path}.${index}`),
  );
  return texts.includes(undefined) ? undefined : (texts as string[]);
}
