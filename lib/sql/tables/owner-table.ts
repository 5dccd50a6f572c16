import { chunk } from 'lodash';
import type { Model, ModelStatic } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { quoteName, quoteTable } from '../../sequelize-compat';
import type { Database } from '../database';
import { OWNERS_PER_STATEMENT, type Executor } from '../executor';
import type { KeyType } from '../dialects/dialect';
import {
  and,
  FALSE,
  join,
  list,
  raw,
  secret,
  sql,
  type Part,
  type Sql,
} from '../fragment';

import { selectLatest } from '../transactions/latest-reads';

interface TenantRow {
  id: string;
  tenant: string | null;
}

const INTEGER = /^(0|-?[1-9]\d{0,19})$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Gives the name of an attribute's type, such as `STRING`, `UUID` or `VIRTUAL`. */
export function getTypeName(
  model: ModelStatic<Model>,
  attribute: string,
): string {
  const { type } = model.getAttributes()[attribute];
  return typeof type === 'string' ? type.toUpperCase() : type.key;
}

/** Gives an attribute's column, and how it is typed; `undefined` for a type that can't be a key. */
export function getColumn(
  model: ModelStatic<Model>,
  attribute: string,
): { field: string; kind: KeyType | undefined } {
  const { field = attribute } = model.getAttributes()[attribute];
  const name = getTypeName(model, attribute);
  if (name === 'UUID') return { field, kind: 'uuid' };
  if (/^(TINY|SMALL|MEDIUM|BIG)?(INT(EGER)?|SERIAL)\b/.test(name))
    return { field, kind: 'integer' };
  return {
    field,
    kind: /^(STRING|CHAR|VARCHAR|TEXT|CITEXT)/.test(name)
      ? 'string'
      : undefined,
  };
}

/** Spelt plainly, the second test would make PostgreSQL expect 200 times too few rows, and choose a quadratic join. */
const recheck = (indexed: Sql, exact: Sql): Sql =>
  sql`${indexed} AND CASE WHEN ${exact} THEN 1 ELSE 0 END <> 0`;

/** Gives a model's table, with its schema. */
export const getTableName = (
  model: ModelStatic<Model>,
): { tableName: string; schema?: string } => {
  const name = model.getTableName();
  return typeof name === 'string' ? { tableName: name } : name;
};

/** An attached model's table, as our statements see it. An `alias` is one of our own, or a quoted name. */
export class OwnerTable {
  /** The attribute that is the primary key. */
  readonly key: string;
  readonly kind: KeyType;

  constructor(
    private readonly db: Database,
    readonly model: ModelStatic<Model>,
    readonly tenantKey: string | undefined,
  ) {
    const invalid = (message: string): ContentError =>
      new ContentError('INVALID_OPTION', message, { model: model.name });
    if (model.sequelize !== db.sequelize)
      throw invalid(
        'belongs to another Sequelize instance, or to none yet: use one engine for each',
      );
    const [key, ...others] = model.primaryKeyAttributes;
    const kind = key && others.length === 0 ? this.#getKeyType(key) : undefined;
    if (!kind)
      throw invalid(
        'needs one primary key that is an integer, a UUID or a string',
      );
    if (
      tenantKey !== undefined &&
      !Object.hasOwn(model.getAttributes(), tenantKey)
    ) {
      throw invalid(`has no attribute "${tenantKey}" to be its tenantKey`);
    }
    this.key = key;
    this.kind = kind;
  }

  /** Gives the table's schema, or `''` if it is that of our own tables. */
  get schema(): string {
    const { schema = 'public' } = getTableName(this.model);
    return schema === (this.db.schema ?? 'public') ? '' : schema;
  }

  /** Gives the attribute that marks a soft delete, if the model has one. */
  get deletedAt(): string | undefined {
    const { paranoid, timestamps, deletedAt } = this.model.options;
    if (!paranoid || !timestamps || deletedAt === false) return undefined;
    return typeof deletedAt === 'string' ? deletedAt : 'deletedAt';
  }

  /** Gives the condition that a row isn't soft-deleted, if the model has soft deletes. */
  isKept(alias: string): Sql | undefined {
    const { deletedAt } = this;
    return deletedAt
      ? sql`${this.column(alias, deletedAt)} IS NULL`
      : undefined;
  }

  /** Gives the condition that a row is the one whose key another table's column holds. That column is of the kind `kind`. */
  isKeyIn(alias: string, column: Sql, kind: KeyType | undefined): Sql {
    const exact = sql`${this.idSql(alias)} = ${this.db.dialect.asText(column)}`;
    if (kind !== this.kind) return exact;
    const indexed = sql`${this.column(alias)} = ${column}`;
    return kind === 'string' ? recheck(indexed, exact) : indexed;
  }

  /** Tells whether a model's records are rows of this table, as those of a scope or of a subclass may be. */
  matchesModel(model: ModelStatic<Model>): boolean {
    if (model === this.model) return true;
    const [ours, theirs] = [getTableName(this.model), getTableName(model)];
    return (
      model.sequelize === this.model.sequelize &&
      ours.tableName === theirs.tableName &&
      ours.schema === theirs.schema
    );
  }

  /** Tells whether a record is a row of this table, with its key under the same name. */
  holds(record: Model): boolean {
    const model = record.constructor as ModelStatic<Model>;
    return this.matchesModel(model) && model.primaryKeyAttribute === this.key;
  }

  /** Gives an attribute's value as the database spells it in text. */
  asStored(attribute: string, text: string): string {
    const type = getTypeName(this.model, attribute);
    if (type === 'UUID' && this.db.dialect.hasUuidType)
      return text.toLowerCase();
    return type === 'CHAR' && this.db.dialect.padsChar
      ? text.replace(/ +$/, '')
      : text;
  }

  get table(): Sql {
    return raw(quoteTable(this.model));
  }

  /** Gives the alias that the table has in the model's own finds. */
  get alias(): string {
    return quoteName(this.db.sequelize, this.model.name);
  }

  column(alias: string, attribute = this.key): Sql {
    return raw(
      `${alias}.${quoteName(this.db.sequelize, getColumn(this.model, attribute).field)}`,
    );
  }

  /** Gives the key as `model_id` holds it. */
  idSql(alias: string): Sql {
    return this.db.dialect.asText(this.column(alias));
  }

  /** Gives a bigint key as it must be selected, where the driver would round it. */
  exactKeySql(alias: string): Sql | undefined {
    const isBig = getTypeName(this.model, this.key).startsWith('BIGINT');
    const { roundsBigIntegers, exactInteger } = this.db.dialect;
    return isBig && roundsBigIntegers
      ? exactInteger(this.column(alias))
      : undefined;
  }

  tenantSql(alias: string): Sql {
    return this.db.dialect.asText(
      this.tenantKey ? this.column(alias, this.tenantKey) : sql`''`,
    );
  }

  /** Gives the condition that a row has one of these ids. An id that can't be a key matches nothing. */
  hasId(alias: string, ids: readonly string[], areSecret = false): Sql {
    const indexed = this.#isAmong(
      this.column(alias),
      this.kind,
      ids,
      areSecret,
    );
    // The column's collation may ignore case.
    const exact =
      this.kind === 'string'
        ? recheck(indexed, sql`${this.idSql(alias)} IN ${list(ids)}`)
        : indexed;
    return areSecret ? secret(exact) : exact;
  }

  /** Like `hasId`, for a read that may feed a write. A deleted owner leaves no revision to conflict with, so its row is checked. */
  isLive(alias: string, ids: readonly string[], executor: Executor): Sql {
    const { failsOnOldSnapshot, keepingRead } = this.db.dialect;
    if (!executor.readsLatest || !failsOnOldSnapshot)
      return this.hasId(alias, ids);
    const same = sql`SELECT 1 FROM ${this.table} _l WHERE ${this.column('_l')} = ${this.column(alias)}`;
    return and([this.hasId(alias, ids), sql`EXISTS (${same} ${keepingRead})`]);
  }

  /** Gives the condition that a row is a tenant's. It is exact whatever the column's collation, and can use an index on it. */
  inTenant(alias: string, tenant: string): Sql {
    const exact = sql`${this.tenantSql(alias)} = ${tenant}`;
    const kind = this.#getKeyType(this.tenantKey as string);
    return kind
      ? recheck(
          this.#isAmong(this.column(alias, this.tenantKey), kind, [tenant]),
          exact,
        )
      : exact;
  }

  /** Gives the condition that a row `_c` belongs to one of the records, or to one of a tenant's. */
  ownsRow(tenant?: string): Sql {
    return sql`_c.model_id IN (SELECT ${this.idSql('_o')} FROM ${this.table} _o WHERE ${and([tenant !== undefined && this.inTenant('_o', tenant)])})`;
  }

  /** Gives a tenant as its attribute holds it. */
  tenantValue(tenant: string): string | number {
    const isNumber =
      this.#getKeyType(this.tenantKey as string) === 'integer' &&
      String(Number(tenant)) === tenant &&
      Number.isSafeInteger(Number(tenant));
    return isNumber ? Number(tenant) : tenant;
  }

  /** Gives a key as a statement has it. */
  keySql(id: string): Part {
    return this.kind === 'integer' ? raw(String(BigInt(id))) : id;
  }

  #getKeyType(attribute: string): KeyType | undefined {
    const { kind } = getColumn(this.model, attribute);
    return kind === 'uuid' && !this.db.dialect.hasUuidType ? 'string' : kind;
  }

  #isAmong(
    column: Sql,
    kind: KeyType,
    texts: readonly string[],
    areSecret = false,
  ): Sql {
    const pattern = { integer: INTEGER, uuid: UUID, string: undefined }[kind];
    const possible = pattern
      ? texts.filter((text) => pattern.test(text))
      : texts;
    if (possible.length === 0) return FALSE;
    // A secret always travels as a bound text, which must be given a type and a collation that suit the column.
    // MySQL 8.0 takes a bare parameter for bytes, and COALESCE tells it that this is a text.
    if (areSecret)
      return sql`${column} IN ${list(possible.map((text) => this.db.dialect.asKey(sql`COALESCE(${text}, '')`, kind)))}`;
    // Digits are safe as they are. Bound, they might not fit the column's type, or be compared as floating point.
    return sql`${column} IN ${kind === 'integer' ? raw(`(${possible.join(', ')})`) : list(possible)}`;
  }

  /** Gives those of the names that are attributes of the model. */
  filterAttributes(names: Iterable<string>): string[] {
    return [...new Set(names)].filter((name) =>
      Object.hasOwn(this.model.getAttributes(), name),
    );
  }

  /** Reads some attributes of some records, as text. A record that is gone has null in each. */
  async loadColumns(
    ids: readonly string[],
    names: Iterable<string>,
    executor: Executor,
  ): Promise<Map<string, Record<string, string | null>>> {
    const attributes = this.filterAttributes(names);
    const columns = attributes.map(
      (name, index) =>
        sql`${this.db.dialect.asText(this.column('o', name))} AS ${raw(`_${index}`)}`,
    );
    const found = await executor.selectInBatches<Record<string, string>>(
      attributes.length > 0 ? ids : [],
      (some) =>
        executor.latestByKey(
          some,
          (keys) =>
            sql`SELECT ${this.idSql('o')} AS id, ${join(columns)} FROM ${this.table} o WHERE ${this.hasId('o', keys)}`,
        ),
    );
    const rows = new Map(found.map((row) => [row.id, row]));
    return new Map(
      ids.map((id) => [
        id,
        Object.fromEntries(
          attributes.map((name, index) => [
            name,
            rows.get(id)?.[`_${index}`] ?? null,
          ]),
        ),
      ]),
    );
  }

  /** Goes through the ids of the records that aren't soft-deleted, in batches. */
  async *scanIds(executor: Executor): AsyncGenerator<string[]> {
    const isKept = this.isKept('o');
    for (let after: Sql | undefined; ;) {
      const rows = await executor.select<{ _id: string }>(
        sql`SELECT ${this.idSql('o')} AS _id FROM ${this.table} o WHERE ${and([isKept, after])} ORDER BY ${this.column('o')} LIMIT ${OWNERS_PER_STATEMENT}`,
      );
      if (rows.length === 0) return;
      yield rows.map(({ _id }) => _id);
      after = sql`${this.column('o')} > ${this.keySql(rows.at(-1)!._id)}`;
    }
  }

  /** Reads the tenants of the owners that exist. With `keeps`, no one can delete those until the transaction ends. */
  async loadTenants(
    ids: Iterable<string>,
    executor: Executor,
    { keeps = false, areSecret = false } = {},
  ): Promise<Map<string, string>> {
    const sorted = [...new Set(ids)].sort();
    if (sorted.length > 0) await executor.connect();
    const lock = keeps ? this.db.dialect.keepingRead : undefined;
    const rows = await executor.selectInBatches<TenantRow>(sorted, (batch) =>
      executor.latestByKey(
        batch,
        (some) => this.#selectTenants(some, areSecret),
        lock,
      ),
    );
    return new Map(rows.map(({ id, tenant }) => [id, tenant ?? '']));
  }

  /**
   * Like `loadTenants`, for owners that the transaction isn't writing. It doesn't keep their own transactions waiting.
   * The result only tells for sure which owners are in which of the `wanted` tenants.
   */
  async peekTenants(
    ids: Iterable<string>,
    wanted: ReadonlySet<string>,
    executor: Executor,
  ): Promise<Map<string, string>> {
    const tenants = new Map<string, string>();
    for (const batch of chunk([...new Set(ids)], OWNERS_PER_STATEMENT)) {
      const rows = await selectLatest<TenantRow>(
        executor,
        [this.#selectTenants(batch)],
        {
          getKey: ({ id }) => ({ id }),
          filterDoubtful: (different) =>
            different.filter(({ seen, committed }) =>
              [seen, committed].some(
                (row) =>
                  row && (!this.tenantKey || wanted.has(row.tenant ?? '')),
              ),
            ),
          buildLockingRead: (different) =>
            executor.latestByKey(
              different.map(({ id }) => id),
              (some) => this.#selectTenants(some),
            ),
        },
      );
      for (const { id, tenant } of rows) tenants.set(id, tenant ?? '');
    }
    return tenants;
  }

  #selectTenants(ids: readonly string[], areSecret = false): Sql {
    return sql`SELECT ${this.idSql('o')} AS id, ${this.tenantSql('o')} AS tenant FROM ${this.table} o WHERE ${this.hasId('o', ids, areSecret)}`;
  }
}
