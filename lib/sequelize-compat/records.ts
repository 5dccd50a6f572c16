// Builds records without their constructor. An eager load of 1,000 owners has some 20,000 records, and most of its
// time would otherwise go to allocating them.
import { Model, type ModelStatic } from 'sequelize';

/** The properties of a record, most of which are private. */
interface RecordParts {
  dataValues: object;
  _previousDataValues: object;
  _changed: Set<string>;
  _options: object;
  uniqno: number;
  isNewRecord: boolean;
}

/** Gives what `bulkBuild` gives for loaded rows whose values need no sanitizing. It builds the first, and copies that. */
export function buildAlike(
  model: ModelStatic<Model>,
  rows: object[],
  options: object,
): Model[] {
  const [first] = Model.bulkBuild.call(
    model,
    rows.slice(0, 1) as never,
    options,
  );
  if (!first) return [];
  const names = Object.keys(first.dataValues);
  const { _options } = first as unknown as RecordParts;
  return rows.map((row, index) => {
    if (index === 0) return first;
    const [values, previous]: Record<string, unknown>[] = [{}, {}];
    for (const name of names)
      values[name] = previous[name] = (row as Record<string, unknown>)[name];
    const record: RecordParts = Object.create(model.prototype);
    record.dataValues = values;
    record._previousDataValues = previous;
    record.uniqno = 1;
    record._changed = new Set();
    record._options = _options;
    record.isNewRecord = false;
    return record as unknown as Model;
  });
}

function defineLazy<Name extends keyof RecordParts>(
  prototype: object,
  name: Name,
  initial: (record: RecordParts) => RecordParts[Name],
): void {
  function set(this: RecordParts, value: RecordParts[Name]): void {
    const plain = { writable: true, enumerable: true, configurable: true };
    Object.defineProperty(this, name, { ...plain, value });
  }
  Object.defineProperty(prototype, name, {
    set,
    get(this: RecordParts) {
      set.call(this, initial(this));
      return this[name];
    },
  });
}

/**
 * Makes a function like the model's `bulkBuild`, for loaded rows that need no sanitizing and that nothing else holds.
 * Its records take those rows as their values, and get their other properties when these are first needed. The model
 * must be a scope or a subclass of our own, because its prototype is changed.
 */
export function createLightBuilder(
  model: ModelStatic<Model>,
): (rows: object[], options: object) => Model[] {
  defineLazy(model.prototype, '_changed', () => new Set());
  // Sequelize looks at the previous values before it changes one.
  defineLazy(model.prototype, '_previousDataValues', ({ dataValues }) => ({
    ...dataValues,
  }));
  return (rows, options) => {
    const [{ _options }] = Model.bulkBuild.call(
      model,
      [{}] as never,
      options,
    ) as unknown as RecordParts[];
    return rows.map((row) => {
      const record: RecordParts = Object.create(model.prototype);
      record.dataValues = row;
      record.uniqno = 1;
      record._options = _options;
      record.isNewRecord = false;
      return record as unknown as Model;
    });
  };
}

type Sanitizers = Record<
  string,
  (value: unknown, options: { raw: boolean }) => unknown
>;

/** Gives, by attribute, what building a record does to the driver's value. A boolean's turns 1 into `true`. */
export const getSanitizers = (model: ModelStatic<Model>): Sanitizers =>
  (model as unknown as { _dataTypeSanitizers: Sanitizers })._dataTypeSanitizers;

/** Whether one of a model's attributes, or its `getterMethods`, defines a getter. */
export const hasCustomGetters = (model: ModelStatic<Model>): boolean =>
  Boolean(
    (model.prototype as { _hasCustomGetters?: number })._hasCustomGetters,
  );
