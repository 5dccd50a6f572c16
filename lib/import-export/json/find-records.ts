import { TokenType } from '@streamparser/json';
import { createInputError, quoteList, formatOption, quote } from '../messages';
import type { ImportFileOptions } from '../options';
import type { TextSource } from '../files/text-file';
import { closes, opens } from './read-json';
import { ExactTokenizer } from './parse-exact';

/** A summary of the first top-level object of a file. */
interface Outline {
  keys: string[];
  /** The paths of its arrays of objects. */
  lists: string[];
  /** Whether anything comes after it, as in JSON Lines. */
  isFollowed: boolean;
}

const MOST_KEPT = 100;

async function readOutline(file: TextSource): Promise<Outline> {
  const outline: Outline = { keys: [], lists: [], isFollowed: false };
  const tokenizer = new ExactTokenizer();
  // This holds the current key of each open object, and `null` for each open array.
  const open: (string | null)[] = [];
  let last: unknown;
  let isClosed = false;
  tokenizer.onToken = (token) => {
    outline.isFollowed ||= isClosed;
    if (token.token === TokenType.COLON) {
      open[open.length - 1] = String(last);
      if (open.length === 1 && outline.keys.length < MOST_KEPT)
        outline.keys.push(String(last));
    } else if (opens(token)) {
      const isObject = token.token === TokenType.LEFT_BRACE;
      const startsList =
        isObject &&
        last === '[' &&
        open.length <= 4 &&
        open.indexOf(null) === open.length - 1;
      if (startsList && outline.lists.length < MOST_KEPT)
        outline.lists.push(open.slice(0, -1).join('.'));
      open.push(isObject ? '' : null);
    } else if (closes(token)) {
      open.pop();
      isClosed ||= open.length === 0;
    }
    last = token.value;
  };
  // Reading the records reports bad syntax, with its place.
  tokenizer.onError = () => (outline.isFollowed = true);
  for await (const text of file.chunks()) {
    tokenizer.write(text);
    if (outline.isFollowed) break;
  }
  outline.isFollowed ||= !isClosed;
  return outline;
}

/** Returns the path of the value whose children are the records; `undefined` when each top-level value is one. */
export async function findRecords(
  file: TextSource,
  { records, format, settings }: ImportFileOptions,
  notes: Set<string>,
): Promise<string[] | undefined> {
  if (records !== undefined)
    return records
      .replace(/^\$(?=\.|$)/, '')
      .split('.')
      .filter(Boolean);
  const start = (await file.sample()).text.trimStart();
  if (start.startsWith('[')) return [];
  if (format === 'jsonl' || settings !== undefined || !start.startsWith('{'))
    return undefined;

  const { keys, lists, isFollowed } = await readOutline(file);
  if (
    isFollowed ||
    (keys.length === 2 && keys.includes('id') && keys.includes('content'))
  )
    return undefined;
  if (lists.length === 0) {
    notes.add(
      'The file is one object, so it is one record. Pass `records: "."` if each of its keys is a record. For a settings bag, pass `settings`.',
    );
    return undefined;
  }
  if (
    keys.length === 1 &&
    lists[0] === keys[0] &&
    !keys[0].includes('.') &&
    keys[0] !== ''
  ) {
    notes.add(`The records are those under ${quote(keys[0])}.`);
    return keys;
  }
  throw createInputError(
    `The file is one object, with lists of objects at ${quoteList(lists, 5)}. Pass ${formatOption('records', lists[0])} to import a list, or ${formatOption('format', 'jsonl')} to import the object as one record`,
  );
}

/** Refuses a `records` path that gave no records, unless it may lead to an empty list. */
export async function assertRecordsExist(
  file: TextSource,
  path: string[],
): Promise<void> {
  const { keys, lists } = await readOutline(file);
  if (
    path.length === 0 ||
    (path.length === 1 && keys.includes(path[0]) && lists.length === 0)
  )
    return;
  const found =
    lists.length > 0
      ? `The file has lists of objects at ${quoteList(lists, 5)}`
      : 'The file has no list of objects under a key';
  throw createInputError(
    `${formatOption('records', path.join('.'))} leads to no records. ${found}`,
  );
}
