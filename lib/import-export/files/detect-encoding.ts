import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import iconv from 'iconv-lite';
import { createOptionError, createInputError, quote } from '../messages';
import { formatPosition, advancePosition, START } from './text-position';

/** Byte-order marks, read as Latin-1. */
const SIGNATURES: [string, string][] = [
  ['\xFF\xFE\0\0', 'utf-32le'],
  ['\0\0\xFE\xFF', 'utf-32be'],
  ['\xFF\xFE', 'utf-16le'],
  ['\xFE\xFF', 'utf-16be'],
  ['\xEF\xBB\xBF', 'utf-8'],
];
/** The first bytes of binary files that are often mistaken for CSV, each with its description and advice. */
const NOT_TEXT: [string, string][] = [
  [
    'PK\x03\x04',
    'a workbook or a ZIP archive. Save the sheet as CSV, or unpack it',
  ],
  ['\xD0\xCF\x11\xE0', 'an Excel workbook. Save the sheet as CSV'],
  ['\x1F\x8B', 'compressed with gzip. Unpack it first'],
];

const UTF8_LETTER =
  /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\xF0-\xF4][\x80-\xBF]{3}/g;
// Matches signs that a text is not Windows-1252: bytes that Western languages don't use, and capitals inside a word,
// which is how Mac Roman looks when it is read as Windows-1252.
const NOT_WESTERN = /[\x81\x83\x88\x8D\x8F\x90\x98\x9D]|[a-z][\x8A\x8E\x9F]/;

/** Yields chunks that end between characters and outside a CRLF, in any encoding that extends ASCII. */
async function* readWholeChunks(path: string): AsyncIterable<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path)) {
    const bytes = Buffer.concat([rest, chunk]);
    let end = bytes.length - 1;
    while (end > 0 && end > bytes.length - 4 && (bytes[end] & 0xc0) === 0x80)
      end--;
    if (bytes[end - 1] === 0x0d) end--;
    rest = bytes.subarray(end);
    yield bytes.subarray(0, end);
  }
  yield rest;
}

/** Tells UTF-8 from Windows-1252 by the whole file, because the first accent may be on the last line. */
async function detectUtf8OrWestern(
  path: string,
  mustBeUtf8: boolean,
): Promise<string> {
  let start = START;
  let place: string | undefined;
  let isForeign = false;
  const count = { high: 0, inRuns: 0, inUtf8: 0 };
  for await (const bytes of readWholeChunks(path)) {
    const text = bytes.toString('latin1');
    if (!place) {
      const decoded = bytes.toString();
      if (isUtf8(bytes)) start = advancePosition(start, decoded);
      else
        place = formatPosition(
          advancePosition(start, decoded.split('\uFFFD')[0]),
        );
    }
    isForeign ||= NOT_WESTERN.test(text);
    for (const [run] of text.matchAll(/[\x80-\xFF]+/g)) {
      count.high += run.length;
      count.inUtf8 += run.match(UTF8_LETTER)?.join('').length ?? 0;
      if (run.length > 3) count.inRuns += run.length;
    }
  }
  if (!place) return 'utf-8';
  if (mustBeUtf8 || count.inUtf8 > count.high / 3) {
    throw createInputError(
      `${place}: this character is not UTF-8, though the file otherwise seems to be. Type it again, or name the file's encoding with \`encoding\``,
    );
  }
  if (isForeign || count.inRuns > count.high / 4) {
    throw createInputError(
      `${place}: the text is neither UTF-8 nor Windows-1252. Name its encoding with \`encoding\`, such as windows-1251, gbk, shift_jis or euc-kr`,
    );
  }
  return 'windows-1252';
}

async function readStart(path: string): Promise<string> {
  for await (const text of createReadStream(path, {
    end: 399,
    encoding: 'latin1',
  }))
    return text;
  return '';
}

/**
 * Detects a file's encoding. A UTF-16 or UTF-32 byte-order mark decides first, then `given`, and then the file's
 * bytes.
 */
export async function detectEncoding(
  path: string,
  given: string | undefined,
): Promise<string> {
  if (given !== undefined && !iconv.encodingExists(given)) {
    throw createOptionError(
      `\`encoding\` ${quote(given)} is unknown. Use a name such as utf-8, windows-1251 or shift_jis`,
    );
  }
  const start = await readStart(path);
  const binary = NOT_TEXT.find(([signature]) => start.startsWith(signature));
  if (binary) throw createInputError(`The file is ${binary[1]}`);

  const marked = SIGNATURES.find(([signature]) =>
    start.startsWith(signature),
  )?.[1];
  const named = (
    marked?.startsWith('utf-8') ? (given ?? marked) : (marked ?? given)
  )?.toLowerCase();
  if (named)
    return /^utf-?8$/.test(named) ? detectUtf8OrWestern(path, true) : named;
  // UTF-16 with no byte-order mark shows by its zeros, since every other byte of an ASCII text is zero.
  const zeros = [...start.matchAll(/\0/g)].map(({ index }) => index % 2);
  if (zeros.length <= start.length / 5) return detectUtf8OrWestern(path, false);
  return zeros.filter(Boolean).length > zeros.length / 2
    ? 'utf-16le'
    : 'utf-16be';
}
