import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex } from 'async-mutex';
import type { Sequelize } from 'sequelize';
import {
  getInstanceOptions,
  shareAcrossCopies,
} from '../../../sequelize-compat';

const queues = shareAcrossCopies(
  'sqlite-queues',
  () => new WeakMap<Sequelize, Mutex>(),
);
/** The turn in the queue that the running code is a part of. */
const turns = shareAcrossCopies(
  'sqlite-turns',
  () => new AsyncLocalStorage<{ queue?: Mutex }>(),
);

export function isInMemory(sequelize: Sequelize): boolean {
  const { storage, host } = getInstanceOptions(sequelize);
  return (storage ?? host ?? ':memory:') === ':memory:';
}

/** Lines up our transactions on SQLite. Left to wait in the driver, they would use up its threads. */
export function queueWriter<T>(
  sequelize: Sequelize,
  work: () => Promise<T>,
): Promise<T> {
  if (!queues.has(sequelize)) queues.set(sequelize, new Mutex());
  const turn = { queue: queues.get(sequelize) };
  // AsyncLocalStorage slows every promise of the process, so it is used only where reads must wait.
  if (!isInMemory(sequelize)) return turn.queue!.runExclusive(work);
  return turn.queue!.runExclusive(() =>
    turns.run(turn, work).finally(() => (turn.queue = undefined)),
  );
}

/** SQLite in memory has one connection, where a read would see half of a running write. */
export async function awaitWriters(sequelize: Sequelize): Promise<void> {
  const queue = queues.get(sequelize);
  // A read from inside a write would wait for itself.
  if (!queue?.isLocked() || turns.getStore()?.queue === queue) return;
  if (isInMemory(sequelize)) await queue.runExclusive(() => undefined);
}
