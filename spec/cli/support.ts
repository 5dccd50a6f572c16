import { PassThrough, Readable } from 'node:stream';
import { run } from '../../lib/cli/program';

function recorder(isTTY) {
  const stream = Object.assign(new PassThrough({ encoding: 'utf8' }), {
    isTTY,
    text: '',
  });
  return stream.on('data', (text) => (stream.text += text));
}

/** Starts the program in this process. A string is split at its spaces. */
export function start(
  args,
  {
    env = {},
    stdin = '',
    isTTY = false,
    printsToTTY = false,
    stopped = undefined,
  } = {},
) {
  const [stdout, stderr] = [recorder(printsToTTY), recorder(isTTY)];
  const io = {
    stdin: Readable.from([stdin]),
    stdout,
    stderr,
    env,
    stopped: () => stopped,
  };
  const result = run(
    typeof args === 'string' ? args.split(' ') : args,
    io,
  ).then(async (code) => {
    await new Promise(setImmediate);
    return { code, out: stdout.text, err: stderr.text };
  });
  return { stdout, result };
}

export const cli = (args, options?) => start(args, options).result;
