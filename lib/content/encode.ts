import type { Problem, ProblemCode } from '../../models/errors';
import { encode } from '../fields/codecs';
import type { Spelling } from '../fields/definition';
import { hasUnfitNumber, UNFIT_NUMBER } from '../fields/json';
import type { FieldNode, Tree } from '../fields/tree';
import type { Slot } from './slots';
import { castOf } from './state';

export const NOT_NULLABLE = `can't be null: make the field nullable, or reset it`;

/** The stored text of a single value or an item, before any encryption. It adds a problem instead of throwing. */
export function encodeText(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
  index?: number,
): string | undefined {
  const fail = (
    message: string,
    code: ProblemCode = 'INVALID_VALUE',
  ): undefined => {
    problems.push({
      code,
      path: index === undefined ? node.path : `${node.path}.${index}`,
      message,
    });
  };
  const cast = castOf(tree, node);
  let text: string | undefined;
  try {
    text = encode(node.codec, cast, value, as);
  } catch (error) {
    // The cast's own message is left out for a secret, because it may quote the value.
    const reason =
      node.secret || !(error instanceof Error) ? '' : `: ${error.message}`;
    return fail(`was refused by the cast "${node.registeredCast}"${reason}`);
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
  const { valueBytes } = tree.registry.limits;
  // A UTF-16 unit takes three bytes at most, so short texts need no counting.
  if (
    text.length * 3 > valueBytes &&
    (text.length > valueBytes || Buffer.byteLength(text) > valueBytes)
  ) {
    return fail(
      `is larger than ${valueBytes} bytes (limits.valueBytes)`,
      'LIMIT_EXCEEDED',
    );
  }
  return text;
}

export function itemLimitProblem(
  tree: Tree,
  node: FieldNode,
  length: number,
): Problem | undefined {
  const { items } = tree.registry.limits;
  if (length <= items) return undefined;
  return {
    code: 'LIMIT_EXCEEDED',
    path: node.path,
    message: `has more than ${items} items (limits.items)`,
  };
}

/** The slot for a field's value. Of an object's values it takes only null, because its children store the rest. */
export function encodeSlot(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  as: Spelling,
  problems: Problem[],
): Slot | undefined {
  const fail = (message: string): undefined => {
    problems.push({ code: 'INVALID_VALUE', path: node.path, message });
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
    return encodeText(tree, node, value, as, problems);
  if (!Array.isArray(value)) return fail('must be an array');
  const tooLong = itemLimitProblem(tree, node, value.length);
  if (tooLong) return void problems.push(tooLong);
  const texts = Array.from(value, (item, index) =>
    encodeText(tree, node, item, as, problems, index),
  );
  return texts.includes(undefined) ? undefined : (texts as string[]);
}
