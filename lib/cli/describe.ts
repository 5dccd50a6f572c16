import upperFirst from 'lodash/upperFirst';
import type { Definition, FieldDefinitions } from '../fields/definition';
import { printable } from './terminal';

/** The definitions with no default that would show a secret. */
export function withoutSecrets(
  fields: FieldDefinitions,
  isSecret = false,
): FieldDefinitions {
  const holdsSecret = (field: Definition): boolean =>
    Boolean(field.hidden || field.encrypted) ||
    Object.values(field.children ?? {}).some(holdsSecret);
  return Object.fromEntries(
    Object.entries(fields).map(([name, field]) => {
      const shown = { ...field };
      if (isSecret || holdsSecret(field)) delete shown.default;
      if (field.children)
        shown.children = withoutSecrets(
          field.children,
          isSecret || field.hidden,
        );
      return [name, shown];
    }),
  );
}

function summary(field: Definition): string {
  const { format, items = 'string', cast } = field;
  const flags = (['nullable', 'encrypted', 'hidden', 'locked'] as const).filter(
    (flag) => field[flag],
  );
  const shownDefault =
    field.default === undefined
      ? []
      : [`default ${JSON.stringify(field.default)}`];
  return [
    format === 'array' ? `array of ${cast ?? items}` : (cast ?? format),
    ...flags,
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
  ): [string, string, string][] =>
    Object.entries(siblings).flatMap(([name, field], index, all) => {
      const [branch, stem] =
        index === all.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
      const row: [string, string, string] = [
        indent + branch + name,
        String(counts.get(prefix + name) ?? 0),
        summary(field),
      ];
      return [
        row,
        ...rowsOf(field.children ?? {}, `${prefix}${name}.`, indent + stem),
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
    TYPES.get(cast ?? (format === 'array' ? items : format)) ?? 'unknown';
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
  (field.default !== undefined ||
    Object.values(field.children ?? {}).some(isAlwaysShown));

function objectType(fields: FieldDefinitions, indent: string): string {
  const lines = Object.entries(fields).flatMap(([name, field]) => {
    const about = [field.displayName, field.description]
      .filter(Boolean)
      .join(': ')
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .replaceAll('*/', '*\\/');
    const key = /^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name);
    const type =
      field.format === 'object'
        ? objectType(field.children ?? {}, `${indent}  `)
        : valueType(field);
    const member = `${key}${isAlwaysShown(field) ? '' : '?'}: ${type}${field.nullable ? ' | null' : ''};`;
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
