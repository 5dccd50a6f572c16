import { parseDatetime } from '../../../models/formats';

export type DateOrder = 'dmy' | 'mdy';

export const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +/i;
const TIME = /^(\d\d?):(\d\d)(:\d\d(?:[.,]\d+)?)?(?:\s?([ap])\.?m\.?)?$/i;
const TIME_AT_END =
  /(?:T|,? +(?:at )?)(\d\d?:[\d:.,]+(?:\s?[ap]\.?m\.?)?) ?(?:UTC|GMT)?(Z|[+-]\d\d(?::?\d\d)?)?$/i;

const YEAR_FIRST = /^(?<year>\d{4})([-/.])(?<month>\d\d?)\2(?<day>\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const NAMED = [
  /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[ /-](?<month>[a-z]{3,9})[.,]?[ /-](?<year>\d{4}|\d\d)$/i,
  /^(?<month>[a-z]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})$/i,
  /^(?<year>\d{4})[年년] ?(?<month>\d\d?)[月월] ?(?<day>\d\d?)[日일]$/,
];

const pad = (part: string | number): string => String(part).padStart(2, '0');

function parseDateParts(
  text: string,
  order: DateOrder,
  isOrderGiven: boolean,
): Record<string, string> | undefined {
  const [, first, separator, second, year] = YEAR_LAST.exec(text) ?? [];
  if (!year)
    return [YEAR_FIRST, ...NAMED]
      .map((pattern) => pattern.exec(text)?.groups)
      .find(Boolean);
  // These shapes are not dates: 1.2.10 is a version, and 12-10-11 is a code.
  if (
    year.length === 2 &&
    (separator === '-' || (separator === '.' && text.length < 8))
  )
    return undefined;
  // Those who write dates with dots put the day first, unless the user says otherwise.
  return order === 'dmy' || (separator === '.' && !isOrderGiven)
    ? { day: first, month: second, year }
    : { day: second, month: first, year };
}

/** Converts a time of day to the 24-hour clock. */
export function normalizeTime(text: string): string | undefined {
  const [, hours, minutes, seconds = '', half] = TIME.exec(text) ?? [];
  if (hours === undefined || (half && Number(hours) > 12)) return undefined;
  const hour = half
    ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0)
    : hours;
  return `${pad(hour)}:${minutes}${seconds.replace(',', '.')}`;
}

/**
 * Converts a date as people write it to ISO 8601. The result is the day alone, or an instant in UTC if the text has a
 * time.
 */
export function normalizeDate(
  text: string,
  order: DateOrder,
  {
    yearsFrom = 2000,
    dateOrder,
  }: { yearsFrom?: number; dateOrder?: DateOrder } = {},
): { iso: string; hasShortYear: boolean } | undefined {
  if (text.length < 6 || text.length > 60 || !/\d/.test(text)) return undefined;
  const time = TIME_AT_END.exec(text);
  const parts = parseDateParts(
    text.slice(0, time?.index).replace(WEEKDAY, ''),
    order,
    dateOrder !== undefined,
  );
  if (!parts) return undefined;

  const hasShortYear = parts.year.length === 2;
  const year = hasShortYear
    ? yearsFrom + ((Number(parts.year) + 100 - (yearsFrom % 100)) % 100)
    : parts.year;
  const month =
    Number(parts.month) ||
    MONTHS.findIndex((name) => name.startsWith(parts.month.toLowerCase())) + 1;
  const day = `${year}-${pad(month)}-${pad(parts.day)}`;
  const date = parseDatetime(
    time ? `${day}T${normalizeTime(time[1])}${time[2] ?? ''}` : day,
  );
  return date && { iso: time ? date.toISOString() : day, hasShortYear };
}
