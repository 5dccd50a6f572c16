#!/usr/bin/env node
import { Console } from 'node:console';
import { describeError } from './errors';
import { run } from './program';

const { stdin, stdout, stderr, env } = process;

// Logs go to standard error, because an application's config may log and standard output is for data.
globalThis.console = new Console(stderr);

stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has closed the pipe, which is no failure.
  if (error.code === 'EPIPE') process.exit(0);
  stderr.write(`error: ${describeError(error)}\n`, () => process.exit(1));
});

function stopped(): Promise<void> {
  return new Promise((resolve) => {
    process.once('SIGINT', resolve);
    process.once('SIGTERM', resolve);
  });
}

async function main(): Promise<void> {
  const code = await run(process.argv.slice(2), {
    stdin,
    stdout,
    stderr,
    env,
    stopped,
  });
  // The process exits explicitly, because a config may leave a timer or a cache's connection open.
  stdout.write('', () => stderr.write('', () => process.exit(code)));
}

void main();
