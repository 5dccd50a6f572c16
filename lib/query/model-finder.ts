import {
  Op,
  type FindOptions,
  type ProjectionAlias,
  type WhereOptions,
} from 'sequelize';
import { withScope } from '../sequelize/internals';
import { columnOf, type OwnerTable } from '../sql/owner-table';
import { and, NOTHING, sql, type Sql } from '../sql/fragment';
import {
  OWNERS_PER_STATEMENT,
  parseTenantVersion,
  tenantVersionSql,
} from '../sql/read-rows';
import { Embedding, escaped } from '../sql/statement';
import { fieldsVersionSql } from '../sql/type-rows';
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
    rowKey: engine.db.dialect.asKey(sql`_c.model_id`, owners.kind),
  };
}

function matchSql(
  store: StoreContext,
  owners: OwnerTable,
  alias: string,
  condition: Condition,
): Sql {
  const matches = conditionSql(
    store.engine.db,
    condition,
    columnsOf(store, owners, alias),
  );
  return store.tenant === undefined
    ? matches
    : sql`${owners.inTenant(alias, store.tenant)} AND ${matches}`;
}

/** A `where` that names no alias of the statement it goes into, as `update` and `destroy` have none. */
export function whereOf(
  store: StoreContext,
  owners: OwnerTable,
  condition: Condition,
): WhereOptions {
  const { dialect } = store.engine.db;
  const keys = dialect.ownTableSubquery(
    sql`SELECT ${owners.column('_o')} FROM ${owners.table} _o WHERE ${matchSql(store, owners, '_o', condition)}`,
  );
  return {
    [Op.and]: [{ [owners.key]: { [Op.in]: escaped(dialect, sql`(${keys})`) } }],
  };
}

export function modelFinder(store: StoreContext, owners: OwnerTable): Finder {
  const { db } = store.engine;
  const { model, key, tenantKey } = owners;
  const unscoped = withExtras(model);
  const alias = owners.alias;

  function findOptions(
    { condition, ids, options: given }: Search,
    embedding: Embedding,
  ): FindOptions {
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
          embedding.literal(sql`(${and(conditions)})`),
        ],
      },
    };
  }

  function orderOf(
    embedding: Embedding,
    keys: SortKey[],
    order: FindOptions['order'] = [],
  ): FindOptions['order'] {
    const given = Array.isArray(order) ? order : [order];
    // The key's own index serves a page that has no sort.
    if (keys.length === 0)
      return [...given, [key, 'ASC']] as FindOptions['order'];
    const terms = (some: SortKey[]): unknown[] =>
      orderSql(db, some, columnsOf(store, owners, alias), (attribute) =>
        sortedColumn(db, owners, alias, attribute),
      ).map((term) => [embedding.literal(term)]);
    return [
      ...terms(keys),
      ...given,
      ...terms([{ attribute: key, direction: 'ASC' }]),
    ] as FindOptions['order'];
  }

  return {
    async find(search, access) {
      const embedding = new Embedding(db.dialect);
      const options = findOptions(search, embedding);
      const isAcrossTenants =
        tenantKey !== undefined && store.tenant === undefined;
      const version = isAcrossTenants
        ? tenantVersionSql(db, store.name, owners.tenantSql(alias), access)
        : fieldsVersionSql(db, store.name, store.tenant ?? '', access);
      const extras: ProjectionAlias[] = [
        [
          embedding.literal(aggregateSql(db, owners.idSql(alias), search)),
          '_aggregate',
        ],
        [embedding.literal(version), '_version'],
      ];
      const exactKey = owners.exactKeySql(alias);
      const selected =
        (options.attributes as string[] | undefined) ??
        Object.keys(model.getAttributes());
      const attributes = (
        selected.includes(key) ? selected : [key, ...selected]
      ).map((each) =>
        each === key && exactKey
          ? ([embedding.literal(exactKey), key] as ProjectionAlias)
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
        extras.push([
          embedding.literal(owners.column(alias, attribute)),
          field,
        ]);
        sortedFields.push(field);
      }

      const records = await unscoped.findAll({
        ...options,
        ...(await db.findOptions(access)),
        attributes: [...attributes, ...extras],
        order: orderOf(embedding, search.keys, options.order),
        ...embedding.options(db.dialect.withLongAggregates),
      });
      return records.map((record): Hit => {
        for (const field of sortedFields) delete record.dataValues[field];

        const { _aggregate: aggregate = null, _version: text } =
          unscoped.extrasOf(record);
        const [tenant, fieldsVersion] =
          isAcrossTenants && text
            ? parseTenantVersion(text)
            : [store.tenant, text];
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
      const embedding = new Embedding(db.dialect);
      const { attributes, order, limit, offset, ...options } = findOptions(
        search,
        embedding,
      );
      return unscoped.count({
        ...options,
        ...embedding.options(),
        distinct: options.include !== undefined,
        ...(await db.findOptions(access)),
      });
    },

    async idsAfter(id, access) {
      const after =
        id === undefined
          ? NOTHING
          : sql` AND ${owners.column('_o')} > ${owners.keySql(id)}`;
      const select = sql`SELECT ${owners.idSql('_o')} AS _id FROM ${owners.table} _o WHERE ${matchSql(store, owners, '_o', true)}${after}
        ORDER BY ${owners.column('_o')} LIMIT ${OWNERS_PER_STATEMENT}`;
      return (await db.select<{ _id: string }>(select, access)).map(
        ({ _id }) => _id,
      );
    },
  };
}
