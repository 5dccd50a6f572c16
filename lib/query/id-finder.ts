import { ContentError } from '../../models/errors';
import { and, join, list, NOTHING, sql, type Sql } from '../sql/fragment';
import { OWNERS_PER_STATEMENT } from '../sql/executor';
import { fieldsVersionSql } from '../sql/tables/read-types';
import type { StoreContext } from '../values/context/store-context';
import { aggregateSql } from './aggregate';
import { askedOfOwner, foundByIndex } from './condition-sql';
import type { Finder, Hit, Search } from './finder';
import { readJoined } from './joined-texts';
import { columnsOfId } from './owner-columns';
import { orderSql } from './sort';

const ID = sql`_o.model_id`;
const OWNER = columnsOfId(ID);

/** Owners known only by id: those that have a revision, and those that plain SQL gave rows. */
export function idFinder({
  engine: { db },
  name,
  tenant,
}: StoreContext): Finder {
  const { tables } = db;
  const ofModel = sql`model = ${name}`;

  function ownersSql(where: Sql): Sql {
    const types = sql`SELECT id FROM ${tables.types} WHERE ${ofModel}${tenant === undefined ? NOTHING : sql` AND tenant = ${tenant}`}`;
    const withRows = sql`SELECT DISTINCT _o.model_id FROM ${tables.contents} _o WHERE _o.content_type_id + 0 IN (${types}) AND ${where}`;
    // Nothing but a value in a tenant's own field says that an id is that tenant's.
    if (tenant !== undefined) return sql`(${withRows}) _o`;
    return sql`(${withRows} UNION SELECT _o.model_id FROM ${tables.revisions} _o WHERE _o.${ofModel} AND ${where}) _o`;
  }

  function matching({ condition, ids, leading }: Search): Sql {
    const considered = and([
      ids && sql`${ID} IN ${list(ids)}`,
      leading?.length ? foundByIndex(db, leading, OWNER) : undefined,
    ]);
    return sql`FROM ${ownersSql(considered)} WHERE ${askedOfOwner(db, condition, OWNER)}`;
  }

  const orderOf = ({ keys }: Search): Sql =>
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

    async find(search) {
      const {
        executor,
        options: { limit = Number.MAX_SAFE_INTEGER, offset = 0 },
      } = search;
      const select = sql`SELECT ${ID} AS id, ${aggregateSql(db, ID, search)} AS aggregate, ${fieldsVersionSql(executor, name, tenant ?? '')} AS "fieldsVersion"
        ${matching(search)} ORDER BY ${orderOf(search)} LIMIT ${limit} OFFSET ${offset}`;
      return (await executor.search<Hit>(select)).map((hit) => ({
        ...hit,
        tenant: tenant ?? '',
      }));
    },

    canTry: () => true,

    async count(search) {
      const [{ total }] = await search.executor.search<{ total: string }>(
        sql`SELECT COUNT(*) AS total ${matching(search)}`,
      );
      return Number(total);
    },

    async allIds(search) {
      return (
        await readJoined(search.executor, [
          { columns: [ID], from: matching(search) },
        ])
      )[0][0];
    },

    firstIds: (search, limit = Number.MAX_SAFE_INTEGER) =>
      search.executor.search(
        sql`SELECT ${ID} AS id, ${ID} AS text ${matching(search)} ORDER BY ${orderOf(search)} LIMIT ${limit}`,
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
        const select = sql`SELECT ${ID} FROM ${ownersSql(where)} ORDER BY ${ID} LIMIT ${OWNERS_PER_STATEMENT}`;
        const rows = await executor.select<{ model_id: string }>(select);
        if (rows.length > 0 || !end)
          return rows.map(({ model_id }) => model_id);
        after = sql`${ID} > ${end.model_id}`;
      }
    },
  };
}
