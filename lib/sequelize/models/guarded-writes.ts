import {
  Model,
  Utils,
  type InstanceDestroyOptions,
  type SaveOptions,
} from 'sequelize';
import { pickJoinOptions, createUncheckedWriteError } from '../model-calls';
import type {
  ModelWriteGuard,
  RowEdit,
  Values,
} from '../../types/model-writes';

/** One of our two model classes, with the guard that checks its writes. */
interface Guarded {
  guard: ModelWriteGuard;
  /** The name of the store, if this is the subclass behind one model's `contents`. */
  ownerModel?: string;
}

/** Gives a function that puts a record back into its present state, for when its transaction is rolled back or retried. */
export function rememberRecord(record: Model): () => void {
  const { isNewRecord } = record;
  const values = { ...record.dataValues };
  const changed = record.changed() || [];
  return () => {
    Object.assign(record, { isNewRecord, dataValues: { ...values } });
    for (const attribute of changed) record.changed(attribute as never, true);
  };
}

function toRowEdit(row: Model, { fields }: SaveOptions): RowEdit {
  const columns = row.isNewRecord
    ? Object.keys(row.dataValues)
    : row.changed() || [];
  const values: Values = {};
  for (const column of columns.filter(
    (name) => fields?.includes(name) ?? true,
  )) {
    values[column] = row.getDataValue(column);
    if (values[column] instanceof Utils.SequelizeMethod) {
      throw createUncheckedWriteError(
        `An SQL expression in ${column}`,
        'a plain value',
      );
    }
  }
  return { id: row.isNewRecord ? undefined : row.getDataValue('id'), values };
}

async function saveChecked(
  row: Model,
  values: Values,
  options: SaveOptions,
): Promise<void> {
  const fields = Object.keys(values);
  for (const column of fields) row.setDataValue(column, values[column]);
  // Naming the fields keeps a hook from adding one that was not checked.
  await Model.prototype.save.call(row, { ...options, fields, omitNull: false });
  const isTimestamp = (column: string): boolean => column.endsWith('_at');
  const altered = fields.find(
    (column) =>
      column !== 'id' &&
      !isTimestamp(column) &&
      row.getDataValue(column) !== values[column],
  );
  if (altered)
    throw createUncheckedWriteError(
      `A hook that changes ${altered}`,
      'a cast or a validator',
    );
}

export async function saveAll(
  { guard, ownerModel }: Guarded,
  rows: Model[],
  options: SaveOptions,
): Promise<void> {
  const restorers = rows.map(rememberRecord);
  const restore = (): void => restorers.forEach((each) => each());
  const edits = rows.map((row) => toRowEdit(row, options));
  try {
    await guard.write(
      edits,
      { ...pickJoinOptions(options), ownerModel },
      async (joined) => {
        restore();
        for (const [index, row] of rows.entries()) {
          await saveChecked(row, edits[index].values!, {
            ...options,
            ...joined,
          });
        }
      },
    );
  } catch (error) {
    restore();
    throw error;
  }
}

function sortChildrenFirst(rows: Model[]): Model[] {
  const parents = new Map(
    rows.map((row) => [row.get('id'), row.get('related_to')]),
  );
  // The limit on the depth ends a cycle of parents.
  const getDepth = (id: unknown, depth = 0): number =>
    id && depth <= rows.length ? getDepth(parents.get(id), depth + 1) : depth;
  return rows.toSorted((a, b) => getDepth(b.get('id')) - getDepth(a.get('id')));
}

export function destroyAll(
  { guard }: Guarded,
  rows: Model[],
  options: InstanceDestroyOptions,
): Promise<void> {
  const edits = rows.map((row) => ({ id: row.get('id'), values: undefined }));
  return guard.write(edits, pickJoinOptions(options), async (joined) => {
    for (const row of sortChildrenFirst(rows)) {
      await Model.prototype.destroy.call(row, { ...options, ...joined });
    }
  });
}
