import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import memoize from 'lodash/memoize';
import { ModuleKind, ScriptTarget, transpileModule } from 'typescript';

const ROOT = resolve(__dirname, '../../..');
const compilerOptions = {
  module: ModuleKind.CommonJS,
  target: ScriptTarget.ES2022,
  esModuleInterop: true,
};

/** Compiles the worker's program once. Through ts-node, each process would spend seconds on that. */
const program = memoize(() => {
  const folder = mkdtempSync(join(tmpdir(), 'contents-worker-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  symlinkSync(
    join(ROOT, 'node_modules'),
    join(folder, 'node_modules'),
    'junction',
  );
  const toOutputPath = (file) =>
    join(folder, relative(ROOT, file)).replace(/\.ts$/, '.js');
  const entry = require.resolve('./child');
  const files = new Set([entry]);
  for (const file of files) {
    const { outputText } = transpileModule(readFileSync(file, 'utf8'), {
      compilerOptions,
    });
    // The library loads some files only when they are needed, so this process may not have loaded them all.
    for (const [, path] of outputText.matchAll(/\brequire\(['"](\.[^'"]*)/g))
      files.add(require.resolve(resolve(dirname(file), path)));
    mkdirSync(dirname(toOutputPath(file)), { recursive: true });
    writeFileSync(toOutputPath(file), outputText);
  }
  return toOutputPath(entry);
});

/** A process with its own engine, which runs the functions of tasks.ts. */
class Worker extends EventEmitter {
  #child = fork(program(), { execArgv: [], serialization: 'advanced' });
  #calls = new Map();
  #nextId = 0;
  /** Resolves to the signal that ended the process. */
  ended = once(this.#child, 'exit').then(([, signal]) => signal);

  constructor() {
    super();
    this.#child.on('message', ({ id, result, error, isProgress }) => {
      if (isProgress) return this.emit('progress');
      const { resolve, reject } = this.#calls.get(id);
      this.#calls.delete(id);
      return error ? reject(new Error(error)) : resolve(result);
    });
    this.#child.on('exit', (code, signal) => {
      alive.delete(this);
      for (const { reject } of this.#calls.values())
        reject(new Error(`the worker ended with ${signal ?? code}`));
    });
  }

  get isBusy() {
    return this.#calls.size > 0;
  }

  run(task, ...args) {
    return new Promise((resolve, reject) => {
      this.#calls.set(this.#nextId, { resolve, reject });
      this.#child.send({ id: this.#nextId++, task, args });
    });
  }

  kill() {
    this.#child.kill('SIGKILL');
    return this.ended;
  }
}

const alive = new Set();

/** A worker for each URL, connected and with these fields attached. Processes are reused from test to test. */
export async function workersOn(urls, fields, options?) {
  while (alive.size < urls.length) alive.add(new Worker());
  const workers = [...alive].slice(0, urls.length);
  await Promise.all(
    workers.map((worker, index) =>
      worker.run('open', urls[index], fields, options),
    ),
  );
  return workers;
}

export const workersFor = (database, count, fields, options?) =>
  workersOn(Array(count).fill(database.url), fields, options);

/** Resolves once each worker has finished `count` more calls. */
export const getProgress = (workers, count) =>
  Promise.all(
    workers.map(async (worker) => {
      for (let seen = 0; seen < count; seen++) await once(worker, 'progress');
    }),
  );

/** Keeps workers calling until `during` has ended, and gives all their outcomes. */
export async function whileRepeating(workers, options, during) {
  const runs = Promise.all(
    workers.map((worker, name) => worker.run('repeat', { ...options, name })),
  );
  const watched = (async () => {
    await getProgress(workers, 2);
    await during();
    await Promise.all(workers.map((worker) => worker.run('stop')));
  })();
  const [outcomes] = await Promise.all([runs, watched]);
  return outcomes.flat();
}

// A worker is still busy only after a test has failed.
afterEach(() =>
  Promise.all(
    [...alive].map((worker) =>
      worker.isBusy ? worker.kill() : worker.run('close'),
    ),
  ),
);
after(() => Promise.all([...alive].map((worker) => worker.kill())));
