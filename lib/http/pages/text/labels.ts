import { isItem, type FieldNode } from '../../../fields/tree';

/** Turns a name into a label, such as `start_day` into "Start day". */
export function humanize(name: string): string {
  const words = name.replace(/[_-]+/g, ' ').trim() || name;
  return words.replace(/^./u, (first) => first.toUpperCase());
}

export const getLabel = ({ name, definition }: FieldNode): string =>
  definition.displayName || humanize(name);

/** Returns a field's label after those of the groups that it is in. */
export const getFullLabel = (field: FieldNode): string =>
  [field, ...field.ancestors]
    .filter((node) => !isItem(node))
    .reverse()
    .map(getLabel)
    .join(' › ');
