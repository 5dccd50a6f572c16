import { upperFirst } from 'lodash';
import { getCallName } from '../../fields/calls';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { getItem } from './definitions';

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

function printValueType({
  format,
  items = 'string',
  cast,
  rules,
}: Definition): string {
  const type =
    TYPES.get(
      getCallName(cast) ?? (format === 'array' ? (items as string) : format),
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

const isAlwaysPresent = (field: Definition): boolean =>
  !field.hidden &&
  !field.encrypted &&
  !field.when &&
  (field.required ||
    field.default !== undefined ||
    Object.values(field.children ?? {}).some(isAlwaysPresent));

function printFieldType(field: Definition, indent: string): string {
  const item = getItem(field);
  const orNull = field.nullable && !field.required ? ' | null' : '';
  if (item) {
    const each = printFieldType(item, indent);
    return (
      (field.format === 'array' ? `${each}[]` : `Record<string, ${each}>`) +
      orNull
    );
  }
  return (
    (field.format === 'object' && !field.cast
      ? printObjectType(field.children ?? {}, indent)
      : printValueType(field)) + orNull
  );
}

function printObjectType(fields: FieldDefinitions, indent: string): string {
  const lines = Object.entries(fields).flatMap(([name, field]) => {
    const about = [field.displayName, field.description]
      .filter(Boolean)
      .join(': ')
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .replaceAll('*/', '*\\/');
    const key = /^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name);
    const type = printFieldType(field, `${indent}  `);
    const member = `${key}${isAlwaysPresent(field) ? '' : '?'}: ${type};`;
    return about ? [`/** ${about} */`, member] : [member];
  });
  return ['{', ...lines.map((line) => `${indent}  ${line}`), `${indent}}`].join(
    '\n',
  );
}

/** Prints a TypeScript interface for the content that `all()` returns. */
export function toTypeScript(model: string, fields: FieldDefinitions): string {
  const name = model
    .split(/[^\p{L}\p{Nd}]+/u)
    .map(upperFirst)
    .join('');
  return `export interface ${name.replace(/^(?=\p{Nd})/u, '_')}Content ${printObjectType(fields, '')}`;
}
