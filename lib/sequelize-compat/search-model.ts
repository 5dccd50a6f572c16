// A search runs several finds of the application's model, and adds columns of its own to the last. This subclass of
// the model makes that look like one ordinary find: `beforeFind` runs once, `afterFind` sees only the records that
// are returned, and those don't have our columns, where a hook would see secrets.
import {
  Model,
  type BuildOptions,
  type FindOptions,
  type ModelStatic,
} from 'sequelize';
import { hasHook } from './models';
import { getSanitizers, hasCustomGetters } from './records';

/** The values of the columns that a search adds. */
export interface Extras {
  _aggregate?: string | null;
  /** The version of the owner's fields, and perhaps its tenant. */
  _version?: string;
  /** 1 if the owner was sorted by only the start of a long text. */
  _cut?: number | string;
}

/** One owner as its record, or as the JSON that the record would give. */
export interface FoundOwner {
  record?: Model;
  json?: Record<string, unknown>;
  extras: Extras;
}

export type SearchOptions = FindOptions & { hooks?: boolean };

/** Marks a find as one step of a search, which gives rows or owners. */
export interface SearchStep {
  searchStep?: 'rows' | 'owners';
}

export type SearchModel = ModelStatic<Model> & {
  hasHookOfType(name: string): boolean;
  runHookOnce(name: string, options: object): Promise<void>;
  /** Finds plain rows, which have the columns of the includes only if `withIncluded` is set. */
  findRows(options: SearchOptions, withIncluded?: boolean): Promise<unknown[]>;
  findOwners(
    options: SearchOptions,
    needsRecords: boolean,
  ): Promise<FoundOwner[]>;
};

const EXTRAS: unknown[] = ['_aggregate', '_version', '_cut'];

const getAlias = (attribute: unknown): unknown =>
  Array.isArray(attribute) ? attribute[1] : attribute;

/** Whether a record's JSON is no more than its columns, and no code of the application's would see the record. */
function isPlain(model: ModelStatic<Model>): boolean {
  const { toJSON, get, set } = model.prototype as Model;
  return (
    toJSON === Model.prototype.toJSON &&
    get === Model.prototype.get &&
    set === Model.prototype.set &&
    model.build === Model.build &&
    !hasCustomGetters(model) &&
    !hasOwnConstructor(model) &&
    !hasHook(model, 'afterFind') &&
    Object.values(model.getAttributes()).every(
      ({ type }) => (type as { key?: string }).key !== 'VIRTUAL',
    )
  );
}

const constructors = new WeakMap<object, boolean>();

/** Whether a class has a constructor, which may set values. Only its source can tell. */
function hasOwnConstructor(model: object): boolean {
  if (model === Model) return false;
  if (!constructors.has(model))
    constructors.set(
      model,
      /\bconstructor\s*\(|^function/.test(
        Function.prototype.toString.call(model),
      ) || hasOwnConstructor(Object.getPrototypeOf(model)),
    );
  return constructors.get(model)!;
}

/** Makes the subclass of a model through which a search runs its finds. */
export function createSearchModel(model: ModelStatic<Model>): SearchModel {
  const unscoped = model.unscoped() as ModelStatic<Model> & {
    runHooks(name: string, ...args: unknown[]): Promise<void>;
  };

  class Found extends (unscoped as new (...args: unknown[]) => Model) {
    /** A private field costs a fraction of a WeakMap's entry. */
    #extras: Extras = {};

    static bulkBuild(
      rows: Extras[],
      options: BuildOptions & { attributes?: unknown[] },
    ): Model[] {
      const attributes = options.attributes?.filter(
        (each) => !EXTRAS.includes(getAlias(each)),
      );
      const records = model.bulkBuild.call(
        this as never,
        rows as never,
        { ...options, attributes } as BuildOptions,
      ) as Found[];
      records.forEach((record, index) => (record.#extras = rows[index]));
      return records;
    }

    static async runHooks(name: string, ...args: unknown[]): Promise<void> {
      const step = (args.at(-1) as SearchStep | undefined)?.searchStep;
      const isSkipped =
        step &&
        (name === 'beforeFind' || (name === 'afterFind' && step === 'rows'));
      if (!isSkipped) await unscoped.runHooks.call(this, name, ...args);
    }

    static hasHookOfType(name: string): boolean {
      return hasHook(model, name);
    }

    static runHookOnce(name: string, options: object): Promise<void> {
      return unscoped.runHooks.call(this, name, options);
    }

    static findRows(
      options: SearchOptions,
      withIncluded = false,
    ): Promise<unknown[]> {
      const shape = {
        raw: true,
        nest: false,
        includeIgnoreAttributes: withIncluded,
        rejectOnEmpty: false,
        searchStep: 'rows',
      };
      return found.findAll({ ...options, ...shape } as FindOptions);
    }

    static async findOwners(
      options: SearchOptions,
      needsRecords: boolean,
    ): Promise<FoundOwner[]> {
      const isRaw = !needsRecords && !options.include && isPlain(model);
      const rows: unknown[] = await (isRaw ? unbuilt : found).findAll({
        ...options,
        raw: false,
        nest: false,
        searchStep: 'owners',
      } as FindOptions);
      // A hook may have added a record from elsewhere.
      if (!isRaw)
        return (rows as Model[]).map((record) => ({
          record,
          extras: #extras in record ? record.#extras : {},
        }));

      // Building a record and taking its JSON would cost more than all the rest.
      const names = (options.attributes as unknown[])
        .map(getAlias)
        .filter((name) => !EXTRAS.includes(name)) as string[];
      const sanitizers = getSanitizers(model);
      return (rows as Record<string, unknown>[]).map((row) => {
        const json: Record<string, unknown> = {};
        for (const name of names) {
          if (row[name] === undefined) continue;
          json[name] = Object.hasOwn(sanitizers, name)
            ? sanitizers[name](row[name], { raw: true })
            : row[name];
        }
        return { json, extras: row };
      });
    }
  }
  const found = Object.defineProperty(Found, 'name', {
    value: model.name,
  }) as unknown as SearchModel;
  // With `raw: true`, Sequelize would leave SQLite's dates and JSON unparsed.
  const unbuilt = Object.assign(class extends Found {}, {
    bulkBuild: (rows: unknown) => rows,
  }) as unknown as SearchModel;
  Object.defineProperty(unbuilt, 'name', { value: model.name });
  return found;
}
