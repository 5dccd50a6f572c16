// Plans `rename`, `change` and `drop` for a subfield. Each is a change of the JSON field, the list of objects or the
// map that holds it: that field gets a new definition, and each owner's JSON is rewritten to fit it.
import { cloneDeep } from 'lodash';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import { throwIfProblems } from '../../../models/errors';
import { encodeValue } from '../../content/encode';
import {
  walkSubfields,
  storedToJson,
  resolveSubfield,
} from '../../content/json/subfields';
import type { Field, FieldDefinition, Spelling } from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import { isItem, type FieldNode, type Tree } from '../../fields/tree';
import type { ChangeOptions } from '../../types/store';
import {
  convertJson,
  readOwnValue,
  type Conversion,
} from '../stored-data/convert-value';
import { followInRules } from './follow-rename';
import type { RenamedChoices } from './renamed-choices';

type Json = Record<string, unknown>;

/** An edit of a subfield has the JSON field's new definition, with its defaults as JSON, and rewrites its values. */
export interface SubfieldEdit {
  jsonField: FieldNode;
  definition: FieldDefinition;
  rewrite: NonNullable<Conversion['rewrite']>;
  rewritePast?: Conversion['rewritePast'];
}

/** Finds the objects that hold a value of `field`, in the JSON of a list or a map above it. */
function findObjectsWith(
  field: FieldNode,
  above: FieldNode,
  json: unknown,
): { object: Json; path: string }[] {
  return [...walkSubfields(above, json)].flatMap(
    ({ field: each, value, steps }) =>
      each.path === field.parent!.path &&
      each.format === 'object' &&
      isPlainObject(value) &&
      Object.hasOwn(value, field.name)
        ? {
            object: value,
            path: above.secret
              ? field.path
              : [above.path, ...steps, field.name].join('.'),
          }
        : [],
  );
}

/** Renames a key of an object, and keeps its place. With no new name, it removes the key. */
function moveKey(object: Json, from: string, to: string | undefined): void {
  for (const [key, value] of Object.entries(object)) {
    delete object[key];
    const name = key === from ? to : key;
    if (name !== undefined) object[name] = value;
  }
}

/** Copies the JSON field's definition, and calls `edit` with each part of it down to the subfield's parent. */
function editDefinition(
  field: FieldNode,
  edit: (part: FieldDefinition, node: FieldNode) => void,
): FieldDefinition {
  const jsonField = field.jsonField!;
  const whole: FieldDefinition = cloneDeep(jsonField.definition);
  let part = whole;
  for (const node of field.ancestors
    .filter(({ id }) => id === jsonField.id)
    .reverse()) {
    if (isItem(node)) part = (part.values ?? part.items) as FieldDefinition;
    else if (node !== jsonField)
      part = part.children![node.name] as FieldDefinition;
    edit(part, node);
  }
  return whole;
}

/** Renames a subfield. With no new name, it drops the subfield. */
export function moveSubfield(
  field: FieldNode,
  name: string | undefined,
): SubfieldEdit {
  const move = (above: FieldNode, json: unknown): number => {
    const found = findObjectsWith(field, above, json);
    for (const { object } of found) moveKey(object, field.name, name);
    return found.length;
  };
  return {
    jsonField: field.jsonField!,
    definition: editDefinition(field, (part, node) => {
      if (node.item) move(node, part.default);
      if (name !== undefined && part.rules)
        part.rules = followInRules(node, field, name);
      if (node === field.parent)
        moveKey(part.children as Json, field.name, name);
    }),
    async rewrite(draft, from, to, old) {
      const json = readOwnValue(from, old, 'json');
      const count = move(from, json);
      draft.assign(to, json, true);
      return count;
    },
    rewritePast: (json) => move(field.jsonField!, json),
  };
}

export function renameSubfield(
  field: FieldNode,
  newPath: string,
): SubfieldEdit {
  const parent = field.parent!;
  const name = newPath.slice(parent.path.length + 1);
  const fail = (detail: ProblemDetail): void =>
    throwIfProblems(field.model, [createProblem(field.path, detail)]);
  if (
    !newPath.startsWith(`${parent.path}.`) ||
    name.includes('.') ||
    name === '__proto__'
  )
    fail({
      reason: 'subfieldMoved',
      parent: parent.path,
      jsonField: field.jsonField!.path,
    });
  if (parent.children.some((child) => child !== field && child.name === name))
    fail({ reason: 'subfieldNameTaken' });
  return moveSubfield(field, name);
}

export function changeSubfield(
  field: FieldNode,
  next: Field,
  renamed: RenamedChoices,
  { convert, as = 'value' }: Pick<ChangeOptions, 'convert'> & { as?: Spelling },
): SubfieldEdit {
  const findField = (tree: Tree): FieldNode => tree.findDefined(field.path)!;
  return {
    jsonField: field.jsonField!,
    definition: editDefinition(field, (part, node) => {
      for (const { object } of node.item
        ? findObjectsWith(field, node, part.default)
        : [])
        object[field.name] =
          renamed.get(object[field.name]) ?? object[field.name];
      if (part.rules) part.rules = followInRules(node, field, renamed);
      if (node === field.parent) (part.children as Json)[field.name] = next;
    }),
    async rewrite(draft, from, to, old) {
      const { tree } = draft.after;
      const json = readOwnValue(from, old, 'json');
      const found = findObjectsWith(field, from, json);
      for (const { object, path } of found) {
        const stored = object[field.name];
        if (!convert) {
          object[field.name] = convertJson(
            tree,
            field,
            findField(tree),
            stored,
          );
          continue;
        }
        let value: unknown;
        try {
          value = await convert(
            resolveSubfield(old.tree, field, stored, { as, defaults: false }),
            { id: old.id as string },
          );
        } catch (error) {
          draft.fail(path, {
            reason: 'convertThrew',
            explanation: `${(error as Error)?.message}`,
          });
        }
        object[field.name] =
          value === undefined
            ? undefined
            : storedToJson(
                findField(tree),
                encodeValue(
                  tree,
                  findField(tree),
                  value,
                  as,
                  draft.problems,
                  path,
                ),
              );
      }
      const encoded = draft.encode(to, json, 'json');
      if (encoded !== undefined) draft.put(to, encoded);
      return found.length;
    },
  };
}
