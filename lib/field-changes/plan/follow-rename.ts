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
import {
  renameChoicesInKeywords,
  type RenamedChoices,
} from './renamed-choices';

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

/** Edits one schema. `isNested` says that it holds only under some condition, as inside `if` or `anyOf`. */
type SchemaEdit = (
  schema: Record<string, unknown>,
  isNested: boolean,
) => unknown;

/** Edits each part of a JSON Schema that describes one value. `steps` are the fields that lead to that value. */
function editSchemas(
  schema: unknown,
  steps: readonly FieldNode[],
  edit: SchemaEdit,
  isNested = false,
): unknown {
  if (Array.isArray(schema))
    return schema.map((each) => editSchemas(each, steps, edit, isNested));
  if (!isPlainObject(schema)) return schema;
  const [step, ...rest] = steps;
  const inside = (value: unknown): unknown =>
    editSchemas(value, rest, edit, isNested);
  const beside = (value: unknown): unknown =>
    editSchemas(value, steps, edit, true);
  const edited = mapValues(schema, (value, keyword) => {
    if (SAME_VALUE.includes(keyword)) return beside(value);
    if (step && isItem(step)) {
      if (keyword === 'contains') return editSchemas(value, rest, edit, true);
      return ['items', 'prefixItems', 'additionalProperties'].includes(keyword)
        ? inside(value)
        : value;
    }
    if (!isPlainObject(value)) return value;
    if (keyword === 'dependentSchemas') return mapValues(value, beside);
    return step && keyword === 'properties' && own(value, step.name)
      ? { ...value, [step.name]: inside(value[step.name]) }
      : value;
  });
  return step ? edited : edit(edited, isNested);
}

/** Renames a key. An outright `required` isn't followed: it refuses the rename or the next write, so it can't lapse unnoticed. */
function renameKey(from: string, to: string): SchemaEdit {
  const rename = (name: unknown): unknown => (name === from ? to : name);
  const renameAll = (names: unknown): unknown =>
    Array.isArray(names) ? names.map(rename) : names;
  const renameKeys = (record: object): object =>
    mapKeys(record, (_, key) => rename(key));
  return (schema, isNested) =>
    mapValues(schema, (value, keyword) => {
      if (keyword === 'required' && isNested) return renameAll(value);
      if (!isPlainObject(value)) return value;
      if (keyword === 'dependentRequired')
        return renameKeys(mapValues(value, renameAll));
      return ['properties', 'dependentSchemas'].includes(keyword)
        ? renameKeys(value)
        : value;
    });
}

/** Gives the rules of a field's ancestor, after the field has got a new name, or some of its choices have. */
export function followInRules(
  ancestor: FieldNode,
  field: FieldNode,
  renamed: string | RenamedChoices,
): StoredOptions['rules'] {
  const { rules } = ancestor.options;
  const steps = field.ancestors
    .slice(0, field.ancestors.indexOf(ancestor))
    .reverse();
  return (
    typeof renamed === 'string'
      ? editSchemas(rules, steps, renameKey(field.name, renamed))
      : editSchemas(rules, [...steps, field], (schema) =>
          renameChoicesInKeywords(schema, field, renamed),
        )
  ) as StoredOptions['rules'];
}

/** Gives the rows of those objects above a field whose rules name it or its choices, with the new names in those rules. */
export const followInAncestors = (
  field: FieldNode,
  renamed: string | RenamedChoices,
): TypeRow[] =>
  field.ancestors.flatMap((ancestor) => {
    const { row, options } = ancestor;
    const rules = followInRules(ancestor, field, renamed);
    // A tenant's edit leaves the rules of a shared object alone.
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
