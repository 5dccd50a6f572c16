// Finds owners through the application's model, so that its scope, its hooks and the call's options all hold.
import {
  Op,
  type FindOptions,
  type ProjectionAlias,
  type WhereOptions,
} from 'sequelize';
import { applyScope } from '../../sequelize-compat';
import {
  createSearchModel,
  type SearchOptions,
} from '../../sequelize-compat/search-model';
import type { Database } from '../../sql/database';
import { and, sql, type Sql } from '../../sql/fragment';
import { getColumn, type OwnerTable } from '../../sql/tables/owner-table';
import { OWNERS_PER_STATEMENT } from '../../sql/executor';
import {
  parseTenantVersion,
  tenantVersionSql,
} from '../../sql/tables/read-values';
import { Embedding, toLiteral } from '../../sql/bind-values';
import { fieldsVersionSql } from '../../sql/tables/read-types';
import {
  toListedOwnerId,
  type StoreContext,
} from '../../values/context/store-context';
import { buildAggregateSql } from './row-aggregate';
import { buildConditionSql, buildMembershipSql } from './condition-sql';
import type { Finder, Hit, OwnerQuery } from './finder';
import {
  parseJoinedRow,
  buildJoinedColumns,
  joinIds,
  type JoinedRow,
} from './joined-texts';
import { getModelColumns } from './owner-columns';
import {
  isFieldKey,
  orderSql,
  sortedColumn,
  type SortKey,
} from '../filter/compile-sort';

/** A list up to this long takes no time to plan. */
const SHORT_LIST = 100;
const SMALL_INTEGER = /^(0|[1-9]\d{0,17})$/;

function buildHasIdSql(
  { dialect }: Database,
  owners: OwnerTable,
  alias: string,
  ids: string[],
): Sql {
  return dialect.amongIntegers &&
    owners.kind === 'integer' &&
    ids.length > SHORT_LIST &&
    ids.every((id) => SMALL_INTEGER.test(id))
    ? dialect.amongIntegers(owners.column(alias), ids)
    : owners.hasId(alias, ids);
}

function buildMatchSql(
  { store, condition, ids, from, upTo, leading }: OwnerQuery,
  owners: OwnerTable,
  alias: string,
): Sql {
  const { db } = store.engine;
  const columns = getModelColumns(store, owners, alias);
  return and([
    store.tenant !== undefined && owners.inTenant(alias, store.tenant),
    ids && buildHasIdSql(db, owners, alias, ids),
    from !== undefined && sql`${columns.key} >= ${owners.keySql(from)}`,
    upTo !== undefined && sql`${columns.key} <= ${owners.keySql(upTo)}`,
    leading?.length ? buildMembershipSql(db, leading, columns) : undefined,
    condition !== true && buildConditionSql(db, condition, columns),
  ]);
}

/** A `where` that names no alias of the statement it goes into, as `update` and `destroy` have none. */
export function buildWhere(
  query: OwnerQuery,
  owners: OwnerTable,
): WhereOptions {
  const { dialect } = query.store.engine.db;
  const keys = dialect.ownTableSubquery(
    sql`SELECT ${owners.column('_o')} FROM ${owners.table} _o WHERE ${buildMatchSql(query, owners, '_o')}`,
  );
  return {
    [Op.and]: [
      { [owners.key]: { [Op.in]: toLiteral(dialect, sql`(${keys})`) } },
    ],
  };
}

export function createModelFinder(
  store: StoreContext,
  owners: OwnerTable,
): Finder {
  const { db } = store.engine;
  const { model, key, tenantKey, alias } = owners;
  const found = createSearchModel(model);

  /** The options of one statement, without its columns and order. */
  async function buildFindOptions(
    query: OwnerQuery,
    wrap?: (text: string) => string,
  ): Promise<[SearchOptions, Embedding]> {
    const { condition, ids, upTo, leading, executor } = query;
    const embedding = new Embedding(db.dialect);
    const options = {
      ...query.options,
      ...(await executor.waitToRead()),
      ...embedding.options(executor, wrap),
      plain: false,
    };
    const isNarrowed = ids || upTo || leading || store.tenant !== undefined;
    if (condition === true && !isNarrowed) return [options, embedding];
    // The inner list makes Sequelize put a literal in brackets.
    const own = { [Op.and]: [options.where ?? {}] };
    const where = {
      [Op.and]: [
        own,
        embedding.literal(sql`(${buildMatchSql(query, owners, alias)})`),
      ],
    };
    return [{ ...options, where }, embedding];
  }

  function buildOrder(
    { keys, options: { order = [] }, breaksTies }: OwnerQuery,
    embedding: Embedding,
  ): FindOptions['order'] {
    const given = Array.isArray(order) ? order : [order];
    // The key's own index serves a page that has no sort.
    if (keys.length === 0 && (!breaksTies || owners.kind === 'integer'))
      return [...given, [key, 'ASC']] as FindOptions['order'];
    const terms = (some: SortKey[]): unknown[] =>
      orderSql(db, some, getModelColumns(store, owners, alias), (attribute) =>
        sortedColumn(db, owners, alias, attribute),
      ).map((term) => [embedding.literal(term)]);
    return [
      ...terms(keys),
      ...given,
      ...terms([{ attribute: key, direction: 'ASC' }]),
    ] as FindOptions['order'];
  }

  /** With an include and a limit, Sequelize sorts again outside a subquery, which must then show the sorted columns. */
  function sortedColumns(
    { keys, options }: OwnerQuery,
    selected: unknown[],
    embedding: Embedding,
  ): ProjectionAlias[] {
    if (!options.include) return [];
    const attributes = new Set([
      key,
      ...keys.flatMap((each) => (isFieldKey(each) ? [] : each.attribute)),
    ]);
    return [...attributes].flatMap((attribute): ProjectionAlias[] => {
      const { field } = getColumn(model, attribute);
      const isShown =
        field === attribute &&
        (attribute === key || selected.includes(attribute));
      return isShown
        ? []
        : [[embedding.literal(owners.column(alias, attribute)), field]];
    });
  }

  const getSelected = ({ attributes }: OwnerQuery['options']): unknown[] => {
    const selected =
      (attributes as unknown[] | undefined) ??
      Object.keys(model.getAttributes());
    return selected.includes(key) ? selected : [key, ...selected];
  };

  return {
    async prepare(given, hook) {
      // Our own where, attributes and order would replace the default scope's.
      const options = { hooks: true, ...applyScope(model, given) };
      if (!options.hooks || !found.hasHookOfType(hook))
        return { ...options, hooks: options.hooks && hook === 'beforeFind' };
      await found.runHookOnce(hook, options);
      return { ...applyScope(found, options), hooks: hook === 'beforeFind' };
    },

    async find(query) {
      const { executor, tree } = query;
      const [options, embedding] = await buildFindOptions(query);
      const isAcrossTenants =
        tenantKey !== undefined && store.tenant === undefined;
      const version = isAcrossTenants
        ? tenantVersionSql(executor, store.name, owners.tenantSql(alias))
        : fieldsVersionSql(executor, store.name, store.tenant ?? '');
      const exactKey = owners.exactKeySql(alias);
      const selected = getSelected(options);
      const sorted = sortedColumns(query, selected, embedding);
      const attributes = [
        ...selected.map((each) =>
          each === key && exactKey ? [embedding.literal(exactKey), key] : each,
        ),
        [
          embedding.literal(buildAggregateSql(db, owners.idSql(alias), query)),
          '_aggregate',
        ],
        [embedding.literal(version), '_version'],
        ...sorted,
      ] as ProjectionAlias[];
      // A computed default is given the owner's record, and another tenant's fields may have one.
      const needsRecords = tree.readsOwner || isAcrossTenants;
      const rows = await found.findOwners(
        { ...options, attributes, order: buildOrder(query, embedding) },
        needsRecords,
      );

      return rows.map(
        ({
          record,
          json,
          extras: { _aggregate: aggregate = null, _version: text },
        }): Hit => {
          for (const [, field] of sorted) delete record!.dataValues[field];
          const [tenant = '', fieldsVersion] =
            isAcrossTenants && text
              ? parseTenantVersion(text)
              : [store.tenant, text];
          const id = record
            ? toListedOwnerId(store, record)
            : owners.asStored(key, String(json![key]));
          return { id, aggregate, fieldsVersion, tenant, record, json };
        },
      );
    },

    canTry: ({ options }) =>
      !found.hasHookOfType('afterFind') &&
      !options.lock &&
      !(
        'rejectOnEmpty' in options ||
        ('rejectOnEmpty' in model.options && model.options.rejectOnEmpty)
      ),

    async count(query) {
      const [{ attributes, order, limit, offset, ...options }] =
        await buildFindOptions(query);
      return found.count({
        ...options,
        distinct: options.include !== undefined,
        hooks: false,
      } as FindOptions) as Promise<number>;
    },

    async allIds(query) {
      const ids = async (
        wrap?: (text: string) => string,
      ): Promise<unknown[]> => {
        const [{ order, limit, offset, lock, ...options }, embedding] =
          await buildFindOptions(query, wrap);
        // Sequelize might shorten an alias of its own making.
        const attributes = [
          embedding.literal(sql`${owners.idSql(alias)} AS _id`),
        ] as never;
        return found.findRows({ ...options, attributes, subQuery: false });
      };
      const columns = buildJoinedColumns(db, [sql`_o._id`]);
      const [row] = await ids(
        (text) => `SELECT ${columns} FROM (${text.replace(/;$/, '')}) _o`,
      );
      return (
        parseJoinedRow(db, row as JoinedRow)?.[0] ??
        joinIds(((await ids()) as { _id: string }[]).map(({ _id }) => _id))
      );
    },

    async firstIds(query, limit, attribute) {
      const [{ lock, ...options }, embedding] = await buildFindOptions(query);
      // The call's `order` may name any of its attributes.
      const selected = options.order ? getSelected(options) : [key];
      const attributes = [
        ...selected,
        ...sortedColumns(query, selected, embedding),
        [embedding.literal(owners.idSql(alias)), '_id'],
        ...(attribute
          ? [
              [
                embedding.literal(
                  db.dialect.asText(owners.column(alias, attribute)),
                ),
                '_text',
              ],
            ]
          : []),
      ] as ProjectionAlias[];
      const rows = await found.findRows({
        ...options,
        attributes,
        order: buildOrder(query, embedding),
        limit,
        offset: query.skipped,
      });
      return (rows as { _id: string; _text?: string }[]).map(
        ({ _id, _text }) => ({ id: _id, text: _text }),
      );
    },

    async total(executor) {
      const [{ total }] = await executor.select<{ total: string }>(
        sql`SELECT COUNT(*) AS total FROM ${owners.table}`,
      );
      return Number(total);
    },

    async idsAfter(id, executor) {
      const wanted = and([
        store.tenant !== undefined && owners.inTenant('_o', store.tenant),
        id !== undefined && sql`${owners.column('_o')} > ${owners.keySql(id)}`,
      ]);
      const select = sql`SELECT ${owners.idSql('_o')} AS _id FROM ${owners.table} _o WHERE ${wanted}
        ORDER BY ${owners.column('_o')} LIMIT ${OWNERS_PER_STATEMENT}`;
      return (await executor.select<{ _id: string }>(select)).map(
        ({ _id }) => _id,
      );
    },
  };
}
