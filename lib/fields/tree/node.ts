// A node is one field in its place in the tree. This file builds nodes from rows, and turns them back into
// definitions.
//
// A list of objects and a map are JSON fields: their rows hold JSON. The fields inside that JSON are their
// subfields, and are nodes too. A subfield has no row of its own: it is part of its JSON field's options, and is
// reached through `item`.
import type { Format, PrimitiveFormat } from '../../../models/formats';
import type { TypeRow } from '../../../models/rows';
import { getCallName } from '../calls';
import { BUILT_IN_CASTS, getCodec, type Codec } from '../codecs';
import type {
  Definition,
  FieldDefinition,
  FieldDefinitions,
} from '../definition';
import { isPlainObject, parseJson } from '../json';

/** What `content_types.options` holds. `default` is in its `json` spelling. */
export type StoredOptions = Omit<
  FieldDefinition,
  'format' | 'children' | 'displayName'
>;

/** One entry of a field's `when`. */
export interface WhenClause {
  /** The path of a field, or an attribute of the owner. */
  readonly name: string;
  /** The controlling field. Without one, `name` is an attribute. */
  readonly field: FieldNode | undefined;
  /** The texts that satisfy it. Null stands for null and for unset. */
  readonly texts: readonly (string | null)[];
  /** The same texts, for looking one up. */
  readonly accepted: ReadonlySet<string | null>;
}

/** One field, in its place in the tree. */
export interface FieldNode {
  /** A subfield has the id of its `jsonField`. */
  readonly id: number;
  readonly model: string;
  readonly name: string;
  /** It has no index or key: `variants.size`. An `item` has the path of its list or map. */
  readonly path: string;
  /** An object with `values` is a `map` here, because it is stored as one value and has no children. */
  readonly format: Format | 'map';
  readonly row: TypeRow;
  readonly options: StoredOptions;
  /** The options together with `format` and `displayName`. */
  readonly definition: Omit<FieldDefinition, 'children'>;
  readonly codec: Codec;
  /** The name of the cast of its value or its items, unless that is built in. An object's cast is in `options` alone. */
  readonly registeredCast: string | undefined;
  readonly parent: FieldNode | undefined;
  /** Nearest first. */
  readonly ancestors: readonly FieldNode[];
  readonly children: FieldNode[];
  /** What each item is in a list of objects, or each value in a map. */
  readonly item: FieldNode | undefined;
  /** For a subfield, this is the list or map whose rows store it. */
  readonly jsonField: FieldNode | undefined;
  /** Its own `when`. The tree fills these in. */
  readonly clauses: WhenClause[];
  /** Hidden or encrypted itself. */
  readonly hidden: boolean;
  /** Hidden or encrypted, itself or through an ancestor. */
  readonly secret: boolean;
  /** Locked, itself or through an ancestor. */
  readonly locked: boolean;
}

export const joinPath = (parent: string | undefined, name: string): string =>
  parent === undefined ? name : `${parent}.${name}`;

/** Whether a dotted path is `parent`, or leads into it. */
export const isWithin = (path: string, parent: string): boolean =>
  `${path}.`.startsWith(`${parent}.`);

/** Whether a definition is that of an object with children, and not of a map. */
export const definesGroup = ({ format, values }: FieldDefinition): boolean =>
  format === 'object' && values === undefined;

export const isGroup = (node: FieldNode): boolean => node.format === 'object';

/** Parses a row's options. It gives `undefined` when the column holds no JSON object. */
export function parseOptions({
  options,
}: Pick<TypeRow, 'options'>): StoredOptions | undefined {
  const parsed =
    typeof options === 'string' ? parseJson(options) : (options ?? {});
  return isPlainObject(parsed) ? parsed : undefined;
}

/** Makes up a row for a definition that has none, and gives it with the definition's children. */
export function toTypeRow(
  field: unknown,
  place: Omit<TypeRow, 'format' | 'display_name' | 'options'>,
): { row: TypeRow; children: FieldDefinitions } {
  const { format, children, displayName, ...options } = (isPlainObject(field)
    ? field
    : { format: field }) as unknown as Definition;
  return {
    // `parseOptions` takes the object as well as its JSON text.
    row: {
      ...place,
      format,
      display_name: displayName ?? null,
      options: options as string,
    },
    children: isPlainObject(children) ? children : {},
  };
}

/** Gives the definition of each item in a list of objects, or of each value in a map. */
export function getItemDefinition(
  format: unknown,
  { items, values }: StoredOptions,
): unknown {
  if (format === 'object') return values;
  return format === 'array' && isPlainObject(items) ? items : undefined;
}

// Plain SQL can store options of any depth, and they must not overflow the stack.
const MAX_SUBFIELD_DEPTH = 200;

function buildSubfield(
  field: unknown,
  name: string,
  parent: FieldNode,
  path: string,
): FieldNode {
  const { row, children } = toTypeRow(field, { ...parent.row, name });
  const node = buildNode(row, parent, path, parent.jsonField ?? parent);
  if (node.ancestors.length > MAX_SUBFIELD_DEPTH) return node;
  for (const [key, child] of Object.entries(children))
    if (key !== '__proto__')
      node.children.push(buildSubfield(child, key, node, joinPath(path, key)));
  return node;
}

export function buildNode(
  row: TypeRow,
  parent: FieldNode | undefined,
  path = joinPath(parent?.path, row.name),
  jsonField?: FieldNode,
): FieldNode {
  // Damaged options may have held any guard, so the field gets the strictest.
  const options = parseOptions(row) ?? { hidden: true, locked: true };
  const hidden = Boolean(options.hidden || options.encrypted);
  const format =
    row.format === 'array' ? (options.items ?? 'string') : row.format;
  const item = getItemDefinition(row.format, options);
  const isJson = item !== undefined || (jsonField && row.format === 'object');
  const cast = isJson ? 'json' : getCallName(options.cast);
  const node: { -readonly [Key in keyof FieldNode]: FieldNode[Key] } = {
    id: row.id,
    model: row.model,
    name: row.name,
    path,
    format: row.format === 'object' && item !== undefined ? 'map' : row.format,
    row,
    options,
    definition: {
      format: row.format,
      ...options,
      ...(row.display_name !== null && { displayName: row.display_name }),
    },
    codec: getCodec(format as PrimitiveFormat, cast),
    registeredCast:
      row.format === 'object' || BUILT_IN_CASTS.has(cast as string)
        ? undefined
        : cast,
    parent,
    ancestors: parent ? [parent, ...parent.ancestors] : [],
    children: [],
    item: undefined,
    jsonField,
    clauses: [],
    hidden,
    secret: hidden || Boolean(parent?.secret),
    locked: Boolean(options.locked || parent?.locked),
  };
  if (item !== undefined && node.ancestors.length <= MAX_SUBFIELD_DEPTH)
    node.item = buildSubfield(item, row.name, node, path);
  return node;
}

/** Lists a node and its children at any depth, parents first. It leaves out subfields. */
export const listSubtree = (node: FieldNode): FieldNode[] => [
  node,
  ...node.children.flatMap(listSubtree),
];

/** Lists the subfields of a list of objects or a map, at any depth, parents first. */
export const listSubfields = ({ item }: FieldNode): FieldNode[] =>
  item
    ? listSubtree(item).flatMap((node) => [node, ...listSubfields(node)])
    : [];

/** Whether a node stands for each item of a list or each value of a map, and so has no name of its own. */
export const isItem = (node: FieldNode): boolean => node.parent?.item === node;

/** Gives the object or map that describes each of a field's stored texts, if those texts have subfields. */
export function getJsonShape(node: FieldNode): FieldNode | undefined {
  if (node.format === 'array') return node.item;
  return node.item || (node.jsonField && node.format === 'object')
    ? node
    : undefined;
}

/** An object lists keys such as "2024" first, so the true order of definitions is remembered beside them. */
const namesInOrder = new WeakMap<FieldDefinitions, string[]>();

/** Lists definitions with their names, in the order of the fields that they describe. */
export const listDefinitions = (
  fields: FieldDefinitions,
): [string, Definition][] =>
  namesInOrder.get(fields)?.map((name) => [name, fields[name]]) ??
  Object.entries(fields);

/**
 * Gives the definitions of nodes, in the shape that `define` takes. `describe` gives each one without its
 * children.
 */
export function toDefinitions(
  nodes: readonly FieldNode[],
  describe = (node: FieldNode): FieldNode['definition'] => node.definition,
  includes?: (node: FieldNode) => boolean,
): FieldDefinitions {
  const fields: FieldDefinitions = {};
  const included = includes ? nodes.filter(includes) : nodes;
  for (const node of included) {
    fields[node.name] = isGroup(node)
      ? {
          ...describe(node),
          children: toDefinitions(node.children, describe, includes),
        }
      : describe(node);
  }
  namesInOrder.set(
    fields,
    included.map(({ name }) => name),
  );
  return fields;
}

/** Gives one node's definition, with its children. */
export const toDefinition = (node: FieldNode): Definition =>
  toDefinitions([node])[node.name];
