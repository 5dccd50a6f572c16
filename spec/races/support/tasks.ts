// What a worker process can be asked to do. Each task gets the worker's shop first.
import { setTimeout as pause } from 'node:timers/promises';
import { seeded } from './random';

const MAX_ROUNDS = 10_000;

const getOutcome = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ code: error.code ?? error.name, message: error.message }),
  );

export const migrate = ({ contents }) => contents.migrate();

export const callStore = ({ store }, method, ...args) =>
  getOutcome(store[method](...args));

export const callBag = ({ store }, id, method, ...args) =>
  getOutcome(store.of(id)[method](...args));

export const rotateKeys = ({ contents }) => contents.rotateKeys();

function randomWrite({ below, pick }, mark) {
  const list = Array.from({ length: below(5) }, () => mark);
  const whole = { pair: { left: mark, right: mark }, list };
  return pick([
    ['increment', 'count', 1 + below(9)],
    ['increment', 'count', 1 + below(9)],
    ['push', 'list', mark],
    ['push', 'list', mark],
    ['update', whole],
    ['replace', whole],
  ]);
}

/** Writes and reads at random, and gives each write with its revision, and all that was read. */
export async function mix(
  { contents, store },
  { seed, owners, writes: total },
) {
  const random = seeded(seed);
  const stop = contents.on(
    'afterWrite',
    ({ actor, revision }) => (actor.revision = revision),
  );
  const [writes, reads] = [[], []];
  for (let index = 0; index < total; index++) {
    const [method, ...args] = randomWrite(random, `${seed}/${index}`);
    const write = { id: 1 + random.below(owners), method, args };
    write.result = await store.of(write.id)[method](...args, { actor: write });
    writes.push(write);
    const id = 1 + random.below(owners);
    reads.push(
      index % 2
        ? { id, ...(await store.of(id).snapshot()) }
        : (await store.findNested({ where: { id } }))[0],
    );
  }
  stop();
  return { writes, reads };
}

/** Makes a call on each owner in turn, with one more round once it is told to stop. It reports each call, and gives every outcome. */
export async function repeat(shop, { name, owners, call }) {
  const outcomes = [];
  for (let round = 0, isLast = false; round < MAX_ROUNDS && !isLast; round++) {
    isLast = shop.isStopped;
    for (let id = 1; id <= owners; id++) {
      const [method, path, value = `${name}/${outcomes.length}`] = call;
      outcomes.push({
        ...(await getOutcome(shop.store.of(id)[method](path, value))),
        value,
      });
      shop.report();
      // SQLite's lock has no queue, so writers that never paused could starve a field change.
      await pause(5);
    }
  }
  return outcomes;
}

export const stop = (shop) => void (shop.isStopped = true);

/** Has the process killed just after the `count`th statement that matches. */
export function dieAfter({ sequelize }, pattern, count) {
  sequelize.addHook('afterQuery', (_options, { sql }) => {
    if (pattern.test(sql) && --count === 0)
      process.kill(process.pid, 'SIGKILL');
  });
}
