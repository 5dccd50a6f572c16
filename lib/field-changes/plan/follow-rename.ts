// Keeps other definitions true when a field is renamed or moved.
import { isEqual, mapKeys, mapValues } from 'lodash';
import type { TypeRow } from '../../../models/rows';
import { indexRows, listAncestorRows } from '../../../models/type-rules';
import { isPlainObject, own } from '../../fields/json';
import {
  isItem,
  isWithin,
  parseOptions,
  type FieldNode,
  type StoredOptions,
} from '../../fields/tree';
import { printOptions } from './apply-definitions';

/** Has each `when` that names a field, or something in it, follow the field to its new path. */
export function followRename(
  rows: TypeRow[],
  { path, row: { tenant } }: FieldNode,
  newPath: string,
): TypeRow[] {
  const isMoved = (name: string): boolean => isWithin(name, path);
  return rows.map((row) => {
    const options = parseOptions(row);
    const entries = Object.entries(options?.when ?? {});
    if (
      (tenant !== '' && tenant !== row.tenant) ||
      !entries.some(([name]) => isMoved(name))
    )
      return row;
    const when = Object.fromEntries(
      entries.map(([name, values]) => [
        isMoved(name) ? newPath + name.slice(path.length) : name,
        values,
      ]),
    );
    return { ...row, options: printOptions({ ...options, when })! };
  });
}

/** These keywords hold schemas for the same value as the schema that they are in. */
const SAME_VALUE = ['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'];

/**
 * Renames a key in a JSON Schema. `steps` are the fields that lead from the schema's value to the object with that key.
 * An outright `required` isn't followed: it refuses the rename or the next write, so it can't lapse unnoticed.
 */
function renameInSchema(
  schema: unknown,
  steps: readonly FieldNode[],
  from: string,
  to: string,
  isNested = false,
): unknown {
  if (Array.isArray(schema))
    return schema.map((each) =>
      renameInSchema(each, steps, from, to, isNested),
    );
  if (!isPlainObject(schema)) return schema;
  const [step, ...rest] = steps;
  const rename = (name: unknown): unknown => (name === from ? to : name);
  const inside = (value: unknown): unknown =>
    renameInSchema(value, rest, from, to, isNested);
  const beside = (value: unknown): unknown =>
    renameInSchema(value, steps, from, to, true);
  return mapValues(schema, (value, keyword) => {
    if (SAME_VALUE.includes(keyword)) return beside(value);
    if (step && isItem(step)) {
      if (keyword === 'contains')
        return renameInSchema(value, rest, from, to, true);
      return ['items', 'prefixItems', 'additionalProperties'].includes(keyword)
        ? inside(value)
        : value;
    }
    if (!step && isNested && keyword === 'required' && Array.isArray(value))
      return value.map(rename);
    if (!isPlainObject(value)) return value;
    if (step)
      return keyword === 'properties' && own(value, step.name)
        ? { ...value, [step.name]: inside(value[step.name]) }
        : value;
    const renameKeys = (record: object): object =>
      mapKeys(record, (_, key) => rename(key));
    if (keyword === 'properties') return renameKeys(value);
    if (keyword === 'dependentSchemas')
      return renameKeys(mapValues(value, beside));
    if (keyword !== 'dependentRequired') return value;
    return renameKeys(
      mapValues(value, (names) =>
        Array.isArray(names) ? names.map(rename) : names,
      ),
    );
  });
}

/** Gives the rules of a field's ancestor, with the field's new name in place of its old one. */
export function followInRules(
  ancestor: FieldNode,
  field: FieldNode,
  name: string,
): StoredOptions['rules'] {
  const steps = field.ancestors
    .slice(0, field.ancestors.indexOf(ancestor))
    .reverse();
  return renameInSchema(
    ancestor.options.rules,
    steps,
    field.name,
    name,
  ) as StoredOptions['rules'];
}

/** Gives the rows of those objects above a field whose rules name it, with its new name in those rules. */
export const followInAncestors = (field: FieldNode, name: string): TypeRow[] =>
  field.ancestors.flatMap((ancestor) => {
    const { row, options } = ancestor;
    const rules = followInRules(ancestor, field, name);
    // A tenant's rename leaves the rules of a shared object alone.
    return row.tenant !== field.row.tenant || isEqual(rules, options.rules)
      ? []
      : { ...row, options: printOptions({ ...options, rules })! };
  });

function isSecret(row: TypeRow, all: Map<number, TypeRow>): boolean {
  return [row, ...listAncestorRows(row, all)].some((each) => {
    const options = parseOptions(each);
    return !options || options.hidden || options.encrypted;
  });
}

/** Hides each field that leaves a hidden object, so that no move reveals a value. */
export function keepSecrets(before: TypeRow[], after: TypeRow[]): TypeRow[] {
  const [old, next] = [indexRows(before), indexRows(after)];
  return after.map((row) => {
    const parent = old.get(old.get(row.id)?.related_to as number);
    const isRevealed =
      parent &&
      parent.id !== row.related_to &&
      isSecret(parent, old) &&
      !isSecret(row, next);
    return isRevealed
      ? {
          ...row,
          options: printOptions({ ...parseOptions(row), hidden: true })!,
        }
      : row;
  });
}
