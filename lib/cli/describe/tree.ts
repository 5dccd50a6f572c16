import { nameOfCall } from '../../fields/calls';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { printable } from '../terminal';
import { itemOf } from './definitions';

function childrenOf(field: Definition): FieldDefinitions {
  const item = itemOf(field);
  return item ? childrenOf(item) : (field.children ?? {});
}

function formatOf(field: Definition): string {
  const { format, items = 'string' } = field;
  const cast = format === 'object' ? undefined : nameOfCall(field.cast);
  const item = itemOf(field);
  if (item)
    return `${format === 'array' ? 'array' : 'map'} of ${formatOf(item)}`;
  return format === 'array' ? `array of ${cast ?? items}` : (cast ?? format);
}

function summary(field: Definition): string {
  const flags = (
    ['required', 'unique', 'nullable', 'encrypted', 'hidden', 'locked'] as const
  ).filter((flag) => field[flag]);
  const shownDefault =
    field.default === undefined
      ? []
      : [`default ${JSON.stringify(field.default)}`];
  return [
    formatOf(field),
    ...flags,
    ...(field.references ? [`references ${field.references}`] : []),
    ...(field.when ? [`when ${JSON.stringify(field.when)}`] : []),
    ...shownDefault,
  ].join(', ');
}

/** A line for each field, with the number of its stored values. */
export function drawTree(
  model: string,
  fields: FieldDefinitions,
  counts: Map<string, number>,
): string {
  const rowsOf = (
    siblings: FieldDefinitions,
    prefix: string,
    indent: string,
    isInner = false,
  ): [string, string, string][] =>
    Object.entries(siblings).flatMap(([name, field], index, all) => {
      const [branch, stem] =
        index === all.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
      const row: [string, string, string] = [
        indent + branch + name,
        isInner ? '' : String(counts.get(prefix + name) ?? 0),
        summary(field),
      ];
      return [
        row,
        ...rowsOf(
          childrenOf(field),
          `${prefix}${name}.`,
          indent + stem,
          isInner || itemOf(field) !== undefined,
        ),
      ];
    });
  const rows = [[model, 'values', 'format'], ...rowsOf(fields, '', '')];
  const [names, numbers] = [0, 1].map((column) =>
    Math.max(...rows.map((row) => row[column].length)),
  );
  return printable(
    rows
      .map(
        ([name, count, format]) =>
          `${name.padEnd(names)}  ${count.padStart(numbers)}  ${format}`,
      )
      .join('\n'),
  );
}
