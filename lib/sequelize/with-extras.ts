import type { BuildOptions, Model, ModelStatic } from 'sequelize';

/** What our own columns of a search hold. */
export interface Extras {
  _aggregate?: string | null;
  /** The tenant, with the version of its fields. */
  _version?: string;
}

export type ModelWithExtras = ModelStatic<Model> & {
  extrasOf(record: Model): Extras;
};

const NAMES: unknown[] = ['_aggregate', '_version'];

/**
 * The model with no scope, whose records keep our columns out of their values: there the application's
 * hooks would see secrets. A private field costs a fraction of a WeakMap's entry.
 */
export function withExtras(model: ModelStatic<Model>): ModelWithExtras {
  class Found extends (model.unscoped() as new (...args: unknown[]) => Model) {
    #extras: Extras = {};

    static bulkBuild(
      rows: Extras[],
      options: BuildOptions & { attributes?: unknown[] },
    ): Model[] {
      const attributes = options.attributes?.filter(
        (each) => !NAMES.includes(Array.isArray(each) ? each[1] : each),
      );
      const records = model.bulkBuild.call(
        this as never,
        rows as never,
        { ...options, attributes } as BuildOptions,
      ) as Found[];
      records.forEach((record, index) => (record.#extras = rows[index]));
      return records;
    }

    /** A hook may have added a record from elsewhere. */
    static extrasOf(record: Model): Extras {
      return #extras in record ? record.#extras : {};
    }
  }
  return Object.defineProperty(Found, 'name', {
    value: model.name,
  }) as unknown as ModelWithExtras;
}
