import chunk from 'lodash/chunk';
import range from 'lodash/range';
import {
  DataTypes,
  type Model,
  type ModelStatic,
  type Sequelize,
} from 'sequelize';
import {
  createContents,
  type Contents,
  type ContentStore,
  type FieldDefinition,
} from '../../lib';
import { randomFor, SHELVES, type Workload } from './workload';

/** One workload's owners twice: with a store, and with a JSON column. */
export interface Tables {
  workload: Workload;
  contents: Contents;
  store: ContentStore;
  Json: ModelStatic<Model>;
}

export function defineTables(sequelize: Sequelize, workload: Workload): Tables {
  const define = (name: string, more = {}): ModelStatic<Model> =>
    sequelize.define(
      name,
      { name: DataTypes.STRING, shelf: DataTypes.INTEGER, ...more },
      { tableName: name, timestamps: false, indexes: [{ fields: ['shelf'] }] },
    );
  const content =
    sequelize.getDialect() === 'postgres' ? DataTypes.JSONB : DataTypes.JSON;
  const contents = createContents(sequelize);
  return {
    workload,
    contents,
    store: contents.attach(define(workload.name), { fields: workload.fields }),
    Json: define(`json_${workload.name}`, { content }),
  };
}

/** The JSON column has no defaults, so it stores them. */
export async function fill(
  { workload, store, Json }: Tables,
  owners: number,
): Promise<void> {
  const defaults = Object.fromEntries(
    Object.entries(workload.fields).map(([name, field]) => [
      name,
      (field as FieldDefinition).default,
    ]),
  );
  for (const ids of chunk(range(1, owners + 1), 2000)) {
    const records = ids.map((id) => ({
      id,
      name: `Record ${id}`,
      shelf: Math.floor(randomFor(-id)() * SHELVES),
    }));
    const entries = ids.map((id): [number, object] => [
      id,
      workload.contentOf(id, owners),
    ]);
    await store.model!.bulkCreate(records);
    await store.setMany(entries);
    await Json.bulkCreate(
      records.map((record, index) => ({
        ...record,
        content: { ...defaults, ...entries[index][1] },
      })),
    );
  }
}
