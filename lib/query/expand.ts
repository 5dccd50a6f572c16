// The `expand` option of `findNested`. Records are found as the application would find them, with their default scope,
// hooks and `toJSON`, so that what it keeps out of them stays out.
import { groupBy } from 'lodash';
import { Op, type Model } from 'sequelize';
import { ContentError } from '../../models/errors';
import { getJsonAt } from '../content/json/subfields';
import { hasObjectCast } from '../content/owner-state';
import { toNested } from '../content/read/to-nested';
import type { Spelling } from '../fields/definition';
import { isPlainObject } from '../fields/json';
import type { FieldNode, Tree } from '../fields/tree';
import { applyScope } from '../sequelize-compat';
import { Embedding } from '../sql/bind-values';
import type { Executor } from '../sql/executor';
import { sql } from '../sql/fragment';
import type { OwnerTable } from '../sql/tables/owner-table';
import type { StoreContext } from '../values/context/store-context';
import { getReferencedTable, mayReferTo } from '../values/write/references';

/** The fields that `expand` names. */
export function getExpandedFields(
  tree: Tree,
  paths: unknown = [],
  as: Spelling = 'value',
): FieldNode[] {
  const nodes = Array.isArray(paths)
    ? [...new Set(paths)].map((path) => tree.at(path))
    : undefined;
  const plain = nodes?.find(({ options }) => options.references === undefined);
  const enclosed = nodes?.find(({ ancestors }) =>
    ancestors.some(hasObjectCast),
  );
  if (enclosed && as === 'value')
    throw new ContentError(
      'INVALID_OPTION',
      `is inside an object with a cast, so expand takes it only with as: 'json'`,
      enclosed,
    );
  if (nodes && !plain) return nodes;
  throw new ContentError(
    'INVALID_OPTION',
    'expand takes an array of the paths of fields that have references',
    plain ?? tree,
  );
}

/** By key, each record's JSON and its tenant. */
async function findRecords(
  { engine: { db } }: StoreContext,
  target: OwnerTable,
  keys: string[],
  areSecret: boolean,
  executor: Executor,
): Promise<Map<string, { json: unknown; tenant: string }>> {
  const { model, alias } = target;
  const embedding = new Embedding(db.dialect);
  const scoped = applyScope(model, {});
  const records: Model[] = await model.unscoped().findAll({
    ...scoped,
    attributes: [
      ...((scoped.attributes as string[] | undefined) ??
        Object.keys(model.getAttributes())),
      [embedding.literal(target.idSql(alias)), '_key'],
      [embedding.literal(target.tenantSql(alias)), '_tenant'],
    ],
    where: {
      [Op.and]: [
        { [Op.and]: [scoped.where ?? {}] },
        embedding.literal(sql`(${target.hasId(alias, keys, areSecret)})`),
      ],
    },
    limit: undefined,

    raw: false,
    ...(await executor.waitToRead()),
    ...embedding.options(executor),
  });
  return new Map(
    records.map((record) => {
      const { _key: key, _tenant: tenant } = record.dataValues;
      for (const name of ['_key', '_tenant']) delete record.dataValues[name];
      return [key, { json: toNested(record), tenant: tenant ?? '' }];
    }),
  );
}

/** Puts records in the place of keys, in one statement for each model. A key becomes null if its record is gone, soft-deleted or out of scope. */
export async function expand(
  store: StoreContext,
  nodes: FieldNode[],
  owners: { content: unknown; tenant: string }[],
  executor: Executor,
): Promise<void> {
  for (const ofModel of Object.values(
    groupBy(nodes, ({ options }) => `.${options.references}`),
  )) {
    const target = getReferencedTable(store.engine, ofModel[0]);
    const places = ofModel.flatMap(({ path, name }) =>
      owners.flatMap(({ content, tenant }) => {
        const parent = getJsonAt(content, path.split('.').slice(0, -1));
        return isPlainObject(parent) && getJsonAt(parent, [name]) != null
          ? { parent, name, tenant }
          : [];
      }),
    );
    const keys = new Set(
      places.flatMap(({ parent, name }) => [parent[name]].flat().map(String)),
    );
    if (keys.size === 0) continue;
    const records = await findRecords(
      store,
      target,
      [...keys],
      ofModel.some((node) => node.secret),
      executor,
    );
    for (const { parent, name, tenant } of places) {
      const toRecord = (key: unknown): unknown => {
        const record = records.get(String(key));
        return record && mayReferTo(store, tenant, target, record.tenant)
          ? record.json
          : null;
      };
      const value = parent[name];
      parent[name] = Array.isArray(value)
        ? value.map(toRecord)
        : toRecord(value);
    }
  }
}
