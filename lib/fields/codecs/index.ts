// A codec is the built-in conversion between a value and its stored text. The application's casts run outside it.
import {
  HANDLERS,
  parseDatetime,
  type PrimitiveFormat,
} from '../../../models/formats';
import type { ProblemDetail } from '../../../models/problems';
import { addDecimals, DECIMAL_DIGITS } from './decimal';
import type { Cast, Spelling } from '../definition';
import { parseJson, printJson } from '../json';

/** How a field's values compare in filters. */
export type ValueKind = PrimitiveFormat | 'decimal' | 'json';

/** Turns one value, or one item of an array, into its stored text and back. `undefined` means that it doesn't fit. */
export interface Codec {
  /** The name of the format, or of the built-in cast. */
  name: string;
  kind: ValueKind;
  /** Describes the values that fit, for messages. */
  expected: string;
  /** The JSON Schema of the value's `json` spelling. */
  schema: Record<string, unknown>;
  print(value: unknown): string | undefined;
  parse(text: string): unknown;
}

const matching =
  (test: (text: string) => boolean) =>
  (value: unknown): string | undefined =>
    typeof value === 'string' && test(value) ? value : undefined;

const DIGITS = `[0-9]{1,${DECIMAL_DIGITS}}`;
const DECIMAL = new RegExp(`^-?${DIGITS}(\\.${DIGITS})?$`);
const INTEGER = new RegExp(`^-?${DIGITS}$`);
const TIME = /^([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{1,9})?)?$/;

const date = matching(
  (text) => text.length === 10 && parseDatetime(text) !== undefined,
);
const time = matching((text) => TIME.test(text));
const decimal = matching((text) => DECIMAL.test(text));
const bigint = (text: string): bigint | undefined =>
  INTEGER.test(text) ? BigInt(text) : undefined;

const FORMAT_CODECS: Record<PrimitiveFormat, Codec> = {
  string: {
    ...HANDLERS.string,
    name: 'string',
    kind: 'string',
    schema: { type: 'string' },
  },
  number: {
    ...HANDLERS.number,
    name: 'number',
    kind: 'number',
    schema: { type: 'number' },
  },
  boolean: {
    ...HANDLERS.boolean,
    name: 'boolean',
    kind: 'boolean',
    schema: { type: 'boolean' },
  },
  datetime: {
    ...HANDLERS.datetime,
    name: 'datetime',
    kind: 'datetime',
    schema: { type: 'string', format: 'date-time' },
  },
};

/** The built-in casts. Each lists the formats that it may be used with. */
export const BUILT_IN_CASTS = new Map<
  string,
  Codec & { formats: PrimitiveFormat[] }
>(
  Object.entries({
    json: {
      name: 'json',
      kind: 'json',
      formats: ['string'],
      expected:
        'JSON: plain objects, arrays, strings, finite numbers, booleans and null',
      schema: {},
      print: (value) => printJson(value),
      parse: parseJson,
    },
    date: {
      name: 'date',
      kind: 'string',
      formats: ['string', 'datetime'],
      expected: 'a real date, such as 2018-08-01',
      schema: { type: 'string', format: 'date' },
      print: date,
      parse: date,
    },
    time: {
      name: 'time',
      kind: 'string',
      formats: ['string'],
      expected: 'a time, such as 08:23 or 08:23:36',
      schema: { type: 'string', pattern: TIME.source },
      print: time,
      parse: time,
    },
    decimal: {
      name: 'decimal',
      kind: 'decimal',
      formats: ['string', 'number'],
      expected: `a decimal in a string, such as "19.90", with at most ${DECIMAL_DIGITS} digits each side`,
      schema: { type: 'string', pattern: DECIMAL.source },
      print: decimal,
      parse: decimal,
    },
    bigint: {
      name: 'bigint',
      kind: 'decimal',
      formats: ['string', 'number'],
      expected: `a whole number of at most ${DECIMAL_DIGITS} digits, as a bigint or a string`,
      schema: { type: 'string', pattern: INTEGER.source },
      print(value) {
        const isExact =
          typeof value === 'bigint' ||
          typeof value === 'string' ||
          Number.isSafeInteger(value);
        return isExact ? bigint(String(value))?.toString() : undefined;
      },
      parse: bigint,
    },
  } satisfies Record<string, Codec & { formats: PrimitiveFormat[] }>),
);

export const describeWrongType = ({
  name,
  expected,
}: Codec): ProblemDetail => ({ reason: 'wrongType', type: name, expected });

export function getCodec(
  format: PrimitiveFormat,
  cast: string | undefined,
): Codec {
  return (
    BUILT_IN_CASTS.get(cast as string) ??
    FORMAT_CODECS[format] ??
    FORMAT_CODECS.string
  );
}

/** A ticked checkbox sends "on". A write takes these texts, but they are never stored, so a row that has one is damaged. */
export const isCheckboxText = (codec: Codec, text: unknown): boolean =>
  codec.name === 'boolean' && (text === 'on' || text === 'off');

const parseInput = (codec: Codec, text: string): unknown =>
  isCheckboxText(codec, text) ? text === 'on' : codec.parse(text);

/** Gives a value's stored text, or `undefined` if it doesn't fit. A registered cast may throw. */
export function encode(
  codec: Codec,
  cast: Cast | undefined,
  value: unknown,
  as: Spelling,
): string | undefined {
  if (cast && as === 'value') return codec.print(cast.encode(value));
  const text = codec.print(
    as === 'text' && typeof value === 'string'
      ? parseInput(codec, value)
      : value,
  );
  // The value is decoded and encoded again, so that the cast can refuse one that only has the right format.
  return cast && text !== undefined
    ? codec.print(cast.encode(cast.decode(codec.parse(text))))
    : text;
}

/** Gives the value of a stored text, or `undefined` if the text is damaged. */
export function decode(
  codec: Codec,
  cast: Cast | undefined,
  text: string,
  as: Spelling,
): unknown {
  const value = codec.parse(text);
  if (value === undefined) return undefined;
  if (as === 'value') return cast ? cast.decode(value) : value;
  const isJsonAlready = !(value instanceof Date) && typeof value !== 'bigint';
  return as === 'json' && isJsonAlready ? value : codec.print(value);
}

/** Gives the one spelling that all stored texts of equal values share, or `undefined` for a damaged text. */
export function toCanonicalText(
  codec: Codec,
  text: string,
): string | undefined {
  const value = codec.parse(text);
  if (value === undefined) return undefined;
  if (codec.kind === 'number') return String(value);
  if (codec.kind !== 'decimal') return codec.print(value);
  const exact = addDecimals(text, '0');
  return exact.includes('.') ? exact.replace(/\.?0*$/, '') : exact;
}
