import {
  TokenParser,
  TokenType,
  type ParsedTokenInfo as Token,
} from '@streamparser/json';
import { ContentError } from '../../../models/errors';
import { MAX_DEPTH } from '../../fields/json';
import { createInputError, quote } from '../messages';
import {
  formatPosition,
  advancePosition,
  START,
  type TextPosition,
} from '../files/text-position';
import type { TextSource } from '../files/text-file';
import { ExactTokenizer } from './parse-exact';

/** A stretch of the file, with the position where it starts. */
interface Piece extends TextPosition {
  bytes: Buffer;
  offset: number;
}

/** A value from the file. `key` is its name, when its parent is an object. */
export interface JsonItem {
  value: unknown;
  key?: string;
  /** Returns the place of the key at a path inside the value, or as near to it as there is one. */
  locate(names?: readonly string[]): string;
}

export const opens = ({ token }: Token): boolean =>
  token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET;
export const closes = ({ token }: Token): boolean =>
  token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET;

const findPiece = (pieces: Piece[], offset: number): Piece =>
  pieces.findLast((piece) => piece.offset <= offset) ?? pieces[0];

function describeOffset(pieces: Piece[], offset: number): string {
  const piece = findPiece(pieces, offset);
  return formatPosition(
    advancePosition(
      piece,
      piece.bytes.toString('utf8', 0, offset - piece.offset),
    ),
  );
}

function findKeyOffset(tokens: Token[], names: readonly string[]): number {
  let { offset } = tokens[0];
  let depth = 0;
  let found = 0;
  for (const [index, token] of tokens.entries()) {
    depth += Number(opens(token)) - Number(closes(token));
    const isKey = tokens[index + 1]?.token === TokenType.COLON;
    if (isKey && depth === found + 1 && token.value === names[found]) {
      offset = token.offset;
      found++;
    }
  }
  return offset;
}

/** Describes a syntax error. The parser's own messages aren't used, because they may quote a secret. */
function describeSyntaxError(
  character: string,
  previous: Token | undefined,
): string {
  if (character === '/' || character === '#') return 'JSON has no comments';
  if (character === '`') return 'remove the code fence';
  if (/['“”]/.test(character)) return 'JSON needs straight double quotes';
  if (character === 'N' || character === 'I')
    return 'JSON has no NaN, None or Infinity: write null';
  if (character < ' ')
    return 'a string is not closed, or holds a line break or a control character';
  const isAfterComma = previous?.token === TokenType.COMMA;
  if (isAfterComma && /[\]}]/.test(character))
    return 'remove the comma after the last item';
  return /[\w"]/.test(character)
    ? 'a comma, a colon or a quote may be missing'
    : `${quote(character)} is not expected here`;
}

/**
 * Finds the offset of the byte in a piece that the tokenizer refuses. Its error has no property for that, so the file
 * is read again, and that piece one byte at a time.
 */
async function findUnexpectedByte(
  file: TextSource,
  piece: Piece,
): Promise<number> {
  const tokenizer = new ExactTokenizer();
  tokenizer.onToken = () => {};
  let offset = 0;
  for await (const text of file.chunks()) {
    if (offset >= piece.offset) break;
    tokenizer.write(text);
    offset += Buffer.byteLength(text);
  }
  let isRefused = false;
  tokenizer.onError = () => (isRefused = true);
  const index = piece.bytes.findIndex((byte) => {
    tokenizer.write(Uint8Array.of(byte));
    return isRefused;
  });
  return piece.offset + Math.max(index, 0);
}

/** Yields the children of the value at the path `parent`, or the top-level values if there is no `parent`. */
export async function* readJson(
  file: TextSource,
  parent: readonly string[] | undefined,
): AsyncIterable<JsonItem> {
  const itemDepth = parent ? parent.length + 1 : 0;
  const tokenizer = new ExactTokenizer();
  const parser = new TokenParser({
    paths: [parent ? ['$', ...parent, '*'].join('.') : '$'],
    keepStack: false,
    separator: '',
  });
  const items: JsonItem[] = [];
  let pieces: Piece[] = [];
  let tokens: Token[] = [];
  let previous: Token | undefined;
  let depth = 0;
  let next = { ...START, offset: 0 };

  const syntaxError = (offset: number): Error => {
    const piece = findPiece(pieces, offset);
    const [character = ' '] = piece.bytes.toString(
      'utf8',
      offset - piece.offset,
    );
    return createInputError(
      `${describeOffset(pieces, offset)}: this is not valid JSON: ${describeSyntaxError(character, previous)}`,
    );
  };

  tokenizer.onToken = (token) => {
    if (depth <= itemDepth) {
      tokens = [];
      while (pieces.length > 1 && pieces[1].offset <= token.offset)
        pieces = pieces.slice(1);
    }
    tokens.push(token);
    depth += Number(opens(token)) - Number(closes(token));
    if (depth > MAX_DEPTH)
      throw createInputError(
        `${describeOffset(pieces, token.offset)}: values are nested more than ${MAX_DEPTH} deep`,
      );
    try {
      parser.write(token);
    } catch {
      throw syntaxError(token.offset);
    }
    previous = token;
  };
  parser.onValue = ({ value, key }) => {
    const held = { pieces, tokens };
    const locate: JsonItem['locate'] = (names = []) =>
      describeOffset(held.pieces, findKeyOffset(held.tokens, names));
    items.push({
      value,
      key: typeof key === 'string' ? key : undefined,
      locate,
    });
  };

  for await (const text of file.chunks()) {
    const piece = { ...next, bytes: Buffer.from(text) };
    pieces = [...pieces, piece];
    next = {
      ...advancePosition(piece, text),
      offset: piece.offset + piece.bytes.length,
    };
    try {
      tokenizer.write(piece.bytes);
    } catch (error) {
      if (error instanceof ContentError) throw error;
      throw syntaxError(await findUnexpectedByte(file, piece));
    }
    yield* items.splice(0);
  }
  try {
    tokenizer.end();
  } catch {
    depth = Infinity;
  }
  if (depth > 0)
    throw createInputError(
      `${formatPosition(next)}: the JSON ends in the middle of a value. The file may be cut short`,
    );
  yield* items;
}
