import { ContentError } from '../../../models/errors';
import { and, join, list, NOTHING, sql, type Sql } from '../../sql/fragment';
import { OWNERS_PER_STATEMENT } from '../../sql/executor';
import { fieldsVersionSql } from '../../sql/tables/read-types';
import type { StoreContext } from '../../values/context/store-context';
import { buildAggregateSql } from './row-aggregate';
import { buildConditionSql, buildMembershipSql } from './condition-sql';
import type { Finder, Hit, OwnerQuery } from './finder';
import { readJoined } from './joined-texts';
import { getIdColumns } from './owner-columns';
import { orderSql } from '../filter/compile-sort';

const ID = sql`_o.model_id`;
const OWNER = getIdColumns(ID);

/** Owners known only by id: those that have a revision, and those that plain SQL gave rows. */
export function createIdFinder({
  engine: { db },
  name,
  tenant,
}: StoreContext): Finder {
  const { tables } = db;
  const ofModel = sql`model = ${name}`;

  function buildOwnersSql(where: Sql): Sql {
    const types = sql`SELECT id FROM ${tables.types} WHERE ${ofModel}${tenant === undefined ? NOTHING : sql` AND tenant = ${tenant}`}`;
    const withRows = sql`SELECT DISTINCT _o.model_id FROM ${tables.contents} _o WHERE _o.content_type_id + 0 IN (${types}) AND ${where}`;
    // Nothing but a value in a tenant's own field says that an id is that tenant's.
    if (tenant !== undefined) return sql`(${withRows}) _o`;
    return sql`(${withRows} UNION SELECT _o.model_id FROM ${tables.revisions} _o WHERE _o.${ofModel} AND ${where}) _o`;
  }

  function buildMatchSql({ condition, ids, leading }: OwnerQuery): Sql {
    const considered = and([
      ids && sql`${ID} IN ${list(ids)}`,
      leading?.length ? buildMembershipSql(db, leading, OWNER) : undefined,
    ]);
    return sql`FROM ${buildOwnersSql(considered)} WHERE ${buildConditionSql(db, condition, OWNER)}`;
  }

  const buildOrder = ({ keys }: OwnerQuery): Sql =>
    join([...orderSql(db, keys, OWNER, () => ID), ID]);

  return {
    async prepare(options) {
      const refused = (
        ['where', 'include', 'order', 'attributes'] as const
      ).find((option) => options[option] !== undefined);
      if (!refused) return options;
      throw new ContentError(
        'INVALID_OPTION',
        `has no model, so it takes no ${refused}: use filter and sort`,
        { model: name },
      );
    },

    async find(query) {
      const {
        executor,
        options: { limit = Number.MAX_SAFE_INTEGER, offset = 0 },
      } = query;
      const select = sql`SELECT ${ID} AS id, ${buildAggregateSql(db, ID, query)} AS aggregate, ${fieldsVersionSql(executor, name, tenant ?? '')} AS "fieldsVersion"
        ${buildMatchSql(query)} ORDER BY ${buildOrder(query)} LIMIT ${limit} OFFSET ${offset}`;
      return (await executor.search<Hit>(select)).map((hit) => ({
        ...hit,
        tenant: tenant ?? '',
      }));
    },

    canTry: () => true,

    async count(query) {
      const [{ total }] = await query.executor.search<{ total: string }>(
        sql`SELECT COUNT(*) AS total ${buildMatchSql(query)}`,
      );
      return Number(total);
    },

    async allIds(query) {
      return (
        await readJoined(query.executor, [
          { columns: [ID], from: buildMatchSql(query) },
        ])
      )[0][0];
    },

    firstIds: (query, limit = Number.MAX_SAFE_INTEGER) =>
      query.executor.search(
        sql`SELECT ${ID} AS id, ${ID} AS text ${buildMatchSql(query)} ORDER BY ${buildOrder(query)} LIMIT ${limit}`,
      ),

    async total(executor) {
      const [{ total }] = await executor.select<{ total: string }>(
        sql`SELECT COUNT(*) AS total FROM ${tables.revisions} WHERE ${ofModel}`,
      );
      return Number(total);
    },

    async idsAfter(id, executor) {
      // The revisions say where the batch ends, so that each statement covers a short range.
      for (let after = sql`${ID} > ${id ?? ''}`; ;) {
        const [end] = await executor.select<{ model_id: string }>(
          sql`SELECT ${ID} FROM ${tables.revisions} _o WHERE _o.${ofModel} AND ${after} ORDER BY ${ID} LIMIT 1 OFFSET ${OWNERS_PER_STATEMENT - 1}`,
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
