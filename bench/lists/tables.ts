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
import type { DatabaseName } from '../databases';
import { createRandom, SHELVES, type Workload } from './workload';

/** One workload's owners twice: with a store, and with a JSON column. */
export interface Tables {
  sequelize: Sequelize;
  name: DatabaseName;
  workload: Workload;
  /** How many owners they have once they are filled. */
  owners: number;
  contents: Contents;
  store: ContentStore;
  Json: ModelStatic<Model>;
}

export function defineTables(
  sequelize: Sequelize,
  workload: Workload,
  owners: number,
): Tables {
  const define = (name: string, more = {}): ModelStatic<Model> =>
    sequelize.define(
      name,
      { name: DataTypes.STRING, shelf: DataTypes.INTEGER, ...more },
      { tableName: name, timestamps: false, indexes: [{ fields: ['shelf'] }] },
    );
  const name = sequelize.getDialect() as DatabaseName;
  const content = name === 'postgres' ? DataTypes.JSONB : DataTypes.JSON;
  const contents = createContents(sequelize);
  return {
    sequelize,
    name,
    workload,
    owners,
    contents,
    store: contents.attach(define(workload.name), { fields: workload.fields }),
    Json: define(`json_${workload.name}`, { content }),
  };
}

export const getDefaults = ({ fields }: Workload): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(fields).map(([name, field]) => [
      name,
      (field as FieldDefinition).default,
    ]),
  );

const buildRecord = (id: number) => ({
  id,
  name: `Record ${id}`,
  shelf: Math.floor(createRandom(-id)() * SHELVES),
});

export const addRecords = ({ store }: Tables, ids: number[]) =>
  store.model!.bulkCreate(ids.map(buildRecord), { ignoreDuplicates: true });

export const buildEntries = (
  { workload, owners }: Tables,
  ids: number[],
): [number, object][] =>
  ids.map((id) => [id, workload.buildContent(id, owners)]);

/** Adds the owners up to `last` that the tables lack, and resolves to whether there were any. */
export async function fill(
  tables: Tables,
  last = tables.owners,
): Promise<boolean> {
  const { workload, store, Json } = tables;
  // The JSON column has no defaults, so it stores them.
  const defaults = getDefaults(workload);
  const filled = Number((await Json.max('id')) ?? 0);
  for (const ids of chunk(range(filled + 1, last + 1, 1), 2000)) {
    const entries = buildEntries(tables, ids);
    await addRecords(tables, ids);
    await store.setMany(entries);
    await Json.bulkCreate(
      entries.map(([id, content]) => ({
        ...buildRecord(id),
        content: { ...defaults, ...content },
      })),
    );
  }
  return filled < last;
}
