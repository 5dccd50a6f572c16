// This folder describes fields. A definition (definition.ts) is stored as a row of `content_types`, and the rows
// of one model make a `Tree` of nodes. Reading, writing, filters, forms and imports all work from that tree.
// A node has a codec, which turns a value into its stored text and back. Its casts and validators are names,
// which the `Registry` maps to the application's code.
//
// A list of objects and a map store JSON. The fields inside that JSON are nodes too, called inner nodes. They have no
// row of their own: they are part of their holder's options, and are reached through its `item`.
import groupBy from 'lodash/groupBy';
import { ContentError } from '../../models/errors';
import type { Format, PrimitiveFormat } from '../../models/formats';
import type { TypeRow } from '../../models/rows';
import { nameOfCall } from './calls';
import { BUILT_IN_CASTS, codecFor, type Codec } from './codecs';
import type {
  Definition,
  FieldDefinition,
  FieldDefinitions,
} from './definition';
import { isRecord, parseJson } from './json';
import { Registry } from './registry';
import { linkClauses, type Clause } from './when';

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
  readonly holder: FieldNode | undefined;
  /** Its own `when`. The tree fills these in. */
  readonly clauses: Clause[];
  /** Hidden or encrypted itself. */
  readonly hidden: boolean;
  /** Hidden or encrypted, itself or through an ancestor. */
  readonly secret: boolean;
  /** Locked, itself or through an ancestor. */
  readonly locked: boolean;
}

export const joinPath = (parent: string | undefined, name: string): string =>
  parent === undefined ? name : `${parent}.${name}`;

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
function rowOfField(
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
export function itemFieldOf(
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
  const { row, children } = rowOfField(field, { ...parent.row, name });
  const node = nodeOf(row, parent, path, parent.holder ?? parent);
  if (node.ancestors.length > MAX_INNER_DEPTH) return node;
  for (const [key, child] of Object.entries(children))
    if (key !== '__proto__')
      node.children.push(innerNodeOf(child, key, node, joinPath(path, key)));
  return node;
}

function nodeOf(
  row: TypeRow,
  parent: FieldNode | undefined,
  path = joinPath(parent?.path, row.name),
  holder?: FieldNode,
): FieldNode {
  // Damaged options may have held any guard, so the field gets the strictest.
  const options = parseOptions(row) ?? { hidden: true, locked: true };
  const hidden = Boolean(options.hidden || options.encrypted);
  const format =
    row.format === 'array' ? (options.items ?? 'string') : row.format;
  const item = itemFieldOf(row.format, options);
  const isJson = item !== undefined || (holder && row.format === 'object');
  const cast = isJson ? 'json' : nameOfCall(options.cast);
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
    codec: codecFor(format as PrimitiveFormat, cast),
    registeredCast:
      row.format === 'object' || BUILT_IN_CASTS.has(cast as string)
        ? undefined
        : cast,
    parent,
    ancestors: parent ? [parent, ...parent.ancestors] : [],
    children: [],
    item: undefined,
    holder,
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
export const subtree = (node: FieldNode): FieldNode[] => [
  node,
  ...node.children.flatMap(subtree),
];

/** The inner nodes of a list of objects or a map, at any depth, parents first. */
export const innerNodes = ({ item }: FieldNode): FieldNode[] =>
  item ? subtree(item).flatMap((node) => [node, ...innerNodes(node)]) : [];

/** Whether a node stands for each item of a list or each value of a map, and so has no name of its own. */
export const isItem = (node: FieldNode): boolean => node.parent?.item === node;

/** The node that one index, key or name leads to. */
export function stepInto(node: FieldNode, step: string): FieldNode | undefined {
  if (!node.item) return node.children.find(({ name }) => name === step);
  return node.format === 'map' || /^(0|[1-9]\d{0,8})$/.test(step)
    ? node.item
    : undefined;
}

/** Where the path of a value leads. */
export interface Place {
  path: string;
  /** The field whose rows store the value. */
  node: FieldNode;
  /** The indexes, keys and names that lead on from `node`: `0` and `size` for `variants.0.size`. */
  steps: string[];
  /** The field that describes the value: `node`, or an inner node. */
  field: FieldNode;
}

/** The index, key or name that the rest of a path starts with, and the names after it. */
export function splitStep(
  { format, item }: FieldNode,
  names: readonly string[],
): [step: string, rest: string[]] {
  // Where a map's values have nothing inside, the rest of the path is the key, which may then have dots.
  const isLastKey =
    format === 'map' && !item?.item && item?.format !== 'object';
  return isLastKey ? [names.join('.'), []] : [names[0], names.slice(1)];
}

function placeInside(
  node: FieldNode,
  path: string,
  hasIndexes: boolean,
): Place | undefined {
  let names = path.slice(node.path.length + 1).split('.');
  const steps: string[] = [];
  let field = node;
  while (names.length > 0) {
    if (!hasIndexes && field.format === 'array' && field.item)
      names.unshift('0');
    const [step, rest] = splitStep(field, names);
    names = rest;
    const next = stepInto(field, step);
    if (!next) return undefined;
    steps.push(step);
    field = next;
  }
  return { path, node, steps, field };
}

/** An object lists keys such as "2024" first, so the true order of definitions is remembered beside them. */
const namesInOrder = new WeakMap<FieldDefinitions, string[]>();

/** The entries of definitions, in the order of the fields that they describe. */
export const entriesInOrder = (
  fields: FieldDefinitions,
): [string, Definition][] =>
  namesInOrder.get(fields)?.map((name) => [name, fields[name]]) ??
  Object.entries(fields);

/** The definitions of nodes, in the shape that `define` takes. `describe` gives each one without its children. */
export function definitionsOf(
  nodes: readonly FieldNode[],
  describe = (node: FieldNode): FieldNode['definition'] => node.definition,
  shows?: (node: FieldNode) => boolean,
): FieldDefinitions {
  const fields: FieldDefinitions = {};
  const shown = shows ? nodes.filter(shows) : nodes;
  for (const node of shown) {
    fields[node.name] = isGroup(node)
      ? {
          ...describe(node),
          children: definitionsOf(node.children, describe, shows),
        }
      : describe(node);
  }
  namesInOrder.set(
    fields,
    shown.map(({ name }) => name),
  );
  return fields;
}

/** One node's definition, with its children. */
export const definitionOf = (node: FieldNode): Definition =>
  definitionsOf([node])[node.name];

const EMPTY_REGISTRY = new Registry();

/** The fields that one owner has. Rows that no root leads to are left out; `check()` reports them. */
export class Tree {
  readonly roots: FieldNode[] = [];
  readonly byId = new Map<number, FieldNode>();
  readonly byPath = new Map<string, FieldNode>();
  /** The fields that have `locked` themselves. */
  readonly locked: FieldNode[];
  /** The fields that are `required`, or hold inner ones that are. */
  readonly required: FieldNode[];
  /** The fields whose `when` is circular or too deep, which `define` refuses. */
  readonly circular: ReadonlySet<FieldNode>;
  /** Whether any field has a `when`. */
  readonly isConditional: boolean;
  /** The attributes of the owner that a `when` names. */
  readonly ownerColumns: string[];
  /** Whether a read passes the owner's record to the application's code. */
  readonly readsOwner: boolean;
  /** Whether a write passes the owner's record to the application's code. */
  readonly checksOwner: boolean;

  constructor(
    readonly model: string,
    rows: readonly TypeRow[],
    readonly registry: Registry = EMPTY_REGISTRY,
  ) {
    const byParent = new Map<number | null, TypeRow[]>();
    for (const row of [...rows].sort(
      (a, b) => a.position - b.position || a.id - b.id,
    )) {
      const siblings = byParent.get(row.related_to);
      if (siblings) siblings.push(row);
      else byParent.set(row.related_to, [row]);
    }
    this.#grow(undefined, byParent);
    const nodes = this.all;
    this.locked = nodes.filter(({ options }) => options.locked);
    this.required = nodes.filter((node) =>
      [node, ...innerNodes(node)].some(({ options }) => options.required),
    );
    this.circular = linkClauses(this.byPath);
    const clauses = nodes.flatMap((node) => node.clauses);
    this.isConditional = clauses.length > 0;
    this.ownerColumns = [
      ...new Set(clauses.flatMap(({ name, field }) => (field ? [] : name))),
    ];
    this.readsOwner = nodes.some(({ options }) => options.defaultFrom);
    this.checksOwner =
      this.readsOwner ||
      nodes.some(({ options }) => options.validator || options.enumFrom);
  }

  /** The tree of definitions such as `fields()` gives. Its ids are made up, and its defaults keep their spelling. */
  static of(fields: FieldDefinitions): Tree {
    const rows: TypeRow[] = [];
    const add = (siblings: FieldDefinitions, parent: number | null): void => {
      for (const [name, field] of entriesInOrder(siblings)) {
        const id = rows.length + 1;
        const { row, children } = rowOfField(field, {
          id,
          model: '',
          tenant: '',
          name,
          related_to: parent,
          position: id,
        });
        rows.push(row);
        add(children, id);
      }
    };
    add(fields, null);
    return new Tree('', rows);
  }

  /** Every field, with parents before their children. */
  get all(): FieldNode[] {
    return [...this.byId.values()];
  }

  #grow(
    parent: FieldNode | undefined,
    byParent: Map<number | null, TypeRow[]>,
  ): void {
    for (const row of byParent.get(parent?.id ?? null) ?? []) {
      if (row.name === '__proto__' || this.byId.has(row.id)) continue;
      const node = nodeOf(row, parent);
      (parent?.children ?? this.roots).push(node);
      this.byId.set(node.id, node);
      this.byPath.set(node.path, node);
      if (node.format === 'object') this.#grow(node, byParent);
    }
  }

  /** The deepest field that a path passes through: `tags` for `tags.1`. */
  closest(path: string): FieldNode | undefined {
    let found: FieldNode | undefined;
    for (const name of path.split('.')) {
      const next = this.byPath.get(joinPath(found?.path, name));
      if (!next) break;
      found = next;
    }
    return found;
  }

  /** Where the path of a value leads, which may be inside a list or a map: `variants.0.size`. */
  locate(path: string, hasIndexes = true): Place | undefined {
    const exact = this.byPath.get(path);
    if (exact) return { path, node: exact, steps: [], field: exact };
    const node = typeof path === 'string' ? this.closest(path) : undefined;
    return node?.item && placeInside(node, path, hasIndexes);
  }

  /** Like `locate`, but throws `UNKNOWN_PATH`. */
  placeAt(path: string): Place {
    return this.locate(path) ?? this.#refuse(path);
  }

  /** Where the path of a filter or a facet leads. It has a map's key but no index, so a step into a list means any item. */
  searchedAt(path: string): Place {
    return this.locate(path, false) ?? this.#refuse(path);
  }

  /** The field at the path of a definition, which has no index or key: `variants.size`. */
  definedAt(path: string): FieldNode | undefined {
    const node = typeof path === 'string' ? this.closest(path) : undefined;
    return (
      node && [node, ...innerNodes(node)].find((each) => each.path === path)
    );
  }

  /** Why a path that isn't in the tree is unknown. */
  unknown(path: string): string {
    const holder = this.definedAt(path)?.holder;
    if (holder)
      return `is inside "${holder.path}": the path of a value has the ${holder.format === 'map' ? 'key' : 'index'} of its item`;
    const parent = this.locate(
      path.slice(0, Math.max(path.lastIndexOf('.'), 0)),
    )?.field;
    if (parent && parent.format !== 'object' && !parent.item)
      return `is not a field: "${parent.path}" is read and written whole`;
    return 'is not a field: check its spelling, or add it with define() or migrate()';
  }

  /** The field with a row at a path. Throws `UNKNOWN_PATH` when there is none. */
  at(path: string): FieldNode {
    return this.byPath.get(path) ?? this.#refuse(path);
  }

  #refuse(path: string): never {
    const text = typeof path === 'string' ? clip(path) : `(${typeof path})`;
    throw new ContentError('UNKNOWN_PATH', this.unknown(text), {
      model: this.model,
      path: text,
    });
  }
}

/** Gives each tenant's tree, from the rows of all. */
export function treesOf(
  model: string,
  rows: readonly TypeRow[],
  registry: Registry,
): (tenant: string) => Tree {
  const byTenant = new Map(
    Object.entries(groupBy(rows, ({ tenant }) => `.${tenant}`)),
  );
  const shared = byTenant.get('.') ?? [];
  const trees = new Map([['', new Tree(model, shared, registry)]]);
  return (tenant) => {
    const own = byTenant.get(`.${tenant}`);
    if (own && !trees.has(tenant))
      trees.set(tenant, new Tree(model, [...shared, ...own], registry));
    return trees.get(own ? tenant : '')!;
  };
}

/** Keeps a caller's text from making an error as large as itself. */
export const clip = (text: string, length = 300): string =>
  text.length > length ? `${text.slice(0, length)}…` : text;
