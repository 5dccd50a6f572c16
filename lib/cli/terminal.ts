import type { Readable, Writable } from 'node:stream';
import { SingleBar } from 'cli-progress';

/** What the program needs of its process. */
export interface Io {
  stdin: Readable;
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable & { isTTY?: boolean };
  env: NodeJS.ProcessEnv;
  /** Resolves when the user asks a server to stop. */
  stopped(): Promise<void>;
}

type OnProgress = (progress: { done: number; total?: number }) => void;

/** Escapes control characters, so that stored text can't send commands to the user's terminal. */
export const escapeControls = (text: string): string =>
  text.replace(
    /[^\P{Cc}\n\t]/gu,
    (character) =>
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

export const formatCount = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;

/** Joins at most `most` names, with an ellipsis if there are more. */
export const joinFirst = (names: string[], most: number): string =>
  names.slice(0, most).join(', ') + (names.length > most ? ', …' : '');

/** Writes data to standard output, and everything else to standard error. */
export class Terminal {
  constructor(readonly io: Io) {}

  /**
   * Prepares data for standard output. A terminal gets control characters escaped, and a file or a pipe gets the data
   * unchanged.
   */
  formatOutput(data: string): string {
    return this.io.stdout.isTTY ? escapeControls(data) : data;
  }

  print(data: string): void {
    this.io.stdout.write(`${this.formatOutput(data)}\n`);
  }

  say(message: string): void {
    this.io.stderr.write(`${escapeControls(message)}\n`);
  }

  /**
   * Shows a progress bar while `work` runs, if standard error is a terminal. `total` is for work that doesn't report
   * its own.
   */
  async withProgress<Result>(
    label: string,
    work: (onProgress?: OnProgress) => Promise<Result>,
    total = async () => 0,
  ): Promise<Result> {
    const { stderr } = this.io;
    if (!stderr.isTTY) return work();
    // With `linewrap`, an interrupted run leaves the terminal's settings as they were.
    const bar = new SingleBar({
      stream: stderr,
      format: `${label} [{bar}] {value}/{total}`,
      clearOnComplete: true,
      emptyOnZero: true,
      linewrap: true,
      barsize: 30,
    });
    bar.start(await total(), 0);
    try {
      return await work((progress) => {
        bar.setTotal(progress.total ?? Math.max(bar.getTotal(), progress.done));
        bar.update(progress.done);
      });
    } finally {
      bar.stop();
    }
  }
}
