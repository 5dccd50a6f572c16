// This folder describes fields. A definition (definition.ts) is stored as a row of `content_types`, and the rows
// of one model make a `Tree` of nodes. Reading, writing, filters, forms and imports all work from that tree.
// A node has a codec, which turns a value into its stored text and back. Its casts and validators are names,
// which the `Registry` maps to the application's code.
import groupBy from 'lodash/groupBy';
import { ContentError } from '../../models/errors';
import type { Format, PrimitiveFormat } from '../../models/formats';
import type { TypeRow } from '../../models/rows';
import { BUILT_IN_CASTS, codecFor, type Codec } from './codecs';
import type {
  Definition,
  FieldDefinition,
  FieldDefinitions,
} from './definition';
import { isRecord, parseJson } from './json';
import { Registry } from './registry';

/** What `content_types.options` holds. `default` is in its `json` spelling. */
export type StoredOptions = Omit<
  FieldDefinition,
  'format' | 'children' | 'displayName'
>;

/** One type, in its place in the tree. */
export interface FieldNode {
  readonly id: number;
  readonly model: string;
  readonly name: string;
  readonly path: string;
  readonly format: Format;
  readonly row: TypeRow;
  readonly options: StoredOptions;
  /** The options together with `format` and `displayName`. */
  readonly definition: Omit<FieldDefinition, 'children'>;
  readonly codec: Codec;
  /** The name of its cast, unless that is built in. */
  readonly registeredCast: string | undefined;
  readonly parent: FieldNode | undefined;
  /** Nearest first. */
  readonly ancestors: readonly FieldNode[];
  readonly children: FieldNode[];
  /** Hidden or encrypted itself. */
  readonly hidden: boolean;
  /** Hidden or encrypted, itself or through an ancestor. */
  readonly secret: boolean;
  /** Locked, itself or through an ancestor. */
  readonly locked: boolean;
}

export const joinPath = (parent: string | undefined, name: string): string =>
  parent === undefined ? name : `${parent}.${name}`;

export const isGroup = (node: FieldNode): boolean => node.format === 'object';

/** `undefined` when the column holds no JSON object. */
export function parseOptions({
  options,
}: Pick<TypeRow, 'options'>): StoredOptions | undefined {
  const parsed =
    typeof options === 'string' ? parseJson(options) : (options ?? {});
  return isRecord(parsed) ? parsed : undefined;
}

function nodeOf(row: TypeRow, parent: FieldNode | undefined): FieldNode {
  // Damaged options may have held any guard, so the field gets the strictest.
  const options = parseOptions(row) ?? { hidden: true, locked: true };
  const hidden = Boolean(options.hidden || options.encrypted);
  const format =
    row.format === 'array' ? (options.items ?? 'string') : row.format;
  return {
    id: row.id,
    model: row.model,
    name: row.name,
    path: joinPath(parent?.path, row.name),
    format: row.format,
    row,
    options,
    definition: {
      format: row.format,
      ...options,
      ...(row.display_name !== null && { displayName: row.display_name }),
    },
    codec: codecFor(format as PrimitiveFormat, options.cast),
    registeredCast: BUILT_IN_CASTS.has(options.cast as string)
      ? undefined
      : options.cast,
    parent,
    ancestors: parent ? [parent, ...parent.ancestors] : [],
    children: [],
    hidden,
    secret: hidden || Boolean(parent?.secret),
    locked: Boolean(options.locked || parent?.locked),
  };
}

/** A node and everything under it, parents first. */
export const subtree = (node: FieldNode): FieldNode[] => [
  node,
  ...node.children.flatMap(subtree),
];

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
): FieldDefinitions {
  const fields: FieldDefinitions = {};
  for (const node of nodes) {
    fields[node.name] = isGroup(node)
      ? { ...describe(node), children: definitionsOf(node.children, describe) }
      : describe(node);
  }
  namesInOrder.set(
    fields,
    nodes.map(({ name }) => name),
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
        const { format, children = {}, displayName, ...options } = field;
        const id = rows.length + 1;
        rows.push({
          id,
          model: '',
          tenant: '',
          name,
          display_name: displayName ?? null,
          format,
          related_to: parent,
          position: id,
          // `parseOptions` takes the object as well as its JSON text.
          options: options as string,
        });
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

  /** Why a path that isn't in the tree is unknown. */
  unknown(path: string): string {
    const parent = this.byPath.get(
      path.slice(0, Math.max(path.lastIndexOf('.'), 0)),
    );
    if (parent && parent.format !== 'object')
      return `is not a field: "${parent.path}" is read and written whole`;
    return 'is not a field: check its spelling, or add it with define() or migrate()';
  }

  /** The field at a path. Throws `UNKNOWN_PATH` when there is none. */
  at(path: string): FieldNode {
    const node = this.byPath.get(path);
    if (node) return node;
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
