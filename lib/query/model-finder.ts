import {
  literal,
  Op,
  type FindOptions,
  type ProjectionAlias,
  type WhereOptions,
} from 'sequelize';
import { withScope } from '../sequelize/internals';
import { columnOf, type OwnerTable } from '../sql/owner-table';
import { fieldsVersionSql } from '../sql/type-rows';
import { OWNERS_PER_STATEMENT } from '../sql/value-rows';
import { readIdOf, type StoreContext } from '../values/store-context';
import { aggregateSql } from './aggregate';
import { conditionSql, type Condition, type OwnerColumns } from './conditions';
import type { Finder, Hit, Search } from './finder';
import { orderSql, sortedColumn, type SortKey } from './sort';
import { withExtras } from '../sequelize/with-extras';

function columnsOf(
  { engine }: StoreContext,
  owners: OwnerTable,
  alias: string,
): OwnerColumns {
  return {
    key: owners.column(alias),
    id: owners.idSql(alias),
    rowKey: engine.db.dialect.asKey('_c.model_id', owners.kind),
  };
}

function matchSql(
  store: StoreContext,
  owners: OwnerTable,
  alias: string,
  condition: Condition,
): string {
  const matches = conditionSql(
    store.engine.db,
    condition,
    columnsOf(store, owners, alias),
  );
  return store.tenant === undefined
    ? matches
    : `${owners.inTenant(alias, store.tenant)} AND ${matches}`;
}

/** A `where` that names no alias of the statement it goes into, as `update` and `destroy` have none. */
export function whereOf(
  store: StoreContext,
  owners: OwnerTable,
  condition: Condition,
): WhereOptions {
  const keys = `(SELECT ${owners.column('_o')} FROM ${owners.table} _o WHERE ${matchSql(store, owners, '_o', condition)})`;
  return { [Op.and]: [{ [owners.key]: { [Op.in]: literal(keys) } }] };
}

export function modelFinder(store: StoreContext, owners: OwnerTable): Finder {
  const { db } = store.engine;
  const { model, key, tenantKey } = owners;
  const unscoped = withExtras(model);
  const alias = db.dialect.quote(model.name);
  const columns = columnsOf(store, owners, alias);

  function findOptions({
    condition,
    ids,
    options: given,
  }: Search): FindOptions {
    // Our own where, attributes and order would replace the default scope's.
    const options = { ...withScope(model, given), raw: false, plain: false };
    if (condition === true && !ids && store.tenant === undefined)
      return options;
    const conditions = [
      matchSql(store, owners, alias, condition),
      ...(ids ? [owners.hasId(alias, ids)] : []),
    ];
    return {
      ...options,
      where: {
        [Op.and]: [
          // The inner list makes Sequelize put a literal in brackets.
          { [Op.and]: [options.where ?? {}] },
          literal(`(${conditions.join(' AND ')})`),
        ],
      },
    };
  }

  function orderOf(
    keys: SortKey[],
    order: FindOptions['order'] = [],
  ): FindOptions['order'] {
    const given = Array.isArray(order) ? order : [order];
    // The key's own index serves a page that has no sort.
    if (keys.length === 0)
      return [...given, [key, 'ASC']] as FindOptions['order'];
    const terms = (some: SortKey[]): unknown[] =>
      orderSql(db, some, columns, (attribute) =>
        sortedColumn(db, owners, alias, attribute),
      ).map((term) => [literal(term)]);
    return [
      ...terms(keys),
      ...given,
      ...terms([{ attribute: key, direction: 'ASC' }]),
    ] as FindOptions['order'];
  }

  return {
    async find(search, access) {
      const options = findOptions(search);
      const extras: ProjectionAlias[] = [
        [literal(aggregateSql(db, columns.id, search.cached)), '_aggregate'],
        [literal(fieldsVersionSql(db, access)), '_fieldsVersion'],
      ];
      if (tenantKey) extras.push([literal(owners.tenantSql(alias)), '_tenant']);
      const exactKey = owners.exactKeySql(alias);
      const selected =
        (options.attributes as string[] | undefined) ??
        Object.keys(model.getAttributes());
      const attributes = (
        selected.includes(key) ? selected : [key, ...selected]
      ).map((each) =>
        each === key && exactKey
          ? ([literal(exactKey), key] as ProjectionAlias)
          : each,
      );
      const sortedFields: string[] = [];
      // With an include and a limit, Sequelize sorts again outside a subquery, which must then show the sorted columns.
      for (const attribute of new Set([
        key,
        ...search.keys.flatMap((each) =>
          'attribute' in each ? each.attribute : [],
        ),
      ])) {
        const { field } = columnOf(model, attribute);
        const isShown =
          field === attribute &&
          (attribute === key || selected.includes(attribute));
        if (!options.include || isShown) continue;
        extras.push([literal(owners.column(alias, attribute)), field]);
        sortedFields.push(field);
      }

      const records = await unscoped.findAll({
        ...options,
        ...(await db.findOptions(access)),
        attributes: [...attributes, ...extras],
        order: orderOf(search.keys, options.order),
      });
      return records.map((record): Hit => {
        for (const field of sortedFields) delete record.dataValues[field];

        const {
          _aggregate: aggregate = null,
          _fieldsVersion: fieldsVersion,
          _tenant: tenant,
        } = unscoped.extrasOf(record);
        return {
          id: readIdOf(store, record),
          aggregate,
          fieldsVersion,
          tenant: tenant ?? '',
          record,
        };
      });
    },

    async count(search, access) {
      const { attributes, order, limit, offset, ...options } =
        findOptions(search);
      return unscoped.count({
        ...options,
        distinct: options.include !== undefined,
        ...(await db.findOptions(access)),
      });
    },

    async idsAfter(id, access) {
      const after =
        id === undefined
          ? ''
          : ` AND ${owners.column('_o')} > ${owners.literal(id)}`;
      const sql = `SELECT ${owners.idSql('_o')} AS _id FROM ${owners.table} _o WHERE ${matchSql(store, owners, '_o', true)}${after}
        ORDER BY ${owners.column('_o')} LIMIT ${OWNERS_PER_STATEMENT}`;
      return (await db.select<{ _id: string }>(sql, access)).map(
        ({ _id }) => _id,
      );
    },
  };
}
