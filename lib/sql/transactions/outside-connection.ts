// A connection that is in no transaction, and so sees all that has been committed. It isn't the pool's, since the
// transactions that wait for it may hold all of those. Each Sequelize instance has at most one, which is opened when
// it is first needed and closed when it has been idle for a moment, or with the instance. Whoever uses it must be able to do without it.
import type { Sequelize } from 'sequelize';
import {
  closeWithInstance,
  connectOutsidePool,
  shareAcrossCopies,
} from '../../sequelize-compat';
import { Executor } from '../executor';

const IDLE_MS = 1000;

interface SharedConnection {
  opened: ReturnType<typeof connectOutsidePool>;
  users: number;
  timer?: NodeJS.Timeout;
}

/** An instance has null once it has had a connection, and so has been told to close it. */
const connections = shareAcrossCopies(
  'outside-connections',
  () => new WeakMap<Sequelize, SharedConnection | null>(),
);

function forget(sequelize: Sequelize, shared: SharedConnection): void {
  if (connections.get(sequelize) === shared) connections.set(sequelize, null);
}

async function close(
  sequelize: Sequelize,
  shared = connections.get(sequelize),
): Promise<void> {
  if (!shared) return;
  forget(sequelize, shared);
  clearTimeout(shared.timer);
  await shared.opened
    .then((connection) => connection.close())
    .catch(() => undefined);
}

async function open({ db, log }: Executor): SharedConnection['opened'] {
  const connection = await connectOutsidePool(db.sequelize);
  const executor = new Executor(db, connection.transaction, log);
  try {
    for (const statement of db.dialect.limitLockWaits)
      await executor.run(statement);
    return connection;
  } catch (error) {
    await connection.close();
    throw error;
  }
}

/** Runs statements outside the executor's transaction. Resolves to `undefined` if the server refuses the connection, or one of them. */
export async function tryOutside<T>(
  executor: Executor,
  work: (outside: Executor) => Promise<T>,
): Promise<T | undefined> {
  const { db, log } = executor;
  const { sequelize } = db;
  if (!connections.has(sequelize))
    closeWithInstance(sequelize, () => close(sequelize));
  const shared = connections.get(sequelize) ?? {
    opened: open(executor),
    users: 0,
  };
  connections.set(sequelize, shared);
  shared.users++;
  clearTimeout(shared.timer);
  try {
    return await work(new Executor(db, (await shared.opened).transaction, log));
  } catch {
    // The connection may be broken, so the next call opens another.
    forget(sequelize, shared);
    return undefined;
  } finally {
    if (--shared.users === 0)
      shared.timer = setTimeout(
        () => void close(sequelize, shared),
        connections.get(sequelize) === shared ? IDLE_MS : 0,
      );
  }
}
