// The statements that read the types table, and the version that tells a process whether its copy of the fields is current.
import { randomInt } from 'node:crypto';
import { ContentError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import type { Executor } from '../executor';
import {
  join,
  list,
  NOTHING,
  raw,
  sql,
  groupForStatements,
  type Sql,
} from '../fragment';
import { parseHistorySettings, type HistorySetting } from './history-settings';
import { parseStorageFormat } from '../storage-format';
import type { OwnerTable } from './owner-table';

export const TYPE_COLUMNS = [
  'model',
  'tenant',
  'name',
  'display_name',
  'format',
  'related_to',
  'position',
  'options',
] as const;

export const COLUMN_LIST = raw(TYPE_COLUMNS.join(', '));

/** A store as statements need it. */
export interface StoreName {
  name: string;
  owners?: OwnerTable;
}

/** Steps of a version are random, so that one which was rolled back doesn't come again with other fields. */
const MAX_STEP = 2 ** 29;
/** This is more than any step, so that a new id and a step can't cancel out. */
const ID_WEIGHT = 2 ** 31;

/**
 * Gives a text that differs whenever the fields that a tenant sees do, or the format. It is a sum: the counter in the meta
 * table, and the `version` and id of the first shared type and of the tenant's first. An edit gives its types a
 * version below 0, so a type that plain SQL added comes first, and is noticed too.
 */
export function buildFieldsVersionSql(
  executor: Executor,
  model: string | Sql,
  tenant: string | Sql,
): Sql {
  const { tables, dialect } = executor;
  const read = (select: Sql): Sql =>
    sql`(${select} ${executor.readsLatest ? dialect.lockingRead : NOTHING})`;
  const buildFirstTerm = (condition: Sql): Sql =>
    sql`COALESCE(${read(sql`SELECT _v.id * ${ID_WEIGHT} + _v.version FROM ${tables.types} _v WHERE _v.model = ${model} AND ${condition} ORDER BY _v.version DESC, _v.id DESC LIMIT 1`)}, 0)`;

  const terms = [
    read(
      sql`SELECT types_version + format_version FROM ${tables.meta} WHERE id = 1`,
    ),
  ];
  if (!executor.db.storage.hasTenantVersions) {
    terms.push(
      sql`COALESCE(${read(sql`SELECT id FROM ${tables.types} ORDER BY id DESC LIMIT 1`)}, 0) * ${ID_WEIGHT}`,
    );
  } else {
    terms.push(buildFirstTerm(sql`_v.tenant = ''`));
    if (tenant !== '')
      terms.push(
        buildFirstTerm(
          sql`_v.tenant = ${typeof tenant === 'string' ? tenant : sql`NULLIF(${tenant}, '') ${dialect.forEachRow}`}`,
        ),
      );
  }
  return dialect.asText(join(terms, ' + '));
}

export async function readFieldsVersion(
  executor: Executor,
  model: string,
  tenant: string,
): Promise<string> {
  const [{ version }] = await executor.select<{ version: string }>(
    sql`SELECT ${buildFieldsVersionSql(executor, model, tenant)} AS version`,
  );
  return version;
}

/** Reads the stores and tenants that some types belong to, each with the version of its fields. */
export async function readVersionsByTypes(
  executor: Executor,
  typeIds: readonly number[],
): Promise<{ model: string; tenant: string; version: string }[]> {
  await executor.prepare();
  const owners = sql`SELECT DISTINCT model, tenant FROM ${executor.tables.types} WHERE id IN ${list(typeIds.map(Number))}`;
  return executor.select(
    sql`SELECT _t.model, _t.tenant, ${buildFieldsVersionSql(executor, sql`_t.model`, sql`_t.tenant`)} AS version FROM (${owners}) _t`,
  );
}

/** Makes every process load all its fields again. */
export async function moveAllVersions(executor: Executor): Promise<void> {
  await executor.run(
    sql`UPDATE ${executor.tables.meta} SET types_version = types_version + ${randomInt(1, MAX_STEP)} WHERE id = 1`,
  );
}

/** Tells other processes that the shared fields, or some tenants' own, have changed. The edit must hold its lock. */
export async function moveFieldsVersion(
  executor: Executor,
  { name, owners }: StoreName,
  tenants: readonly string[],
): Promise<void> {
  if (!executor.db.storage.hasTenantVersions) return moveAllVersions(executor);
  const { tables } = executor;
  const step = randomInt(1, MAX_STEP);
  const schema = owners ? sql`, owner_schema = ${owners.schema}` : NOTHING;
  for (const some of groupForStatements(tenants, ({ length }) => length))
    await executor.run(
      sql`UPDATE ${tables.types} SET version = ${-step}${schema} WHERE model = ${name} AND tenant IN ${list(some)}`,
    );
}

export interface LoadedTypes {
  rows: TypeRow[];
  /** `undefined` if the store's history has never been on. */
  history: HistorySetting | undefined;
  /** What `buildFieldsVersionSql` gives for a tenant that was loaded, or for `''`. */
  getVersion(tenant: string): string;
  /** The random id of these tables. */
  storeId: string;
  /** Whether the shared types say which schema their owners are in, or have no need to. */
  knowsOwners: boolean;
}

interface LoadedRow extends TypeRow {
  fields_version: string;
  store_id: string;
  format_version: number;
  version: number;
  owner_schema: string | null;
  history: string | null;
}

/** Models of one name in two schemas have the same ids, so they would share their content. */
function checkOwnerSchema(
  { name, owners }: StoreName,
  rows: LoadedRow[],
): void {
  const other =
    owners &&
    rows.find(
      ({ owner_schema: schema }) => schema !== null && schema !== owners.schema,
    );
  if (!other) return;
  const place = (schema: string | null): string =>
    schema ? `the schema "${schema}"` : 'the default schema';
  throw new ContentError(
    'INVALID_OPTION',
    `is in ${place(owners.schema)}, but the stored fields of that name belong to a model in ${place(other.owner_schema)}. Give each its own tables, with the schema option of Sequelize or the tables option of createContents, or attach it under another name. If the model has moved, set owner_schema to NULL on its types`,
    { model: name },
  );
}

/** Reads one store's types: the shared ones with those of some tenants, or of all. */
export async function loadTypes(
  executor: Executor,
  store: StoreName,
  tenants: readonly string[] | 'all',
): Promise<LoadedTypes> {
  await executor.prepare();
  const { tables, storage } = executor.db;
  const added = join([
    storage.hasTenantVersions ? sql`t.version` : sql`0 AS version`,
    storage.hasDeclarations ? sql`t.owner_schema` : sql`NULL AS owner_schema`,
    storage.hasHistory ? sql`m.history` : sql`NULL AS history`,
  ]);
  const ofTenants =
    tenants === 'all'
      ? NOTHING
      : sql`AND t.tenant IN ${list([...new Set(['', ...tenants])])}`;
  const select = sql`SELECT ${buildFieldsVersionSql(executor, store.name, '')} AS fields_version, m.store_id, m.format_version, ${added},
      t.id, t.created_at, t.updated_at, ${raw(TYPE_COLUMNS.map((column) => `t.${column}`).join(', '))}
    FROM ${tables.meta} m LEFT JOIN ${tables.types} t ON t.model = ${store.name} ${ofTenants} WHERE m.id = 1`;
  const found = await executor.select<LoadedRow>(executor.latest(select));
  if (found.length === 0)
    throw new ContentError(
      'NOT_MIGRATED',
      `${executor.db.names.meta} is empty: run migrate()`,
    );
  const [meta] = found;
  executor.db.storage = parseStorageFormat(meta.format_version);
  if (executor.db.storage !== storage)
    return loadTypes(executor, store, tenants);

  const loaded = found
    .filter(({ id }) => id !== null)
    .sort((a, b) => a.id - b.id);
  checkOwnerSchema(store, loaded);
  const firsts = new Map<string, LoadedRow>();
  for (const row of storage.hasTenantVersions ? loaded : []) {
    if (
      row.tenant !== '' &&
      row.version >= (firsts.get(row.tenant)?.version ?? -Infinity)
    )
      firsts.set(row.tenant, row);
  }
  return {
    rows: loaded.map(
      ({
        fields_version,
        store_id,
        format_version,
        version,
        owner_schema,
        history,
        ...row
      }) => row,
    ),
    history: parseHistorySettings(meta.history).get(store.name),
    getVersion(tenant) {
      const { id = 0, version = 0 } = firsts.get(tenant) ?? {};
      return String(
        BigInt(meta.fields_version) +
          BigInt(id) * BigInt(ID_WEIGHT) +
          BigInt(version),
      );
    },
    storeId: meta.store_id,
    knowsOwners:
      !storage.hasDeclarations ||
      !store.owners ||
      loaded.every((row) => row.tenant !== '' || row.owner_schema !== null),
  };
}

/** Reads types by id, whatever their model; or all of them. */
export async function findTypes(
  executor: Executor,
  ids: readonly number[] | 'all',
): Promise<TypeRow[]> {
  await executor.prepare();
  const wanted = ids === 'all' ? [] : ids.filter(Number.isSafeInteger);
  if (ids !== 'all' && wanted.length === 0) return [];
  const where = ids === 'all' ? NOTHING : sql`WHERE id IN ${list(wanted)}`;
  return executor.select(
    executor.latest(
      sql`SELECT id, ${COLUMN_LIST} FROM ${executor.tables.types} ${where} ORDER BY id`,
    ),
  );
}

/** Reads the names of the stores that have fields. */
export async function listStores(executor: Executor): Promise<string[]> {
  await executor.prepare();
  const rows = await executor.select<{ model: string }>(
    sql`SELECT DISTINCT model FROM ${executor.tables.types}`,
  );
  return rows.map(({ model }) => model);
}

/** Reads the types of every store that may have `references`. It locks none of them. */
export function findReferringTypes(executor: Executor): Promise<TypeRow[]> {
  return executor.select(
    sql`SELECT id, ${COLUMN_LIST} FROM ${executor.tables.types} WHERE ${executor.dialect.mayReference}`,
  );
}

/** Reads each definition as the code last declared it, by type id. Format 1 has no place for them. */
export async function loadDeclared(
  executor: Executor,
  model: string,
): Promise<Map<number, string>> {
  if (!executor.db.storage.hasDeclarations) return new Map();
  const select = sql`SELECT id, declared FROM ${executor.tables.types} WHERE model = ${model} AND tenant = '' AND declared IS NOT NULL`;
  const rows = await executor.select<{ id: number; declared: string }>(
    executor.latest(select),
  );
  return new Map(rows.map(({ id, declared }) => [id, declared]));
}
