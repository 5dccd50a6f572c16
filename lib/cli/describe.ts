import mapValues from 'lodash/mapValues';
import upperFirst from 'lodash/upperFirst';
import { nameOfCall } from '../fields/calls';
import type { Definition, FieldDefinitions } from '../fields/definition';
import { itemFieldOf } from '../fields/tree';
import { printable } from './terminal';

const holdsSecret = (field: Definition): boolean =>
  Boolean(field.hidden || field.encrypted) ||
  Object.values(field.children ?? {}).some(holdsSecret);

function withoutSecret(field: Definition, isInSecret: boolean): Definition {
  const shown = { ...field };
  const isSecret = isInSecret || Boolean(field.hidden || field.encrypted);
  const item = itemOf(field);
  if (isSecret || holdsSecret(field)) delete shown.default;
  if (field.children) shown.children = withoutSecrets(field.children, isSecret);
  const key = field.format === 'array' ? 'items' : 'values';
  return item ? { ...shown, [key]: withoutSecret(item, isSecret) } : shown;
}

/** The definitions with no default that would show a secret. */
export const withoutSecrets = (
  fields: FieldDefinitions,
  isInSecret = false,
): FieldDefinitions =>
  mapValues(fields, (field) => withoutSecret(field, isInSecret));

/** The definition of each item in a list of objects, or of each value in a map. */
const itemOf = (field: Definition): Definition | undefined =>
  itemFieldOf(field.format, field) as Definition | undefined;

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

const TYPES = new Map([
  ['string', 'string'],
  ['number', 'number'],
  ['boolean', 'boolean'],
  ['datetime', 'Date'],
  ['date', 'string'],
  ['time', 'string'],
  ['decimal', 'string'],
  ['bigint', 'bigint'],
]);

function valueType({
  format,
  items = 'string',
  cast,
  rules,
}: Definition): string {
  const type =
    TYPES.get(
      nameOfCall(cast) ?? (format === 'array' ? (items as string) : format),
    ) ?? 'unknown';
  const allowed = (
    (format === 'array' ? rules?.items : rules) as
      { enum?: unknown[] } | undefined
  )?.enum;
  const literals =
    allowed
      ?.filter((value) => typeof value === type)
      .map((value) => JSON.stringify(value)) ?? [];
  if (literals.length === 0) return format === 'array' ? `${type}[]` : type;
  return format === 'array'
    ? `(${literals.join(' | ')})[]`
    : literals.join(' | ');
}

const isAlwaysShown = (field: Definition): boolean =>
  !field.hidden &&
  !field.encrypted &&
  !field.when &&
  (field.required ||
    field.default !== undefined ||
    Object.values(field.children ?? {}).some(isAlwaysShown));

function fieldType(field: Definition, indent: string): string {
  const item = itemOf(field);
  const orNull = field.nullable && !field.required ? ' | null' : '';
  if (item) {
    const each = fieldType(item, indent);
    return (
      (field.format === 'array' ? `${each}[]` : `Record<string, ${each}>`) +
      orNull
    );
  }
  return (
    (field.format === 'object' && !field.cast
      ? objectType(field.children ?? {}, indent)
      : valueType(field)) + orNull
  );
}

function objectType(fields: FieldDefinitions, indent: string): string {
  const lines = Object.entries(fields).flatMap(([name, field]) => {
    const about = [field.displayName, field.description]
      .filter(Boolean)
      .join(': ')
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .replaceAll('*/', '*\\/');
    const key = /^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name);
    const type = fieldType(field, `${indent}  `);
    const member = `${key}${isAlwaysShown(field) ? '' : '?'}: ${type};`;
    return about ? [`/** ${about} */`, member] : [member];
  });
  return ['{', ...lines.map((line) => `${indent}  ${line}`), `${indent}}`].join(
    '\n',
  );
}

/** An interface for what `all()` gives. */
export function toTypeScript(model: string, fields: FieldDefinitions): string {
  const name = model
    .split(/[^\p{L}\p{Nd}]+/u)
    .map(upperFirst)
    .join('');
  return `export interface ${name.replace(/^(?=\p{Nd})/u, '_')}Content ${objectType(fields, '')}`;
}
