export const PRIMITIVE_FORMATS = [
  'string',
  'number',
  'boolean',
  'datetime',
] as const;
export const FORMATS = [...PRIMITIVE_FORMATS, 'object', 'array'] as const;

/** A format that holds one value. */
export type PrimitiveFormat = (typeof PRIMITIVE_FORMATS)[number];
/** The format of a field. */
export type Format = (typeof FORMATS)[number];
type Primitive = string | number | boolean | Date;

/** Rule 4: what each format holds. Both functions give `undefined` for anything else. */
interface FormatHandler {
  expected: string;
  /** Gives the text that a value is stored as. */
  print(value: unknown): string | undefined;
  /** Gives the value that a text spells. */
  parse(text: string): Primitive | undefined;
}

// PostgreSQL can't hold NUL, and no database holds half of a surrogate pair.
const UNSTORABLE = /[\0\p{Surrogate}]/u;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const DATETIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,3})0*)?)? ?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?)?$/i;
const WRITTEN_DATETIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

export const isStorable = (text: string): boolean => !UNSTORABLE.test(text);

export function parseNumber(text: string): number | undefined {
  const value = Number(text);
  // Nearly every text is in its written form, and that is quicker to see.
  if (String(value) === text && Number.isFinite(value)) return value;
  if (!NUMBER.test(text)) return undefined;
  if (value === 0) return /^[^e]*[1-9]/i.test(text) ? undefined : value;
  if (!Number.isFinite(value)) return undefined;
  const losesDigits =
    !Number.isSafeInteger(value) &&
    /^[+-]?\d+$/.test(text) &&
    String(value) !== text &&
    BigInt(text) !== BigInt(value);
  return losesDigits ? undefined : value;
}

/** Prints a number. Unlike `String`, it keeps the sign of zero. */
export const printNumber = (value: number): string =>
  Object.is(value, -0) ? '-0' : String(value);

/** Parses a date and time. A text with no offset is in UTC, whatever the process's time zone. */
export function parseDatetime(text: string): Date | undefined {
  if (WRITTEN_DATETIME.test(text)) return parseRealDate(text);
  const match = DATETIME.exec(text);
  if (!match) return undefined;
  const [
    ,
    day,
    time = '00:00',
    seconds = '00',
    fraction = '',
    sign,
    hours,
    minutes = '0',
  ] = match;
  const date = parseRealDate(
    `${day}T${time}:${seconds}.${fraction.padEnd(3, '0')}Z`,
  );
  if (!date || !sign) return date;
  const offset =
    (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -60_000 : 60_000);
  return keepIfInRange(new Date(date.getTime() - offset));
}

/** Parses a date strictly. `Date` alone would roll 30 February and 24:00 over to a later day. */
function parseRealDate(written: string): Date | undefined {
  const date = new Date(written);
  return date.getUTCDate() === Number(written.slice(8, 10)) ? date : undefined;
}

function keepIfInRange(date: Date): Date | undefined {
  const year = date.getUTCFullYear();
  return year >= 0 && year <= 9999 ? date : undefined;
}

export const HANDLERS: Record<PrimitiveFormat, FormatHandler> = {
  string: {
    expected: 'a string with no NUL character or lone surrogate',
    print: (value) =>
      typeof value === 'string' && isStorable(value) ? value : undefined,
    parse: (text) => text,
  },
  number: {
    expected: 'a finite number',
    print: (value) =>
      Number.isFinite(value) ? printNumber(value as number) : undefined,
    parse: parseNumber,
  },
  boolean: {
    expected: 'true or false',
    print: (value) => (typeof value === 'boolean' ? String(value) : undefined),
    parse: (text) => BOOLEANS.get(text),
  },
  datetime: {
    expected:
      'a real date and time in the years 0 to 9999, no finer than a millisecond, such as 2018-08-01T08:23:36.000Z',
    print(value) {
      if (typeof value === 'string') return parseDatetime(value)?.toISOString();
      return value instanceof Date
        ? keepIfInRange(value)?.toISOString()
        : undefined;
    },
    parse: parseDatetime,
  },
};
