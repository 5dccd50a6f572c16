import { createContext, Script, type Context } from 'node:vm';

const CALL = new Script('work()');
const TRIES = 3;
let context: Context | undefined;

/** Work was stopped because it had used up its time. */
export class OutOfTime extends Error {}

/**
 * Runs synchronous work, and stops it after `ms` milliseconds, even in the middle of a regular expression.
 *
 * Work that is stopped runs no `finally` block, so it must leave nothing half changed that is used again.
 * The clock also runs while the process waits for a processor. Work that got less than half of its time
 * is therefore run again for longer, so that a busy machine refuses no more than an idle one.
 */
export function runWithDeadline<T>(ms: number, work: () => T): T {
  context ??= createContext({});
  for (let tries = 1, timeout = ms; ; tries++) {
    const start = process.cpuUsage();
    try {
      context.work = work;
      return CALL.runInContext(context, { timeout, displayErrors: false });
    } catch (error) {
      if (Object(error).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      const { user, system } = process.cpuUsage(start);
      const share = (user + system) / 1000 / ms;
      if (share >= 0.5 || tries === TRIES) throw new OutOfTime();
      timeout = Math.ceil(timeout / Math.max(share, 0.2));
    } finally {
      context.work = undefined;
    }
  }
}
