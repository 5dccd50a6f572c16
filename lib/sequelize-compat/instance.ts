// The private parts of a Sequelize instance: its options, its registry of models and its connections.
import { DataTypes, Transaction } from 'sequelize';
import type { Model, ModelStatic, Options, Sequelize } from 'sequelize';
import { ContentError } from '../../models/errors';

/** Refuses anything but an instance of Sequelize 6, whose private parts are the ones that this folder knows. */
export function checkInstance(sequelize: Sequelize, call: string): void {
  const { version } = (sequelize?.constructor ?? {}) as { version?: unknown };
  if (typeof version === 'string' && /^(?!6\.)[1-9]\d*\./.test(version))
    throw new ContentError(
      'INVALID_OPTION',
      `${call} supports Sequelize 6, from 6.37 on, and this instance is of version ${version}: use the package "sequelize" at ^6.37.0`,
    );
  if (typeof sequelize?.getDialect !== 'function')
    throw new ContentError(
      'INVALID_OPTION',
      `${call} needs a Sequelize instance`,
    );
}

/** Gives the options that the instance was made with, for which Sequelize has no getter. */
export const getInstanceOptions = (
  sequelize: Sequelize,
): Options & { schema?: string; keepDefaultTimezone?: boolean } =>
  (sequelize as unknown as { options: Options }).options;

/**
 * The options for a query whose rows the application's `query` defaults must not reshape. Without `tableNames`,
 * Sequelize would read the columns of a table before each SQLite statement.
 */
export const PLAIN_ROWS = {
  raw: true,
  nest: false,
  plain: false,
  tableNames: [],
};

/** Quotes one of the application's columns or aliases as Sequelize does, which depends on `quoteIdentifiers`. */
export const quoteName = (sequelize: Sequelize, name: string): string =>
  sequelize.getQueryInterface().quoteIdentifier(name);

/** Prints a date as `YYYY-MM-DD HH:mm:ss.SSS`, in a time zone that is named as in Sequelize's `timezone` option. */
export function printDate(date: Date, timezone: string): string {
  const type = DataTypes.DATE() as unknown as {
    stringify(date: Date, options: { timezone: string }): string;
  };
  return type.stringify(date, { timezone }).slice(0, 23);
}

/** Takes a model out of the instance's registry. If it is listed under the name `keptName`, its successor gets that name. */
export function unregisterModel(
  model: ModelStatic<Model>,
  successor: ModelStatic<Model>,
  keptName: string,
): void {
  const { modelManager, models } = model.sequelize!;
  const manager = modelManager as unknown as { models: ModelStatic<Model>[] };
  manager.models = manager.models.filter((each) => each !== model);
  for (const name of Object.keys(models)) {
    if (models[name] !== model) continue;
    if (name === keptName) Reflect.set(models, name, successor);
    else Reflect.deleteProperty(models, name);
  }
}

/** Whether a transaction has the only connection of an SQLite database in memory. */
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
  // With replication, the driver's handler of errors looks for the connection's pool by this.
  Object.assign(connection, { queryType: 'write' });
  return {
    transaction: Object.assign(new Transaction(sequelize, {}), { connection }),
    close: () => manager._disconnect(connection),
  };
}

/** Has `sequelize.close()`, which has no hook, also wait for `close`. */
export function closeWithInstance(
  { connectionManager: manager }: Sequelize,
  close: () => Promise<void>,
): void {
  const closePool = manager.close.bind(manager);
  manager.close = async () => {
    // This waits for the open transactions, which may still need what `close` closes.
    await closePool().finally(close);
  };
}

/** Adds a hook to an instance or a model, in place of an earlier one of the same name. */
export function replaceHook(
  target: Sequelize | ModelStatic<Model>,
  type: string,
  name: string,
  hook: (...args: never[]) => unknown,
): void {
  const hooks = target as unknown as {
    removeHook(type: string, name: string): void;
    addHook(type: string, name: string, hook: unknown): void;
  };
  hooks.removeHook(type, `sequelize-contents ${name}`);
  hooks.addHook(type, `sequelize-contents ${name}`, hook);
}

/**
 * Gives a value that all copies of this package in the process share, such as a queue that all must wait in. Another
 * release may have made it, so a value that changes its shape needs a new name.
 */
export function shareAcrossCopies<T>(name: string, create: () => T): T {
  const key = Symbol.for(`sequelize-contents.${name}`);
  if (!(key in globalThis))
    Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key);
}
