import { createHash } from 'node:crypto';
import { isItem, type FieldNode } from '../../../fields/tree';

/** `start_day` gives "Start day". */
export function humanize(name: string): string {
  const words = name.replace(/[_-]+/g, ' ').trim() || name;
  return words.replace(/^./u, (first) => first.toUpperCase());
}

export const getLabel = ({ name, definition }: FieldNode): string =>
  definition.displayName || humanize(name);

/** A field's label after those of the groups that it is in. */
export const getFullLabel = (field: FieldNode): string =>
  [field, ...field.ancestors]
    .filter((node) => !isItem(node))
    .reverse()
    .map(getLabel)
    .join(' › ');

/** A short stand-in for a value, to tell later whether it is the same. */
export const toDigest = (value: unknown): string =>
  createHash('sha256')
    .update(JSON.stringify(value))
    .digest('base64url')
    .slice(0, 22);
