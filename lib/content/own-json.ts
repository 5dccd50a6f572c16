import { Model } from 'sequelize';
import { isRecord } from '../fields/json';

const rendering = new WeakSet<Model>();

/** A model's toJSON may itself call toNested(this). */
export function ownJson(record: Model): unknown {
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

/** Sequelize skips an included record's own toJSON. This honours it, and also what the parent's removed. */
export function jsonOf(record: Model, rendered: unknown): unknown {
  if (!isRecord(rendered)) return ownJson(record);
  if (record.toJSON === Model.prototype.toJSON) return rendered;
  const own: unknown = ownJson(record);
  if (!isRecord(own)) return own;
  return Object.fromEntries(
    Object.entries(own).filter(
      ([key]) => key in rendered || !(key in record.dataValues),
    ),
  );
}

/** A parent's toJSON may have filtered or sorted its children, so they are matched by key where they show it. */
export function pair(
  records: Model[],
  shown: unknown[],
): [Model | undefined, unknown][] {
  const key =
    (records[0]?.constructor as typeof Model | undefined)
      ?.primaryKeyAttribute ?? '';
  const byKey = new Map(
    records.map((record) => [record.getDataValue(key), record]),
  );
  return shown.map((item, index) => {
    if (item instanceof Model) return [item, item];
    const hasKey =
      isRecord(item) &&
      item[key] !== undefined &&
      byKey.size === records.length;
    return [
      hasKey
        ? byKey.get(item[key])
        : shown.length === records.length
          ? records[index]
          : undefined,
      item,
    ];
  });
}
