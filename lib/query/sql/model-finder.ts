// Finds owners through the application's model, so that its scope, its hooks and the call's options all hold.
import { castArray, difference, uniq } from 'lodash';
import {
  literal,
  Op,
  type FindOptions,
  type ProjectionAlias,
  type Utils,
  type WhereOptions,
} from 'sequelize';
import { applyScope } from '../../sequelize-compat';
import {
  createSearchModel,
  type SearchOptions,
} from '../../sequelize-compat/search-model';
import { Embedding, toLiteral } from '../../sql/bind-values';
import type { Database } from '../../sql/database';
import { OWNERS_PER_STATEMENT } from '../../sql/executor';
import { and, sql, type Sql } from '../../sql/fragment';
import { getColumn, type OwnerTable } from '../../sql/tables/owner-table';
import { buildFieldsVersionSql } from '../../sql/tables/read-types';
import {
  parseTenantVersion,
  buildTenantVersionSql,
} from '../../sql/tables/read-values';
import {
  toListedOwnerId,
  type StoreContext,
} from '../../values/context/store-context';
import { isTextColumn, type SortKey } from '../filter/compile-sort';
import type { OwnerColumns } from '../filter/conditions';
import { buildConditionSql, getModelColumns } from './condition-sql';
import type { Finder, Hit, OwnerQuery } from './finder';
import { needsIncludedColumns, pagesByRows } from './includes';
import { buildMembershipSql } from './index-scans';
import {
  buildJoinedColumns,
  joinRows,
  nameColumns,
  parseJoinedRow,
  type JoinedRow,
} from './joined-texts';
import { buildAggregateSql } from './row-aggregate';
import { buildIsCutSql, buildOrderSql } from './value-sql';

/** A list up to this long takes no time to plan. */
const SHORT_LIST = 100;
const SMALL_INTEGER = /^(0|[1-9]\d{0,17})$/;

function buildHasIdSql(
  { dialect }: Database,
  owners: OwnerTable,
  alias: string,
  ids: string[],
): Sql {
  return owners.kind === 'integer' &&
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

/** A `where` that names no alias of the statement that it goes into, because `update` and `destroy` have none. */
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
  const columns = getModelColumns(store, owners, alias);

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

  /**
   * The order of one statement, and the columns that it needs beside those that are `selected`. With an include and a
   * limit, Sequelize sorts again outside a subquery, which must then give each column that the order uses by its own name.
   */
  function buildOrder(
    { keys, options, breaksTies }: OwnerQuery,
    selected: unknown[],
    embedding: Embedding,
  ): { order: FindOptions['order']; added: string[] } {
    const used = new Set<string>();
    const owner: OwnerColumns = {
      ...columns,
      column: (attribute) => (used.add(attribute), columns.column(attribute)),
    };
    const toTerms = (some: SortKey[]): unknown[] =>
      buildOrderSql(store, owner, some).map((term) => [
        embedding.literal(term),
      ]);
    const given = castArray<unknown>(options.order ?? []);
    // The key's own index serves a page that has no sort.
    const order =
      keys.length === 0 && (!breaksTies || owners.kind === 'integer')
        ? [...given, [key, 'ASC']]
        : [
            ...toTerms(keys),
            ...given,
            ...toTerms([
              {
                attribute: key,
                direction: 'ASC',
                isText: isTextColumn(owners, key),
              },
            ]),
          ];
    const fields = uniq(
      [key, ...used].map((name) => getColumn(model, name).field),
    );
    return {
      order: order as FindOptions['order'],
      added: options.include ? difference(fields, selected as string[]) : [],
    };
  }

  /** Selects a column under its own name. Sequelize might shorten an alias of its own making. */
  function selectField(field: string): Utils.Literal {
    const name = db.dialect.quote(field);
    return literal(`${alias}.${name} AS ${name}`);
  }

  /** The column `_cut`, if the order may cut a text. */
  function selectIsCut(
    { keys }: OwnerQuery,
    embedding: Embedding,
  ): ProjectionAlias[] {
    const isCut = buildIsCutSql(store, columns, keys);
    return isCut ? [[embedding.literal(isCut), '_cut']] : [];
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
        ? buildTenantVersionSql(executor, store.name, owners.tenantSql(alias))
        : buildFieldsVersionSql(executor, store.name, store.tenant ?? '');
      const exactKey = owners.exactKeySql(alias);
      const selected = getSelected(options);
      const { order, added } = buildOrder(query, selected, embedding);
      const attributes = [
        ...selected.map((each) =>
          each === key && exactKey ? [embedding.literal(exactKey), key] : each,
        ),
        [
          embedding.literal(buildAggregateSql(db, owners.idSql(alias), query)),
          '_aggregate',
        ],
        [embedding.literal(version), '_version'],
        ...selectIsCut(query, embedding),
        ...added.map(selectField),
      ] as ProjectionAlias[];
      // A computed default is given the owner's record, and another tenant's fields may have one.
      const needsRecords = tree.readsOwner || isAcrossTenants;
      const rows = await found.findOwners(
        { ...options, attributes, order },
        needsRecords,
      );

      return rows.map(
        ({
          record,
          json,
          extras: { _aggregate: aggregate = null, _version: text, _cut },
        }): Hit => {
          for (const field of added) delete record!.dataValues[field];
          const [tenant = '', fieldsVersion] =
            isAcrossTenants && text
              ? parseTenantVersion(text)
              : [store.tenant, text];
          const id = record
            ? toListedOwnerId(store, record)
            : owners.asStored(key, String(json![key]));
          const isCut = Number(_cut) === 1;
          return { id, isCut, aggregate, fieldsVersion, tenant, record, json };
        },
      );
    },

    canDiscard: ({ options }) =>
      !found.hasHookOfType('afterFind') &&
      !options.lock &&
      !(
        'rejectOnEmpty' in options ||
        ('rejectOnEmpty' in model.options && model.options.rejectOnEmpty)
      ),

    pagesByRows: ({ options }) => pagesByRows(model, options),

    async count(query) {
      const [{ attributes, order, limit, offset, ...options }] =
        await buildFindOptions(query);
      return found.count({
        ...options,
        distinct: options.include !== undefined,
        hooks: false,
      } as FindOptions) as Promise<number>;
    },

    async readIds(query, buildColumn) {
      const wanted = buildColumn
        ? [columns.id, buildColumn(columns)]
        : [columns.id];
      const read = async (
        wrap?: (text: string) => string,
      ): Promise<JoinedRow[]> => {
        const [{ order, limit, offset, lock, ...options }, embedding] =
          await buildFindOptions(query, wrap);
        // Sequelize might shorten an alias of its own making.
        const attributes = [embedding.literal(nameColumns(wanted))] as never;
        return found.findRows({
          ...options,
          attributes,
          subQuery: false,
        }) as Promise<JoinedRow[]>;
      };
      const joined = buildJoinedColumns(
        db,
        wanted.map((_, at) => sql`_o._t${at}`),
      );
      const [row] = await read(
        (text) => `SELECT ${joined} FROM (${text.replace(/;$/, '')}) _o`,
      );
      return (
        parseJoinedRow(db, row, wanted.length) ??
        joinRows(await read(), wanted.length)
      );
    },

    async readSorted(query, { limit, offset, buildColumn } = {}) {
      const [{ lock, ...options }, embedding] = await buildFindOptions(query);
      // The call's other options may name any of its attributes.
      const selected =
        options.order || options.having ? getSelected(options) : [key];
      const { order, added } = buildOrder(query, selected, embedding);
      const attributes = [
        ...selected,
        ...added.map(selectField),
        ...selectIsCut(query, embedding),
        [embedding.literal(columns.id), '_id'],
        ...(buildColumn
          ? [[embedding.literal(buildColumn(columns)), '_value']]
          : []),
      ] as ProjectionAlias[];
      const rows = await found.findRows(
        { ...options, attributes, order, limit, offset },
        limit !== undefined && needsIncludedColumns(model, options.include),
      );
      return (rows as { _id: string; _cut?: unknown; _value?: unknown }[]).map(
        ({ _id, _cut, _value }) => ({
          id: _id,
          isCut: Number(_cut) === 1,
          value: _value,
        }),
      );
    },

    async countAll(executor) {
      const [{ total }] = await executor.select<{ total: string }>(
        sql`SELECT COUNT(*) AS total FROM ${owners.table}`,
      );
      return Number(total);
    },

    async readIdsAfter(id, executor) {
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
