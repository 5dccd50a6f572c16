import { isPlainObject } from '../../fields/json';
import { stepInto, type FieldNode } from '../../fields/tree';
import type { Content } from '../survey/survey';

/**
 * One value that has no parts, which may be inside a list, a map or JSON. It can be read and set as `container[key]`.
 */
export interface Leaf {
  container: Content;
  key: string;
  field: FieldNode;
  path: string;
  /** The path with no indexes, which is the same for all the items of a list. */
  column: string;
  /** Its stored text, so that two spellings of one value are equal. */
  text: string;
}

/** Collects the leaves of `container[key]`. An empty list or object is a leaf too. */
export function collectLeaves(
  field: FieldNode,
  container: Content,
  key: string,
  path: string,
  column = path,
): Leaf[] {
  const value = container[key];
  if (value === undefined) return [];
  const isList = Array.isArray(value);
  const inside = Object.keys(
    isList || isPlainObject(value) ? value : {},
  ).flatMap((step) =>
    collectLeaves(
      stepInto(field, step) ?? field,
      value as Content,
      step,
      `${path}.${step}`,
      isList ? column : `${column}.${step}`,
    ),
  );
  if (inside.length > 0) return inside;
  const text = field.codec.print(value) ?? `\0${JSON.stringify(value)}`;
  return [{ container, key, field, path, column, text }];
}
