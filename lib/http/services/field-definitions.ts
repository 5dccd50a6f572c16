// The definitions that the field routes and the editor pass to the store. Nothing here does I/O.
import { ContentError } from '../../../models/errors';
import type { Field, FieldDefinition, Fields } from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import {
  isItem,
  toDefinition,
  type FieldNode,
  type Tree,
} from '../../fields/tree';

/** Gives the definition with which `change` leaves a field as it is. A group of subfields includes its children, since they have no rows. */
export const getOwnDefinition = (node: FieldNode): FieldDefinition =>
  node.jsonField ? toDefinition(node) : node.definition;

/** The definition of a list or a map, with another one for its items. */
const withItem = (
  { definition, format }: FieldNode,
  item: Field,
): FieldDefinition => ({
  ...definition,
  [format === 'map' ? 'values' : 'items']: item,
});

/**
 * Adds the stored defaults of secret fields to a definition. The client never saw them, so leaving one out doesn't
 * remove it.
 */
export function withSecretDefaults(
  node: FieldNode,
  field: FieldDefinition,
): FieldDefinition {
  const keep = (child: Field, name: string): Field => {
    const old = node.children.find((each) => each.name === name);
    return old && typeof child === 'object' && isPlainObject(child)
      ? withSecretDefaults(old, child)
      : child;
  };
  return {
    ...(node.secret && { default: node.definition.default }),
    ...field,
    ...(isPlainObject(field.children) && {
      children: Object.fromEntries(
        Object.entries(field.children).map(([name, child]) => [
          name,
          keep(child, name),
        ]),
      ),
    }),
  };
}

/** Nests a new field inside its parents for `define`, which leaves a parent as it is when it has only a format and children. */
export function wrapInParents(
  fields: Tree,
  path: string,
  field: FieldDefinition,
): Fields {
  const dot = path.lastIndexOf('.');
  const above = path.slice(0, dot);
  let definitions = { [path.slice(dot + 1)]: field };
  let parent =
    dot < 0 ? undefined : (fields.findDefined(above) ?? fields.at(above));
  while (parent?.item) parent = parent.item;
  for (; parent; parent = parent.parent) {
    const { name, definition, item } = parent;
    definitions = {
      [name]: item
        ? withItem(parent, definitions[item.name])
        : { format: definition.format, children: definitions },
    };
  }
  return definitions;
}

/** Builds the path and the definition with which `change` gives a node another definition. An item is changed through its list or map. */
export function buildChange(
  node: FieldNode,
  field: FieldDefinition,
): [string, FieldDefinition] {
  return node.parent && isItem(node)
    ? buildChange(node.parent, withItem(node.parent, field))
    : [node.path, field];
}

/** Builds the change that puts subfields in the given order. Their other siblings keep their positions. */
export function buildSubfieldReorder(
  fields: Tree,
  paths: string[],
): [string, FieldDefinition] {
  const moving = paths.flatMap((path) => fields.findDefined(path) ?? []);
  const parent = moving[0]?.parent;
  const siblings = parent?.children ?? [];
  const places = siblings.filter((node) => moving.includes(node));
  if (!parent || places.length < paths.length)
    throw new ContentError(
      'INVALID_OPTION',
      'reorder takes an array of the paths of different fields in one object',
    );
  const children = siblings
    .map((node) => moving[places.indexOf(node)] ?? node)
    .map((node) => [node.name, toDefinition(node)]);
  return buildChange(parent, {
    ...parent.definition,
    children: Object.fromEntries(children),
  });
}
