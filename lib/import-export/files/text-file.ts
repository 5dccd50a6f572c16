import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import iconv from 'iconv-lite';
import { detectEncoding } from './detect-encoding';
import { createInputError, quote } from '../messages';
import { formatPosition, advancePosition, START } from './text-position';
import type { ImportFileOptions } from '../options';
import { withTempFolder } from './temp-folder';

const SAMPLE_LENGTH = 256 * 1024;

/** Text that can be read any number of times. */
export type TextSource = Pick<TextFile, 'chunks' | 'sample'>;

/** A file that can be read as text any number of times. */
export class TextFile {
  constructor(
    private readonly path: string,
    readonly encoding: string,
  ) {}

  /** Yields decoded pieces with no byte-order mark. None ends inside a CRLF or a surrogate pair. */
  async *chunks(): AsyncIterable<string> {
    const decoder = iconv.getDecoder(this.encoding);
    const isUnicode = this.encoding.startsWith('utf');
    let place = START;
    const checked = (text: string): string => {
      if (this.encoding === 'utf-8') return text;
      const index = text.search(isUnicode ? /\p{Surrogate}/u : /\uFFFD/);
      place = advancePosition(place, index < 0 ? text : text.slice(0, index));
      if (index < 0) return text;
      throw createInputError(
        `${formatPosition(place)}: the text is not valid ${this.encoding}. Name the file's encoding with \`encoding\``,
      );
    };
    let rest = '';
    for await (const bytes of createReadStream(this.path, {
      highWaterMark: 16 * 1024,
    })) {
      const text = rest + decoder.write(bytes);
      rest = /[\r\uD800-\uDBFF]/.test(text.slice(-1)) ? text.slice(-1) : '';
      yield checked(text.slice(0, text.length - rest.length));
    }
    yield checked(rest + (decoder.end() ?? ''));
  }

  /** Returns the beginning of the text. */
  async sample(): Promise<{ text: string; isWhole: boolean }> {
    let text = '';
    for await (const chunk of this.chunks()) {
      text += chunk;
      if (text.length > SAMPLE_LENGTH) return { text, isWhole: false };
    }
    return { text, isWhole: true };
  }
}

/** Returns a text that changes when a regular file does. It is `undefined` for a pipe or a device. */
async function readFileVersion(path: string): Promise<string | undefined> {
  const stats = await stat(path).catch((error: NodeJS.ErrnoException) => {
    throw createInputError(
      error.code === 'ENOENT'
        ? `There is no file ${JSON.stringify(path)}`
        : error.message,
      error,
    );
  });
  if (stats.isDirectory())
    throw createInputError(`${quote(path)} is a folder. Name a file in it`);
  return stats.isFile() ? `${stats.size} ${stats.mtimeMs}` : undefined;
}

/**
 * Runs `work` on the file to import. A stream or a pipe is first copied to a temporary file, because an import reads
 * its source more than once.
 */
export async function withTextFile<Result>(
  { file, encoding }: Pick<ImportFileOptions, 'file' | 'encoding'>,
  work: (
    file: TextFile,
    assertUnchanged: () => Promise<void>,
  ) => Promise<Result>,
): Promise<Result> {
  const before =
    typeof file === 'string' ? await readFileVersion(file) : undefined;
  if (typeof file === 'string' && before) {
    return work(
      new TextFile(file, await detectEncoding(file, encoding)),
      async () => {
        if ((await readFileVersion(file)) !== before)
          throw createInputError(
            'The file changed while it was read. Import it again',
          );
      },
    );
  }
  return withTempFolder(async (folder) => {
    const copy = join(folder, 'input');
    await pipeline(
      typeof file === 'string' ? createReadStream(file) : file,
      createWriteStream(copy),
    );
    return withTextFile({ file: copy, encoding }, work);
  });
}
