import { getCallName } from '../../fields/calls';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { escapeControls } from '../terminal';
import { getItem } from './definitions';

function getChildren(field: Definition): FieldDefinitions {
  const item = getItem(field);
  return item ? getChildren(item) : (field.children ?? {});
}

function describeFormat(field: Definition): string {
  const { format, items = 'string' } = field;
  const cast = format === 'object' ? undefined : getCallName(field.cast);
  const item = getItem(field);
  if (item)
    return `${format === 'array' ? 'array' : 'map'} of ${describeFormat(item)}`;
  return format === 'array' ? `array of ${cast ?? items}` : (cast ?? format);
}

function summarizeField(field: Definition): string {
  const flags = (
    ['required', 'unique', 'nullable', 'encrypted', 'hidden', 'locked'] as const
  ).filter((flag) => field[flag]);
  const shownDefault =
    field.default === undefined
      ? []
      : [`default ${JSON.stringify(field.default)}`];
  return [
    describeFormat(field),
    ...flags,
    ...(field.references ? [`references ${field.references}`] : []),
    ...(field.when ? [`when ${JSON.stringify(field.when)}`] : []),
    ...shownDefault,
  ].join(', ');
}

/** Draws a line for each field, with the number of its stored values. */
export function drawTree(
  model: string,
  fields: FieldDefinitions,
  counts: Map<string, number>,
): string {
  const buildRows = (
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
        summarizeField(field),
      ];
      return [
        row,
        ...buildRows(
          getChildren(field),
          `${prefix}${name}.`,
          indent + stem,
          isInner || getItem(field) !== undefined,
        ),
      ];
    });
  const rows = [[model, 'values', 'format'], ...buildRows(fields, '', '')];
  const [names, numbers] = [0, 1].map((column) =>
    Math.max(...rows.map((row) => row[column].length)),
  );
  return escapeControls(
    rows
      .map(
        ([name, count, format]) =>
          `${name.padEnd(names)}  ${count.padStart(numbers)}  ${format}`,
      )
      .join('\n'),
  );
}
