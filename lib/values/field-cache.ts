import { ContentError, ContentValidationError } from '../../models/errors';
import type { Registry } from '../fields/registry';
import { treesOf, type Tree } from '../fields/tree';
import type { Access, Database } from '../sql/database';
import {
  loadTypes,
  readFieldsVersion,
  type LoadedTypes,
} from '../sql/type-rows';

const MAX_TENANTS = 2000;
const MAX_ATTEMPTS = 20;

/** One model's types at one fieldsVersion. */
export interface CachedFields extends Omit<LoadedTypes, 'rows'> {
  trees: Map<string, Tree>;
  /** Whether a search has met a value that the dialect's short aggregate would cut. */
  hasLongValues?: boolean;
}

/** A process's copy of the types. Nothing trusts it without comparing its fieldsVersion with the database's. */
export class FieldCache {
  readonly #byModel = new Map<string, CachedFields>();
  /** Whether each type that has been loaded is hidden or encrypted. */
  readonly secrecy = new Map<number, boolean>();

  constructor(
    private readonly db: Database,
    private readonly registry: Registry,
  ) {}

  forget(model: string): void {
    this.#byModel.delete(model);
  }

  /** The types as last seen, with the trees of these tenants; from the database only when something is missing. */
  async cached(
    model: string,
    tenants: readonly string[],
    access: Access,
  ): Promise<CachedFields> {
    const known = this.#byModel.get(model);
    if (known && tenants.every((tenant) => known.trees.has(tenant)))
      return known;

    const wanted = [...new Set(['', ...tenants])];
    const { rows, ...loaded } = await loadTypes(this.db, model, wanted, access);
    const isCurrent =
      known?.fieldsVersion === loaded.fieldsVersion &&
      known.trees.size < MAX_TENANTS;
    const cached = isCurrent
      ? known
      : { ...loaded, trees: new Map<string, Tree>() };
    const treeOf = treesOf(model, rows, this.registry);
    for (const tenant of wanted.filter((each) => !cached.trees.has(each))) {
      cached.trees.set(tenant, treeOf(tenant));
      for (const { id, secret } of treeOf(tenant).byId.values())
        this.secrecy.set(id, secret);
    }
    this.#byModel.set(model, cached);
    return cached;
  }

  /**
   * Runs a statement that reads the fieldsVersion beside its data, again with new types if they have changed.
   * The cached that comes back has the trees of the tenants that it met.
   */
  async read<
    Found extends {
      fieldsVersion: string | undefined;
      tenants: readonly string[];
    },
  >(
    model: string,
    tenant: string,
    access: Access,
    statement: (cached: CachedFields, access: Access) => Promise<Found>,
  ): Promise<Found & { cached: CachedFields }> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      // Replicas that lag by different amounts might never agree.
      const route = attempt > 3 ? { ...access, primary: true } : access;
      const used = await this.cached(model, [tenant], route);
      const found = await statement(used, route);
      // Drivers differ in how they give a bigint.
      const fieldsVersion = String(
        found.fieldsVersion ?? (await readFieldsVersion(this.db, route)),
      );
      if (fieldsVersion === used.fieldsVersion) {
        const isComplete = found.tenants.every((each) => used.trees.has(each));
        const cached = isComplete
          ? used
          : await this.cached(model, [tenant, ...found.tenants], route);
        if (cached.fieldsVersion === fieldsVersion) return { ...found, cached };
      }
      this.forget(model);
    }
    throw new ContentError(
      'BUSY',
      'the fields kept changing during the read: try again',
      { model },
    );
  }

  /** One tenant's tree as the database has it now. */
  async tree(model: string, tenant: string, access: Access): Promise<Tree> {
    this.forget(model);
    return (await this.cached(model, [tenant], access)).trees.get(tenant)!;
  }

  /** Runs a call once more with new types when a path is unknown, or a filter doesn't fit: plain SQL moves no counter. */
  async retryIfUnknown<T>(
    model: string,
    call: (isRetry: boolean) => Promise<T>,
  ): Promise<T> {
    try {
      return await call(false);
    } catch (error) {
      const causes =
        error instanceof ContentValidationError
          ? error.errors
          : error instanceof ContentError
            ? [error]
            : [];
      if (
        !causes.some(
          ({ code }) => code === 'UNKNOWN_PATH' || code === 'INVALID_FILTER',
        )
      )
        throw error;
      this.forget(model);
      return call(true);
    }
  }
}
