// An eager load of 1,000 owners has some 20,000 records, and most of its time goes to allocating them. These records
// take the driver's rows as their values, and get the rest of what a record holds when it is first needed.
import { Model, type ModelStatic } from 'sequelize';

/** The private properties of a record. */
interface Inside {
  dataValues: object;
  _previousDataValues: object;
  _changed: Set<string>;
  _options: object;
  uniqno: number;
  isNewRecord: boolean;
}

function defineLazy<Name extends keyof Inside>(
  prototype: object,
  name: Name,
  initial: (record: Inside) => Inside[Name],
): void {
  function set(this: Inside, value: Inside[Name]): void {
    const plain = { writable: true, enumerable: true, configurable: true };
    Object.defineProperty(this, name, { ...plain, value });
  }
  Object.defineProperty(prototype, name, {
    set,
    get(this: Inside) {
      set.call(this, initial(this));
      return this[name];
    },
  });
}

/**
 * Gives a function like the model's `bulkBuild`, for loaded rows that need no sanitizing and that nothing else holds.
 * The model must be a scope or a subclass of our own, since its prototype is changed.
 */
export function createLightBuilder(
  model: ModelStatic<Model>,
): (rows: object[], options: object) => Model[] {
  defineLazy(model.prototype, '_changed', () => new Set());
  // Sequelize looks at these before it changes a value.
  defineLazy(model.prototype, '_previousDataValues', ({ dataValues }) => ({
    ...dataValues,
  }));
  return (rows, options) => {
    const [{ _options }] = Model.bulkBuild.call(
      model,
      [{}] as never,
      options,
    ) as unknown as Inside[];
    return rows.map((row) => {
      const record: Inside = Object.create(model.prototype);
      record.dataValues = row;
      record.uniqno = 1;
      record._options = _options;
      record.isNewRecord = false;
      return record as unknown as Model;
    });
  };
}
