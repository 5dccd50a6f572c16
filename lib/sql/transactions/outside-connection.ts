// A connection that is in no transaction, and so sees all that has been committed. It isn't the pool's, since the
// transactions that wait for it may hold all of those. Each Sequelize instance has at most one, which is opened when
// it is first needed and closed when it has been idle for a moment. Whoever uses it must be able to do without it.
import type { Sequelize } from 'sequelize';
import { connectOutsidePool } from '../../sequelize-compat';
import { Executor } from '../executor';

const IDLE_MS = 1000;

interface SharedConnection {
  opened: ReturnType<typeof connectOutsidePool>;
  users: number;
  timer?: NodeJS.Timeout;
}

const connections = new WeakMap<Sequelize, SharedConnection>();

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
  const shared = connections.get(db.sequelize) ?? {
    opened: open(executor),
    users: 0,
  };
  connections.set(db.sequelize, shared);
  const forget = (): void => {
    if (connections.get(db.sequelize) === shared)
      connections.delete(db.sequelize);
  };
  const close = (): void => {
    forget();
    shared.opened
      .then((connection) => connection.close())
      .catch(() => undefined);
  };
  shared.users++;
  clearTimeout(shared.timer);
  try {
    return await work(new Executor(db, (await shared.opened).transaction, log));
  } catch {
    // The connection may be broken, so the next call opens another.
    forget();
    return undefined;
  } finally {
    if (--shared.users === 0)
      shared.timer = setTimeout(
        close,
        connections.get(db.sequelize) === shared ? IDLE_MS : 0,
      );
  }
}
