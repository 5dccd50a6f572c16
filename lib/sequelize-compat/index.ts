// What we read or call that Sequelize 6 doesn't document. spec/sequelize-compat/internals.spec.ts pins each.
// docs/reference/architecture.md lists the hooks and overrides in the other files of this folder.
import { DataTypes, Model, Transaction, Utils } from 'sequelize';
import type {
  FindOptions,
  InitOptions,
  ModelAttributes,
  ModelStatic,
  Options,
  Sequelize,
} from 'sequelize';

/** The options that the instance was made with; there is no getter. */
export const getInstanceOptions = (
  sequelize: Sequelize,
): Options & { schema?: string; keepDefaultTimezone?: boolean } =>
  (sequelize as unknown as { options: Options }).options;

/** `Model.init` merges in the application's `define` defaults and runs its `beforeDefine` hooks, and has no switch for either. */
export function initWithoutDefaults(
  model: ModelStatic<Model>,
  attributes: ModelAttributes,
  options: InitOptions,
): void {
  const global = getInstanceOptions(options.sequelize);
  const { define, omitNull, schema, hooks } = global;
  Object.assign(global, {
    define: {},
    omitNull: false,
    schema: undefined,
    hooks: { ...hooks, beforeDefine: [], afterDefine: [] },
  });
  try {
    model.init(attributes, options);
  } finally {
    Object.assign(global, { define, omitNull, schema, hooks });
  }
}

interface TransactionState {
  sequelize: Sequelize;
  parent?: Transaction;
  finished?: string;
}

/** Whose transaction it is, whether it is a savepoint, and whether it has ended. */
export const getTransactionState = (
  transaction: Transaction,
): TransactionState => transaction as unknown as TransactionState;

/** The transaction that a savepoint is in, or the transaction itself. */
export function getRootTransaction(transaction: Transaction): Transaction {
  const { parent } = getTransactionState(transaction);
  return parent ? getRootTransaction(parent) : transaction;
}

/** The ambient transaction under `Sequelize.useCLS`. It may belong to another instance. */
export function getClsTransaction(
  sequelize: Sequelize,
): Transaction | undefined {
  const { _cls: namespace } = sequelize.constructor as {
    _cls?: { get(key: string): Transaction | undefined };
  };
  return namespace?.get('transaction');
}

/** Find options as hooks see them once Sequelize has resolved the includes. */
export interface ResolvedFind {
  model: ModelStatic<Model>;
  association?: unknown;
  as: string;
  separate?: boolean;
  required?: boolean;
  limit?: number;
  include?: ResolvedFind[];
  raw?: boolean;
  /** What is selected. */
  attributes: unknown[];
  /** What is copied to the instances. */
  originalAttributes?: unknown[];
}

/** Find options merged with the model's scope as `findAll` would, with `attributes` as a list if there are any. */
export function applyScope(
  model: ModelStatic<Model>,
  given: FindOptions,
): FindOptions {
  const options = Utils.cloneDeep(given);
  const internals = model as unknown as Record<
    '_injectScope' | '_expandAttributes',
    (options: object) => void
  >;
  internals._injectScope(options);
  internals._expandAttributes(options);
  return options;
}

/** Whether a model, or its Sequelize instance, has a hook of this name. */
export function hasHook(model: ModelStatic<Model>, name: string): boolean {
  const has = ({ hooks }: { hooks?: object }): boolean =>
    (hooks as Record<string, unknown[]>)?.[name]?.length > 0;
  return has(model.options) || has(getInstanceOptions(model.sequelize!));
}

type Sanitizers = Record<
  string,
  (value: unknown, options: { raw: boolean }) => unknown
>;

/** By attribute, what building a record does to the driver's value: it makes 1 `true`, for one. */
export const getSanitizers = (model: ModelStatic<Model>): Sanitizers =>
  (model as unknown as { _dataTypeSanitizers: Sanitizers })._dataTypeSanitizers;

/** What `bulkBuild` gives for loaded rows whose values need no sanitizing. It builds the first, and copies that. */
export function buildAlike(
  model: ModelStatic<Model>,
  rows: object[],
  options: object,
): Model[] {
  const [first] = Model.bulkBuild.call(
    model,
    rows.slice(0, 1) as never,
    options,
  );
  if (!first) return [];
  const names = Object.keys(first.dataValues);
  const { _options } = first as unknown as { _options: object };
  return rows.map((row, index) => {
    if (index === 0) return first;
    const [values, previous]: Record<string, unknown>[] = [{}, {}];
    for (const name of names)
      values[name] = previous[name] = (row as Record<string, unknown>)[name];
    const record = Object.create(model.prototype);
    record.dataValues = values;
    record._previousDataValues = previous;
    record.uniqno = 1;
    record._changed = new Set();
    record._options = _options;
    record.isNewRecord = false;
    return record as Model;
  });
}

/** A date as `YYYY-MM-DD HH:mm:ss.SSS`, in a time zone as Sequelize's `timezone` option names it. */
export function printDate(date: Date, timezone: string): string {
  const type = DataTypes.DATE() as unknown as {
    stringify(date: Date, options: { timezone: string }): string;
  };
  return type.stringify(date, { timezone }).slice(0, 23);
}

/** The name of one of the application's columns or aliases as Sequelize spells it, which `quoteIdentifiers` decides. */
export const quoteName = (sequelize: Sequelize, name: string): string =>
  sequelize.getQueryInterface().quoteIdentifier(name);

/** A table's quoted name, with its schema as the dialect spells it. */
export function quoteTable(model: ModelStatic<Model>): string {
  const { queryGenerator } = model.sequelize!.getQueryInterface();
  return (queryGenerator as { quoteTable(name: unknown): string }).quoteTable(
    model.getTableName(),
  );
}

type CommitHook = (transaction: Transaction) => unknown;

interface TransactionParts extends TransactionState {
  savepoints: Transaction[];
  _afterCommitHooks: CommitHook[];
  hasNamedConnection?: boolean;
  connection: { uuid?: string | null };
  prepareEnvironment(useCls: boolean): Promise<void>;
  cleanup(): void;
  forceCleanup(): Promise<void>;
}

const partsOf = (transaction: Transaction): TransactionParts =>
  transaction as unknown as TransactionParts;

/** Every savepoint that was ever made in a transaction, at any depth. */
export const listSavepoints = (transaction: Transaction): Transaction[] =>
  partsOf(transaction).savepoints.flatMap((each) => [
    each,
    ...listSavepoints(each),
  ]);

/** Removes the hooks that `afterCommit` has added, and gives them. */
export const takeCommitHooks = (transaction: Transaction): CommitHook[] =>
  partsOf(transaction)._afterCommitHooks.splice(0);

/** Marks a transaction as ended, with no statement. */
export function markFinished(
  transaction: Transaction,
  how: 'commit' | 'rollback',
): void {
  partsOf(transaction).finished = how;
}

/**
 * Starts a transaction with `begin` in place of Sequelize's own statements, and runs `work` with it as the
 * ambient one. On SQLite, transactions with the same `connectionId` get the same connection.
 */
export function startTransaction<T>(
  transaction: Transaction,
  {
    begin,
    connectionId,
  }: { begin: () => Promise<void>; connectionId: string | undefined },
  work: () => Promise<T>,
): Promise<T> {
  const parts = Object.assign(
    partsOf(transaction),
    { begin },
    connectionId && { id: connectionId, hasNamedConnection: true },
  );
  const statics = parts.sequelize.constructor as unknown as {
    _clsRun(run: () => Promise<T>): Promise<T>;
  };
  return statics._clsRun(async () => {
    await parts.prepareEnvironment(true);
    return work();
  });
}

/** The driver's connection that a transaction has. */
export const getConnection = (transaction: Transaction): object =>
  partsOf(transaction).connection;

/** Gives an ended transaction's connection back, or has it closed. */
export async function releaseConnection(
  transaction: Transaction,
  { isBroken }: { isBroken: boolean },
): Promise<void> {
  const parts = partsOf(transaction);
  // A connection that was asked for by name is in no pool: releasing it closes it, unless it has no uuid.
  const isPooled = !parts.hasNamedConnection;
  if (isPooled && isBroken) return parts.forceCleanup();
  if (!isPooled && !isBroken) parts.connection.uuid = null;
  parts.cleanup();
}

/** Whether a transaction has the one connection of SQLite in memory. */
export async function isConnectionTaken(
  sequelize: Sequelize,
): Promise<boolean> {
  const connection = await sequelize.connectionManager.getConnection({
    type: 'write',
  });
  return (connection as { uuid?: string }).uuid !== undefined;
}

/** Opens a connection to the primary that is in no pool. Statements reach it through `transaction`, though none is begun. */
export async function connectOutsidePool(
  sequelize: Sequelize,
): Promise<{ transaction: Transaction; close(): Promise<void> }> {
  const manager = sequelize.connectionManager as unknown as {
    config: Pick<Options, 'replication'>;
    _connect(config: object): Promise<object>;
    _disconnect(connection: object): Promise<void>;
  };
  const { config } = manager;
  const connection = await manager._connect(
    config.replication ? config.replication.write : config,
  );
  return {
    transaction: Object.assign(new Transaction(sequelize, {}), { connection }),
    close: () => manager._disconnect(connection),
  };
}

/** The columns of a model's primary key, and of each of its unique keys and indexes. */
export function getUniqueColumns(model: ModelStatic<Model>): string[][] {
  type Key = {
    unique?: boolean;
    fields: (string | { name?: string; attribute?: string })[];
  };
  const { fieldRawAttributesMap, uniqueKeys, _indexes } = model as unknown as {
    fieldRawAttributesMap: Record<string, { primaryKey?: boolean }>;
    uniqueKeys: Record<string, Key>;
    _indexes: Key[];
  };
  const primary = Object.keys(fieldRawAttributesMap).filter(
    (column) => fieldRawAttributesMap[column].primaryKey,
  );
  return [
    primary,
    ...[
      ...Object.values(uniqueKeys),
      ..._indexes.filter(({ unique }) => unique),
    ].map(({ fields }) =>
      fields.map((field) =>
        typeof field === 'string'
          ? field
          : (field.name ?? field.attribute ?? ''),
      ),
    ),
  ];
}

/** Whether `queryInterface.delete` destroys a record's children itself, before the record. */
export const destroysChildren = (model: ModelStatic<Model>): boolean =>
  Object.values(model.associations).some(
    (association) =>
      (association as { options?: { useHooks?: boolean } }).options?.useHooks,
  );

/** What `record.destroy()` resolves to. */
export const getDestroyResult = (record: Model): unknown =>
  record.sequelize.getDialect() === 'postgres' ? [] : record;
