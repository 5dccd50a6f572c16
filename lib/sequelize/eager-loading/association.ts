// Gives an attached model its association `contents`, and prepares each find that includes it.
import {
  Model,
  Op,
  type Association,
  type FindOptions,
  type Includeable,
  type ModelStatic,
  type Sequelize,
} from 'sequelize';
import { isPlainObject } from '../../fields/json';
import { checkCall } from '../../options/calls';
import { ContentError } from '../../../models/errors';
import type { Models } from '../../../models';
import {
  buildAlike,
  createLightBuilder,
  getHasManyMethods,
  getInstanceOptions,
  quoteName,
  removeAssociation,
  replaceHook,
  scopeAsSeparate,
  type ResolvedFind,
} from '../../sequelize-compat';
import { list, NOTHING, sql } from '../../sql/fragment';
import { toLiteral } from '../../sql/bind-values';
import type { SearchStep } from '../../sequelize-compat/search-model';
import { loadedWith } from '../../content/read/to-nested';
import { getColumn, type OwnerTable } from '../../sql/tables/owner-table';
import { createHookExecutor, createUncheckedWriteError } from '../model-calls';
import {
  loadIncludedRows,
  loadRecordTenants,
  unbuilt,
  type IncludedRow,
} from './included-rows';
import type { StoreContext } from '../../values/context/store-context';

/**
 * The include that loads an owner's `contents`, each with its `type`, in one more statement.
 *
 * @example
 * const found = await Department.findAll({ include: includeContents() });
 */
export function includeContents(): Includeable {
  // eslint-disable-next-line prefer-rest-params -- the type has no parameter, but JavaScript may pass one
  const [options] = arguments;
  if (isPlainObject(options)) checkCall('includeContents', options);
  return { association: 'contents', separate: true };
}

/** An association of ours holds the identity of its store under this symbol, which all copies of the package know. */
const STORE = Symbol.for('sequelize-contents.store');

const identifyStore = ({ engine, name, owners }: StoreContext): string =>
  JSON.stringify([engine.db.names.types, name, owners!.model.name]);

/** Whether an association loads a store's rows. It may be that of an engine which a reload has replaced. */
const loadsStore = (
  association: Association | undefined,
  store: StoreContext,
): boolean =>
  association?.as === 'contents' &&
  Reflect.get(association, STORE) === identifyStore(store);

const hasEveryAttribute = (
  model: ModelStatic<Model>,
  { attributes }: { attributes?: unknown[] },
): boolean =>
  !attributes ||
  Object.keys(model.getAttributes()).every((name) => attributes.includes(name));

/** Makes the `Content` model behind one owner model. It knows that model's name, and keeps each row's `type`. */
function createContentModel(
  { Content }: Models,
  ownerModel: string,
): ModelStatic<Model> {
  // As a scope, `separate` also holds for `include: 'contents'` and `{ all: true }`, where a join would fail.
  const model = scopeAsSeparate(Content);
  // The association's methods must take any row of `Content` as one of their own.
  Object.defineProperty(model, Symbol.hasInstance, {
    value: (row: unknown) => row instanceof Content,
  });
  const buildLight = createLightBuilder(model);
  return Object.assign(model, {
    ownerModel,
    // Sequelize builds included rows anew from their values, here and on each reload.
    bulkBuild(
      this: ModelStatic<Model>,
      values: IncludedRow[],
      options: object,
    ): Model[] {
      const loaded =
        loadedWith.get(values) ??
        loadedWith.get(values[0]) ??
        loadedWith.get(values[0]?.type as object);
      if (!loaded) return Model.bulkBuild.call(this, values as never, options);
      // Whole rows that are fresh from `loadIncludedRows` can be taken as they are, once.
      const areFree =
        unbuilt.delete(values) &&
        this === model &&
        hasEveryAttribute(model, options);
      const rows = areFree
        ? buildLight(values, options)
        : buildAlike(this, values, options);
      rows.forEach((row, index) => {
        const { type } = values[index];
        (row as Model & IncludedRow).type = row.dataValues.type = type;
      });
      loadedWith.set(rows, loaded);
      if (loaded.parent && rows[0]) loadedWith.set(rows[0].dataValues, loaded);
      return rows;
    },
  });
}

/** Says why a find gives plain rows, which can hold no contents, and what to do about it. */
function findRawCause(
  sequelize: Sequelize,
  find: ResolvedFind,
): string | undefined {
  if (find.raw) return 'raw: true loads no contents: leave it out';
  return !('raw' in find) && getInstanceOptions(sequelize).query?.raw
    ? `the instance's option query: { raw: true } loads no contents: pass raw: false`
    : undefined;
}

/** Makes sure that each owner whose contents are included has its exact key. `path` leads to an included one. */
function prepareFind(
  store: StoreContext,
  owners: OwnerTable,
  find: ResolvedFind,
  path: string[],
  rawCause: string | undefined,
): void {
  const contents = find.include?.find((include) =>
    loadsStore(include.association, store),
  );
  if (contents) {
    const notLoaded = (message: string): ContentError =>
      new ContentError('NOT_LOADED', message, { model: store.name });
    if (rawCause) throw notLoaded(`${rawCause}, or use findNested()`);
    if (contents.required || contents.limit)
      throw notLoaded(
        "an include always loads all of an owner's contents: use store.where() to choose owners, or Content.findAll() to choose rows",
      );
    selectKey(store, owners, find, path.join('->') || owners.model.name);
  }
  // A separate include is a find of its own, and comes here again.
  for (const include of find.include ?? []) {
    if (!include.separate)
      prepareFind(store, owners, include, [...path, include.as], rawCause);
  }
}

function selectKey(
  { engine }: StoreContext,
  owners: OwnerTable,
  find: ResolvedFind,
  alias: string,
): void {
  const { dialect, sequelize } = engine.db;
  const { key, model } = owners;
  const isKey = (attribute: unknown): boolean =>
    attribute === key || (Array.isArray(attribute) && attribute[1] === key);
  if (find.originalAttributes?.some(isKey) === false)
    find.originalAttributes = [key, ...find.originalAttributes];
  if (!find.attributes.some(isKey))
    find.attributes = [[getColumn(model, key).field, key], ...find.attributes];
  const exact = owners.exactKeySql(quoteName(sequelize, alias));
  if (exact)
    find.attributes = find.attributes.map((attribute) =>
      isKey(attribute) ? [toLiteral(dialect, exact), key] : attribute,
    );
}

const isCount = (attribute: unknown): boolean =>
  Array.isArray(attribute) && attribute[1] === 'count';

/** Builds the condition that row-level security doesn't hide a record, where the database has such a thing. */
function buildVisibilityTest(
  { engine: { db } }: StoreContext,
  owners: OwnerTable,
  record: Model,
): ReturnType<typeof toLiteral>[] {
  const { dialect } = db;
  if (!dialect.hasRowSecurity) return [];
  const id = owners.asStored(
    owners.key,
    String(record.getDataValue(owners.key)),
  );
  const isFound = sql`EXISTS (SELECT 1 FROM ${owners.table} _o WHERE ${owners.hasId('_o', [id])})`;
  return [
    toLiteral(
      dialect,
      sql`(NOT ${dialect.hidesRows(owners.table)} OR ${isFound})`,
    ),
  ];
}

/** Gives a model its `contents`. A newer engine takes the association over from an older one with the same store. */
export function associateContents(
  store: StoreContext,
  owners: OwnerTable,
  models: Models,
): void {
  const { db } = store.engine;
  const { model } = owners;
  if (loadsStore(model.associations.contents, store))
    removeAssociation(model.associations.contents);
  if (
    Object.hasOwn(model.associations, 'contents') ||
    Object.hasOwn(model.getAttributes(), 'contents')
  ) {
    throw new ContentError(
      'INVALID_OPTION',
      'has an attribute or association named "contents" already: rename it, or attach the model once',
      { model: model.name },
    );
  }
  const selectTypeIds = (condition = NOTHING): ReturnType<typeof toLiteral> =>
    toLiteral(
      db.dialect,
      sql`(SELECT id FROM ${db.tables.types} WHERE model = ${store.name} ${condition})`,
    );
  // The model's name is on the types. Without Op.and, Sequelize would write the scope into new rows.
  const ofModel = {
    [Op.and]: [{ content_type_id: { [Op.in]: selectTypeIds() } }],
  };
  const association = model.hasMany(createContentModel(models, store.name), {
    as: 'contents',
    foreignKey: 'model_id',
    constraints: false,
    scope: ofModel as never,
  });

  Reflect.set(association, STORE, identifyStore(store));
  const methods = getHasManyMethods(association);
  const getOne = methods.get.bind(association);
  methods.get = async (records, options = {}) => {
    // With `hooks: false`, a find that gives plain rows has not been refused yet.
    if (
      Array.isArray(records) &&
      !records.every((each) => each instanceof Model)
    )
      throw new ContentError(
        'NOT_LOADED',
        'plain rows can hold no contents: pass raw: false, or use findNested()',
        { model: store.name },
      );
    if (Array.isArray(records))
      return loadIncludedRows(store, owners, models, records, options);
    const [tenant] = await loadRecordTenants(
      store,
      owners,
      [records],
      createHookExecutor(db, options),
    );
    const ofTenant = {
      content_type_id: {
        [Op.in]: selectTypeIds(sql`AND tenant IN ${list(['', tenant])}`),
      },
    };
    const isVisible = buildVisibilityTest(store, owners, records);
    return getOne(records, {
      ...options,
      where: {
        [Op.and]: [ofTenant, ...isVisible, { [Op.and]: [options.where ?? {}] }],
      },
    });
  };
  methods.set = () =>
    Promise.reject(
      createUncheckedWriteError(
        'setContents',
        'store.of(owner).replace(content)',
      ),
    );

  replaceHook(
    db.sequelize,
    'beforeFindAfterOptions',
    identifyStore(store),
    (options: FindOptions) => {
      const find = options as ResolvedFind;
      if (!find.include || (options as SearchStep).searchStep === 'rows')
        return;
      // An association's count is a raw find, which loads no separate include. Sequelize still adds the key that one
      // would need, and PostgreSQL refuses that beside an aggregate.
      const count = find.raw && options.plain && find.attributes.find(isCount);
      if (!count)
        prepareFind(store, owners, find, [], findRawCause(db.sequelize, find));
      else if (
        !options.group &&
        find.include.some((each) => loadsStore(each.association, store))
      )
        find.attributes = [count];
    },
  );
}
