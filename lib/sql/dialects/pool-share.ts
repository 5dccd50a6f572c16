import { Semaphore, withTimeout, type SemaphoreInterface } from 'async-mutex';
import type { Sequelize } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { getInstanceOptions, shareAcrossCopies } from '../../sequelize-compat';

const shares = shareAcrossCopies(
  'pool-shares',
  () => new WeakMap<Sequelize, SemaphoreInterface>(),
);

const TIMED_OUT = shareAcrossCopies(
  'pool-share-timeout',
  () => new Error('no share of the pool became free'),
);

function getShare(sequelize: Sequelize): SemaphoreInterface {
  if (!shares.has(sequelize)) {
    // These are Sequelize's defaults.
    const { max = 5, acquire = 60_000 } =
      getInstanceOptions(sequelize).pool ?? {};
    const size = Math.max(1, max - Math.max(1, Math.floor(max / 4)));
    shares.set(sequelize, withTimeout(new Semaphore(size), acquire, TIMED_OUT));
  }
  return shares.get(sequelize)!;
}

/**
 * Lets our transactions have about three quarters of the pool, so that reads and the application's own queries go
 * on while writers wait for a lock. A nested transaction is exempt, since the one around it holds a share.
 */
export async function runInPoolShare<T>(
  sequelize: Sequelize,
  run: () => Promise<T>,
  isNested: boolean,
): Promise<T> {
  if (isNested) return run();
  try {
    return await getShare(sequelize).runExclusive(run);
  } catch (error) {
    if (error !== TIMED_OUT) throw error;
    throw new ContentError(
      'BUSY',
      'other writes held their connections for longer than pool.acquire, and nothing was written: look for a long transaction',
    );
  }
}
