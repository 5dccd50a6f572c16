// lib/fields describes fields. A definition (definition.ts) is stored as a row of `content_types`, and the rows of
// one model make a `Tree` of nodes. Reading, writing, filters, forms and imports all work from that tree. A node
// has a codec, which turns a value into its stored text and back. Its casts and validators are names, which the
// `Registry` maps to the application's code.
import { groupBy } from 'lodash';
import { createError, type ProblemDetail } from '../../../models/problems';
import { ContentError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import type { FieldDefinitions } from '../definition';
import {
  listSubfields,
  joinPath,
  buildNode,
  toTypeRow,
  type FieldNode,
  listDefinitions,
} from './node';
import { locateSubfield, type Place } from './places';
import { Registry } from '../registry';
import { linkClauses } from './when';

export * from './node';
export * from './places';

const EMPTY_REGISTRY = new Registry();

/** A field that the code declares, but that `migrate()` hasn't saved yet. */
export interface UnsavedField {
  path: string;
  /** Whether reads of values could be wrong without it, as they would be without its default. */
  affectsValues: boolean;
}

/** The fields that one owner has. Rows that no root leads to are left out; `check()` reports them. */
export class Tree {
  readonly roots: FieldNode[] = [];
  readonly byId = new Map<number, FieldNode>();
  readonly byPath = new Map<string, FieldNode>();
  /** The fields that have `locked` themselves. */
  readonly locked: FieldNode[];
  /** The fields that are `required`, or have subfields that are. */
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
  /** The declared fields that are missing from this tree. The field cache fills them in. */
  unsaved: readonly UnsavedField[] = [];
  #byDefinedPath: Map<string, FieldNode> | undefined;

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
      [node, ...listSubfields(node)].some(({ options }) => options.required),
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

  /**
   * Builds a tree from definitions such as `fields()` gives. Its ids are made up, and its defaults keep their
   * spelling.
   */
  static fromDefinitions(fields: FieldDefinitions): Tree {
    const rows: TypeRow[] = [];
    const add = (siblings: FieldDefinitions, parent: number | null): void => {
      for (const [name, field] of listDefinitions(siblings)) {
        const id = rows.length + 1;
        const { row, children } = toTypeRow(field, {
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

  /** Throws if an answer about the fields, or about the values, would lack a declared field. `path` narrows it to one object. */
  checkSaved(about: 'fields' | 'values', path?: string): void {
    const missing = this.unsaved.find(
      (field) =>
        (about === 'fields' || field.affectsValues) &&
        (path === undefined || field.path.startsWith(`${path}.`)),
    );
    if (missing)
      throw new ContentError(
        'NOT_MIGRATED',
        'is declared in the code, but is not in the database yet: run contents.migrate() or sequelize.sync()',
        { model: this.model, path: missing.path },
      );
  }

  #grow(
    parent: FieldNode | undefined,
    byParent: Map<number | null, TypeRow[]>,
  ): void {
    for (const row of byParent.get(parent?.id ?? null) ?? []) {
      if (row.name === '__proto__' || this.byId.has(row.id)) continue;
      const node = buildNode(row, parent);
      (parent?.children ?? this.roots).push(node);
      this.byId.set(node.id, node);
      this.byPath.set(node.path, node);
      if (node.format === 'object') this.#grow(node, byParent);
    }
  }

  /** Finds the deepest field that a path passes through: `tags` for `tags.1`. */
  findClosest(path: string): FieldNode | undefined {
    let found: FieldNode | undefined;
    for (const name of path.split('.')) {
      const next = this.byPath.get(joinPath(found?.path, name));
      if (!next) break;
      found = next;
    }
    return found;
  }

  /** Finds where the path of a value leads, which may be inside a list or a map: `variants.0.size`. */
  locate(path: string, hasIndexes = true): Place | undefined {
    const exact = this.byPath.get(path);
    if (exact) return { path, node: exact, steps: [], field: exact };
    const node = typeof path === 'string' ? this.findClosest(path) : undefined;
    return node?.item && locateSubfield(node, path, hasIndexes);
  }

  /** Like `locate`, but throws `UNKNOWN_PATH`. */
  getPlace(path: string): Place {
    if (path === undefined)
      throw createError('UNKNOWN_PATH', { reason: 'missingPath' }, this);
    return this.locate(path) ?? this.#refuse(path);
  }

  /**
   * Finds where the path of a filter or a facet leads. It has a map's key but no index, so a step into a list means
   * any item.
   */
  getFilterPlace(path: string): Place {
    return this.locate(path, false) ?? this.#refuse(path);
  }

  /** Finds the field or subfield at the path of a definition, which has no index or key: `variants.size`. */
  findDefined(path: string): FieldNode | undefined {
    if (!this.#byDefinedPath) {
      // A list comes before its item, which has the same path, and must win.
      const nodes = this.all.flatMap((node) => [node, ...listSubfields(node)]);
      this.#byDefinedPath = new Map(
        nodes.reverse().map((node) => [node.path, node]),
      );
    }
    return this.#byDefinedPath.get(path);
  }

  /** Says why a path that isn't in the tree is unknown. */
  explainUnknown(path: unknown): ProblemDetail {
    if (typeof path !== 'string') return { reason: 'pathNotText' };
    const jsonField = this.findDefined(path)?.jsonField;
    if (jsonField)
      return {
        reason: 'pathLacksItem',
        field: jsonField.path,
        isMap: jsonField.format === 'map',
      };
    const outer = this.locate(path)?.node;
    if (outer) return { reason: 'pathToSubfield', field: outer.path };
    const parent = this.locate(
      path.slice(0, Math.max(path.lastIndexOf('.'), 0)),
    )?.field;
    return parent && parent.format !== 'object' && !parent.item
      ? { reason: 'pathInsideValue', field: parent.path }
      : { reason: 'unknownPath' };
  }

  /** Gives the field at a path, which can't be a subfield. It throws `UNKNOWN_PATH` when there is none. */
  at(path: string): FieldNode {
    return this.byPath.get(path) ?? this.#refuse(path);
  }

  #refuse(path: string): never {
    throw createError('UNKNOWN_PATH', this.explainUnknown(path), {
      model: this.model,
      path: describePath(path),
    });
  }
}

/** Gives each tenant's tree, from the rows of all. */
export function buildTenantTrees(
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

/** Gives what a caller passed as a path, in a form that fits into a message. */
export const describePath = (path: unknown): string =>
  typeof path === 'string' ? clip(path) : `(${typeof path})`;
