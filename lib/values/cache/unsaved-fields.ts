// Finds the fields that the code declares, but that migrate() hasn't saved yet. Reads refuse to go on without them,
// because an answer that lacks a declared default would look like a right one.
import { indexRows, getRowPath } from '../../../models/type-rules';
import type { Field, FieldDefinition, Fields } from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import { isWithin, type Tree, type UnsavedField } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import { loadTypes, type StoreName } from '../../sql/tables/read-types';

/** A store with the fields that its code declares. */
export interface DeclaringStore extends StoreName {
  declared: readonly Fields[];
  parent?: object;
}

interface DeclaredField {
  path: string;
  /** Whether it, or an object above it, has a default. */
  hasDefault: boolean;
  /** Whether it, or an object above it, has a `when`. */
  isConditional: boolean;
}

function listFields(
  fields: Fields | undefined,
  parent?: DeclaredField,
): DeclaredField[] {
  return Object.entries(
    (isPlainObject(fields) ? fields : {}) as Record<string, Field>,
  ).flatMap(([name, field]) => {
    const definition = (
      isPlainObject(field) ? field : {}
    ) as Partial<FieldDefinition>;
    const declared = {
      path: parent ? `${parent.path}.${name}` : name,
      hasDefault:
        Boolean(parent?.hasDefault || definition.defaultFrom) ||
        definition.default !== undefined,
      isConditional: Boolean(parent?.isConditional || definition.when),
    };
    return [declared, ...listFields(definition.children, declared)];
  });
}

/** Lists the paths that a store's code declares, parents first. Subfields are not among them. */
export const listDeclaredPaths = ({
  declared,
}: Pick<DeclaringStore, 'declared'>): string[] =>
  declared.flatMap((fields) => listFields(fields)).map(({ path }) => path);

export class UnsavedFields {
  /** By store, it has the paths that may be missing, because they were dropped or refused while this process ran. */
  readonly #settled = new Map<string, Set<string>>();

  /** Notes that this process has seen some paths in the database, has edited them, or has tried to save them. */
  settle(model: string, paths: readonly string[]): void {
    const settled = this.#settled.get(model) ?? new Set();
    this.#settled.set(model, settled);
    for (const path of paths) settled.add(path);
  }

  /** Finds the declared fields that a store's shared tree lacks. It runs a statement only if there are some. */
  async find(
    store: DeclaringStore,
    shared: Tree,
    executor: Executor,
  ): Promise<UnsavedField[]> {
    const declared = store.declared.flatMap((fields) => listFields(fields));
    const saved = declared.filter(({ path }) => shared.byPath.has(path));
    this.settle(
      store.name,
      saved.map(({ path }) => path),
    );
    const settled = this.#settled.get(store.name)!;
    const missing = declared.filter(({ path }) => !settled.has(path));
    if (missing.length === 0) return [];

    // migrate() holds back a field whose name a tenant has taken, and the conditional fields that may depend on it. It
    // throws to say so, and the store's other fields must go on working.
    const { rows } = await loadTypes(executor.fromSnapshot(), store, 'all');
    const byId = indexRows(rows);
    const taken = new Set(
      rows
        .filter(({ tenant }) => tenant !== '')
        .map((row) => getRowPath(row, byId)),
    );
    const held = missing.filter(({ path }) => taken.has(path));
    return missing
      .filter(
        ({ path, isConditional }) =>
          !held.some((each) => isConditional || isWithin(path, each.path)),
      )
      .map(({ path, hasDefault }) => ({
        path,
        affectsValues:
          hasDefault || store.parent !== undefined || saved.length === 0,
      }));
  }
}
