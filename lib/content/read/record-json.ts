// Renders the application's records as JSON for `toNested`, with their own `toJSON` methods.
import { Model } from 'sequelize';
import { isPlainObject } from '../../fields/json';

const rendering = new WeakSet<Model>();

/**
 * Gives a record's own JSON. A custom `toJSON` may call `toNested(this)`, so a nested call gets Sequelize's plain
 * JSON.
 */
export function renderRecord(record: Model): unknown {
  const { toJSON } = Model.prototype;
  if (record.toJSON === toJSON || rendering.has(record))
    return toJSON.call(record);
  rendering.add(record);
  try {
    return record.toJSON();
  } finally {
    rendering.delete(record);
  }
}

/**
 * Gives the JSON of an included record. Sequelize skips such a record's own `toJSON`, so this calls it, and then
 * removes the attributes that the parent's `toJSON` removed from `rendered`.
 */
export function renderIncluded(record: Model, rendered: unknown): unknown {
  if (!isPlainObject(rendered)) return renderRecord(record);
  if (record.toJSON === Model.prototype.toJSON) return rendered;
  const own: unknown = renderRecord(record);
  if (!isPlainObject(own)) return own;
  return Object.fromEntries(
    Object.entries(own).filter(
      ([key]) => key in rendered || !(key in record.dataValues),
    ),
  );
}

/**
 * Pairs included records with the items of their parent's JSON. The parent's `toJSON` may have filtered or sorted
 * them, so they are matched by primary key when the items show it, and otherwise by position.
 */
export function pairIncluded(
  records: Model[],
  items: unknown[],
): [Model | undefined, unknown][] {
  const key =
    (records[0]?.constructor as typeof Model | undefined)
      ?.primaryKeyAttribute ?? '';
  const byKey = new Map(
    records.map((record) => [record.getDataValue(key), record]),
  );
  return items.map((item, index) => {
    if (item instanceof Model) return [item, item];
    const hasKey =
      isPlainObject(item) &&
      item[key] !== undefined &&
      byKey.size === records.length;
    return [
      hasKey
        ? byKey.get(item[key])
        : items.length === records.length
          ? records[index]
          : undefined,
      item,
    ];
  });
}
