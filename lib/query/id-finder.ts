import { ContentError } from '../../models/errors';
import { fieldsVersionSql } from '../sql/type-rows';
import { OWNERS_PER_STATEMENT } from '../sql/value-rows';
import type { StoreContext } from '../values/store-context';
import { aggregateSql } from './aggregate';
import { conditionSql } from './conditions';
import type { Finder, Hit, Search } from './finder';
import { orderSql } from './sort';

const OWNER = { key: '_o.model_id', id: '_o.model_id', rowKey: '_c.model_id' };

/** Owners known only by id: those that have a revision, and those that plain SQL gave rows. */
export function idFinder({
  engine: { db },
  name,
  tenant,
}: StoreContext): Finder {
  const { dialect, tables } = db;
  const ofModel = `model = ${dialect.text(name)}`;

  function ownersSql(where: string): string {
    const types = `SELECT id FROM ${tables.types} WHERE ${ofModel}${tenant === undefined ? '' : ` AND tenant = ${dialect.text(tenant)}`}`;
    const withRows = `SELECT DISTINCT _o.model_id FROM ${tables.contents} _o WHERE _o.content_type_id + 0 IN (${types}) AND ${where}`;
    // Nothing but a value in a tenant's own field says that an id is that tenant's.
    if (tenant !== undefined) return `(${withRows}) _o`;
    return `(${withRows} UNION SELECT _o.model_id FROM ${tables.revisions} _o WHERE _o.${ofModel} AND ${where}) _o`;
  }

  function matching({ condition, ids, options }: Search): string {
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
      conditionSql(db, condition, OWNER) +
        (ids ? ` AND _o.model_id IN ${db.list(ids)}` : ''),
    );
  }

  return {
    async find(search, access) {
      const { limit = Number.MAX_SAFE_INTEGER, offset = 0 } = search.options;
      const order = [
        ...orderSql(db, search.keys, OWNER, () => OWNER.id),
        OWNER.id,
      ];
      const sql = `SELECT _o.model_id AS id, ${aggregateSql(db, OWNER.id, search.cached)} AS aggregate, ${fieldsVersionSql(db, access)} AS "fieldsVersion"
        FROM ${matching(search)} ORDER BY ${order.join(', ')} LIMIT ${limit} OFFSET ${offset}`;
      return (await db.select<Hit>(sql, access)).map((hit) => ({
        ...hit,
        tenant: tenant ?? '',
      }));
    },

    async count(search, access) {
      const [{ total }] = await db.select<{ total: string }>(
        `SELECT COUNT(*) AS total FROM ${matching(search)}`,
        access,
      );
      return Number(total);
    },

    async idsAfter(id, access) {
      // The revisions say where the batch ends, so that each statement covers a short range.
      for (let after = `_o.model_id > ${dialect.text(id ?? '')}`; ;) {
        const [end] = await db.select<{ model_id: string }>(
          `SELECT _o.model_id FROM ${tables.revisions} _o WHERE _o.${ofModel} AND ${after} ORDER BY _o.model_id LIMIT 1 OFFSET ${OWNERS_PER_STATEMENT - 1}`,
          access,
        );
        const where = end
          ? `${after} AND _o.model_id <= ${dialect.text(end.model_id)}`
          : after;
        const sql = `SELECT _o.model_id FROM ${ownersSql(where)} ORDER BY _o.model_id LIMIT ${OWNERS_PER_STATEMENT}`;
        const rows = await db.select<{ model_id: string }>(sql, access);
        if (rows.length > 0 || !end)
          return rows.map(({ model_id }) => model_id);
        after = `_o.model_id > ${dialect.text(end.model_id)}`;
      }
    },
  };
}
