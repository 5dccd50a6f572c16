// Cuts a store's JSON Schema down to the fields that the caller may read or write.
import { mapValues } from 'lodash';
import { isPlainObject } from '../../../fields/json';
import { isGroup, listSubtree, type FieldNode } from '../../../fields/tree';
import { ref, type Part } from './components';

/** Which fields a copy of the schema shows, and what it is for. */
interface SchemaView {
  /** The component's name. */
  name: string;
  shows(field: FieldNode): boolean;
  /** A patch names only some of a group's fields, so the group's own rules don't judge it. */
  isInput: boolean;
  /** Whether a reference may hold its records, as after `expand`. */
  isExpanded?: boolean;
}

const ANNOTATIONS = ['title', 'description', 'readOnly', 'writeOnly'];

/** Rules with references carry an `$id`, which must stay unique when they appear twice in a document. */
function withOwnIds(schema: Part, prefix: string): Part {
  const copy = { ...schema };
  if (typeof copy.$id === 'string')
    copy.$id = `${prefix}-${encodeURIComponent(copy.$id)}`;
  const visit = (part: unknown): unknown =>
    isPlainObject(part) ? withOwnIds(part, prefix) : part;
  for (const key of ['anyOf', 'allOf'])
    if (Array.isArray(copy[key])) copy[key] = copy[key].map(visit);
  for (const key of ['items', 'additionalProperties'])
    if (key in copy) copy[key] = visit(copy[key]);
  if (isPlainObject(copy.properties))
    copy.properties = mapValues(copy.properties, visit);
  return copy;
}

function buildFieldSchema(
  schema: Part,
  field: FieldNode,
  view: SchemaView,
): Part {
  if (field.secret) schema = { ...schema, default: undefined };
  const expands = ({ options }: FieldNode): boolean =>
    Boolean(view.isExpanded && options.references);
  if (expands(field)) {
    const record = { anyOf: [ref('schemas', 'Expanded'), { type: 'null' }] };
    const records =
      field.format === 'array' ? { type: 'array', items: record } : record;
    return { anyOf: [withOwnIds(schema, view.name), records] };
  }
  const isWhole =
    !view.isInput &&
    listSubtree(field).every((each) => view.shows(each) && !expands(each));
  if (!isGroup(field) || isWhole) return withOwnIds(schema, view.name);
  // The group's rules and default would speak of fields that are left out.
  const nullable = field.options.nullable && !field.options.required;
  const inner = nullable ? (schema.anyOf as Part[])[0] : schema;
  return {
    ...Object.fromEntries(ANNOTATIONS.map((key) => [key, schema[key]])),
    ...buildObjectSchema(inner, field.children, view),
    ...(nullable && { type: ['object', 'null'] }),
  };
}

/** An object's schema from `store.jsonSchema()`, with only the fields of one view. */
export function buildObjectSchema(
  schema: Part,
  fields: FieldNode[],
  view: SchemaView,
): Part {
  const given = schema.properties as Record<string, Part>;
  const properties = fields
    .filter((field) => view.shows(field) && Object.hasOwn(given, field.name))
    .map((field) => [
      field.name,
      buildFieldSchema(given[field.name], field, view),
    ]);
  const shown = Object.fromEntries(properties);
  // A patch may leave out any field.
  const required = ((schema.required ?? []) as string[]).filter(
    (name) => !view.isInput && Object.hasOwn(shown, name),
  );
  return {
    type: 'object',
    properties: shown,
    ...(required.length > 0 && { required }),
  };
}
