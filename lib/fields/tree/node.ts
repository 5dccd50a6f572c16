// A node is one field in its place in the tree, built from its row.
//
// A list of objects and a map store JSON. The fields inside that JSON are nodes too, called inner nodes. They have no
// row of their own: they are part of their holder's options, and are reached through its `item`.
import type { Format, PrimitiveFormat } from '../../../models/formats';
import type { TypeRow } from '../../../models/rows';
import { getCallName } from '../calls';
import { BUILT_IN_CASTS, getCodec, type Codec } from '../codecs';
import type {
  Definition,
  FieldDefinition,
  FieldDefinitions,
} from '../definition';
import { isRecord, parseJson } from '../json';
import type { WhenClause } from './when';

/** What `content_types.options` holds. `default` is in its `json` spelling. */
export type StoredOptions = Omit<
  FieldDefinition,
  'format' | 'children' | 'displayName'
>;

/** One type, in its place in the tree. */
export interface FieldNode {
  /** An inner node has the id of its `holder`. */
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
  /** For an inner node, the list or map whose rows store it. */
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

/** `undefined` when the column holds no JSON object. */
export function parseOptions({
  options,
}: Pick<TypeRow, 'options'>): StoredOptions | undefined {
  const parsed =
    typeof options === 'string' ? parseJson(options) : (options ?? {});
  return isRecord(parsed) ? parsed : undefined;
}

/** A row for a definition that has none, and the definition's children. */
export function toTypeRow(
  field: unknown,
  place: Omit<TypeRow, 'format' | 'display_name' | 'options'>,
): { row: TypeRow; children: FieldDefinitions } {
  const { format, children, displayName, ...options } = (isRecord(field)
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
    children: isRecord(children) ? children : {},
  };
}

/** The definition of each item in a list of objects, or of each value in a map. */
export function getItemDefinition(
  format: unknown,
  { items, values }: StoredOptions,
): unknown {
  if (format === 'object') return values;
  return format === 'array' && isRecord(items) ? items : undefined;
}

// Plain SQL can store options of any depth, and they must not overflow the stack.
const MAX_INNER_DEPTH = 200;

function innerNodeOf(
  field: unknown,
  name: string,
  parent: FieldNode,
  path: string,
): FieldNode {
  const { row, children } = toTypeRow(field, { ...parent.row, name });
  const node = buildNode(row, parent, path, parent.jsonField ?? parent);
  if (node.ancestors.length > MAX_INNER_DEPTH) return node;
  for (const [key, child] of Object.entries(children))
    if (key !== '__proto__')
      node.children.push(innerNodeOf(child, key, node, joinPath(path, key)));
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
  if (item !== undefined && node.ancestors.length <= MAX_INNER_DEPTH)
    node.item = innerNodeOf(item, row.name, node, path);
  return node;
}

/** A node and its children at any depth, parents first. It doesn't go inside lists and maps. */
export const listSubtree = (node: FieldNode): FieldNode[] => [
  node,
  ...node.children.flatMap(listSubtree),
];

/** The inner nodes of a list of objects or a map, at any depth, parents first. */
export const listSubfields = ({ item }: FieldNode): FieldNode[] =>
  item
    ? listSubtree(item).flatMap((node) => [node, ...listSubfields(node)])
    : [];

/** Whether a node stands for each item of a list or each value of a map, and so has no name of its own. */
export const isItem = (node: FieldNode): boolean => node.parent?.item === node;
