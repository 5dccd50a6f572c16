import { ContentError } from '../../models/errors';
import { fieldsVersionSql } from '../sql/type-rows';
import { and, join, list, NOTHING, sql, type Sql } from '../sql/fragment';
import { OWNERS_PER_STATEMENT } from '../sql/read-rows';
import type { StoreContext } from '../values/store-context';
import { aggregateSql } from './aggregate';
import { conditionSql } from './conditions';
import type { Finder, Hit, Search } from './finder';
import { orderSql } from './sort';

const ID = sql`_o.model_id`;
const OWNER = { key: ID, id: ID, rowKey: sql`_c.model_id` };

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

  function matching({ condition, ids, options }: Search): Sql {
    const refused = (['where', 'include', 'order', 'attributes'] as const).find(
      (option) => options[option] !== undefined,
    );
    if (refused)
      throw new ContentError(
        'INVALID_OPTION',
        `has no model, so it takes no ${refused}: use filter and sort`,
        { model: name },
      );
    return ownersSql(
      and([
        conditionSql(db, condition, OWNER),
        ids && sql`_o.model_id IN ${list(ids)}`,
      ]),
    );
  }

  return {
    async find(search, access) {
      const { limit = Number.MAX_SAFE_INTEGER, offset = 0 } = search.options;
      const order = [
        ...orderSql(db, search.keys, OWNER, () => OWNER.id),
        OWNER.id,
      ];
      const select = sql`SELECT _o.model_id AS id, ${aggregateSql(db, OWNER.id, search)} AS aggregate, ${fieldsVersionSql(db, name, tenant ?? '', access)} AS "fieldsVersion"
        FROM ${matching(search)} ORDER BY ${join(order)} LIMIT ${limit} OFFSET ${offset}`;
      return (
        await db.select<Hit>(select, access, db.dialect.withLongAggregates)
      ).map((hit) => ({
        ...hit,
        tenant: tenant ?? '',
      }));
    },

    async count(search, access) {
      const [{ total }] = await db.select<{ total: string }>(
        sql`SELECT COUNT(*) AS total FROM ${matching(search)}`,
        access,
      );
      return Number(total);
    },

    async idsAfter(id, access) {
      // The revisions say where the batch ends, so that each statement covers a short range.
      for (let after = sql`_o.model_id > ${id ?? ''}`; ;) {
        const [end] = await db.select<{ model_id: string }>(
          sql`SELECT _o.model_id FROM ${tables.revisions} _o WHERE _o.${ofModel} AND ${after} ORDER BY _o.model_id LIMIT 1 OFFSET ${OWNERS_PER_STATEMENT - 1}`,
          access,
        );
        const where = end
          ? sql`${after} AND _o.model_id <= ${end.model_id}`
          : after;
        const select = sql`SELECT _o.model_id FROM ${ownersSql(where)} ORDER BY _o.model_id LIMIT ${OWNERS_PER_STATEMENT}`;
        const rows = await db.select<{ model_id: string }>(select, access);
        if (rows.length > 0 || !end)
          return rows.map(({ model_id }) => model_id);
        after = sql`_o.model_id > ${end.model_id}`;
      }
    },
  };
}
