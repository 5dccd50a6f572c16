// Finds the owners of a store that has no model: those that have a revision, and those that plain SQL gave rows.
import { ContentError } from '../../../models/errors';
import { OWNERS_PER_STATEMENT } from '../../sql/executor';
import { and, join, list, NOTHING, sql, type Sql } from '../../sql/fragment';
import { buildFieldsVersionSql } from '../../sql/tables/read-types';
import type { StoreContext } from '../../values/context/store-context';
import { buildConditionSql, getIdColumns } from './condition-sql';
import type { Finder, Hit, OwnerQuery, SortedOwner } from './finder';
import { buildMembershipSql } from './index-scans';
import { readJoined } from './joined-texts';
import { buildAggregateSql } from './row-aggregate';
import { buildIsCutSql, buildOrderSql } from './value-sql';

const ID = sql`_o.model_id`;
const OWNER = getIdColumns(ID);

const MODEL_OPTIONS = [
  'where',
  'include',
  'order',
  'attributes',
  'having',
] as const;
const RECORD_OPTIONS = ['lock', 'skipLocked', 'rejectOnEmpty'] as const;

export function createIdFinder(store: StoreContext): Finder {
  const { engine, name, tenant } = store;
  const { db } = engine;
  const { tables } = db;
  const inStore = sql`model = ${name}`;

  function buildOwnersSql(where: Sql): Sql {
    const types = sql`SELECT id FROM ${tables.types} WHERE ${inStore}${tenant === undefined ? NOTHING : sql` AND tenant = ${tenant}`}`;
    const withRows = sql`SELECT DISTINCT _o.model_id FROM ${tables.contents} _o WHERE _o.content_type_id + 0 IN (${types}) AND ${where}`;
    // Only a value in one of a tenant's own fields says that an id belongs to that tenant.
    if (tenant !== undefined) return sql`(${withRows}) _o`;
    return sql`(${withRows} UNION SELECT _o.model_id FROM ${tables.revisions} _o WHERE _o.${inStore} AND ${where}) _o`;
  }

  function buildMatchSql({ condition, ids, leading }: OwnerQuery): Sql {
    const considered = and([
      ids && sql`${ID} IN ${list(ids)}`,
      leading?.length ? buildMembershipSql(db, leading, OWNER) : undefined,
    ]);
    return sql`FROM ${buildOwnersSql(considered)} WHERE ${buildConditionSql(db, condition, OWNER)}`;
  }

  async function selectSorted<Row extends SortedOwner>(
    query: OwnerQuery,
    columns: Sql,
    {
      limit = Number.MAX_SAFE_INTEGER,
      offset = 0,
    }: { limit?: number; offset?: number },
  ): Promise<Row[]> {
    const { executor, keys } = query;
    const rows = await executor.selectLarge<Row>(
      sql`SELECT ${ID} AS id, ${buildIsCutSql(store, OWNER, keys) ?? 0} AS "isCut", ${columns} ${buildMatchSql(query)}
        ORDER BY ${join([...buildOrderSql(store, OWNER, keys), ID])} LIMIT ${limit} OFFSET ${offset}`,
    );
    for (const row of rows) row.isCut = Number(row.isCut) === 1;
    return rows;
  }

  return {
    async prepare(options) {
      const refuse = (message: string): never => {
        throw new ContentError('INVALID_OPTION', message, { model: name });
      };
      for (const option of MODEL_OPTIONS)
        if (options[option] !== undefined)
          refuse(`has no model, so it takes no ${option}: use filter and sort`);
      for (const option of RECORD_OPTIONS)
        if (Reflect.get(options, option))
          refuse(`has no model, so it takes no ${option}: leave it out`);
      return options;
    },

    async find(query) {
      const columns = sql`${buildAggregateSql(db, ID, query)} AS aggregate, ${buildFieldsVersionSql(query.executor, name, tenant ?? '')} AS "fieldsVersion"`;
      const hits = await selectSorted<Hit>(query, columns, query.options);
      return hits.map((hit) => ({ ...hit, tenant: tenant ?? '' }));
    },

    canDiscard: () => true,
    pagesByRows: () => false,

    async count(query) {
      const [{ total }] = await query.executor.selectLarge<{ total: string }>(
        sql`SELECT COUNT(*) AS total ${buildMatchSql(query)}`,
      );
      return Number(total);
    },

    async readIds(query, buildColumn) {
      const columns = buildColumn ? [ID, buildColumn(OWNER)] : [ID];
      const from = buildMatchSql(query);
      return (await readJoined(query.executor, [{ columns, from }]))[0];
    },

    readSorted: (query, { buildColumn, ...page } = {}) =>
      selectSorted(query, sql`${buildColumn?.(OWNER) ?? null} AS value`, page),

    async countAll(executor) {
      const [{ total }] = await executor.select<{ total: string }>(
        sql`SELECT COUNT(*) AS total FROM ${tables.revisions} WHERE ${inStore}`,
      );
      return Number(total);
    },

    async readIdsAfter(id, executor) {
      // The revisions say where the batch ends, so that each statement covers a short range.
      for (let after = sql`${ID} > ${id ?? ''}`; ;) {
        const [end] = await executor.select<{ model_id: string }>(
          sql`SELECT ${ID} FROM ${tables.revisions} _o WHERE _o.${inStore} AND ${after} ORDER BY ${ID} LIMIT 1 OFFSET ${OWNERS_PER_STATEMENT - 1}`,
        );
        const where = end ? sql`${after} AND ${ID} <= ${end.model_id}` : after;
        const select = sql`SELECT ${ID} FROM ${buildOwnersSql(where)} ORDER BY ${ID} LIMIT ${OWNERS_PER_STATEMENT}`;
        const rows = await executor.select<{ model_id: string }>(select);
        if (rows.length > 0 || !end)
          return rows.map(({ model_id }) => model_id);
        after = sql`${ID} > ${end.model_id}`;
      }
    },
  };
}
