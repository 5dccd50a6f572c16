// What the fields inside a list of objects or a map may be, beside what holds for every field.
import { FORMATS } from '../../models/formats';
import { findNameProblem } from '../../models/names';
import { toMessage } from '../../models/problems';
import {
  isItem,
  type FieldNode,
  type StoredOptions,
  type Tree,
} from '../fields/tree';

const ONLY_OUTSIDE: (keyof StoredOptions)[] = [
  'unique',
  'references',
  'encrypted',
  'hidden',
  'locked',
  'when',
  'validator',
  'defaultFrom',
  'enumFrom',
];

export function findJsonFieldProblem({
  row,
  options,
  item,
  format,
}: FieldNode): string | undefined {
  if (options.values !== undefined && row.format !== 'object')
    return 'can have "values" only if its format is object: "values" turns an object into a map';
  if (!item) return undefined;
  if (format === 'array' && item.format !== 'object')
    return `needs "items" to be the name of a format, or { format: 'object', children }`;
  if (
    format === 'array' &&
    (item.options.nullable || item.options.default !== undefined)
  )
    return `can't have items that are nullable or have a default: give that to their children`;
  if (options.cast)
    return `holds fields, so it takes no "cast": give that to its ${format === 'map' ? 'values' : 'items'}`;
  return options.enumFrom
    ? 'holds fields, so it takes no "enumFrom"'
    : undefined;
}

export function findSubfieldProblem(
  { registry }: Tree,
  node: FieldNode,
): string | undefined {
  if (!node.jsonField) return undefined;
  if (!FORMATS.includes(node.row.format))
    return `needs a format: ${FORMATS.join(', ')}`;
  const refused =
    node.options.inherit === false
      ? 'inherit'
      : ONLY_OUTSIDE.find((key) => node.options[key]);
  if (refused)
    return `is inside a list or a map, where a field can't have "${refused}"`;
  const detail = isItem(node)
    ? undefined
    : findNameProblem(node.name, 'any', registry.limits.nameLength);
  return detail && toMessage(detail);
}
