import { invalid, option } from '../messages';
import type { ImportOptions } from '../options';
import type { DateOrder } from './dates';
import { agreed, type Evidence, type Sample } from './evidence';
import type { DecimalMark } from './numbers';

/** What helps to choose a column's conventions, besides its own texts and those of the other columns. */
export interface Hints extends Pick<
  ImportOptions,
  'decimal' | 'dateOrder' | 'yearsFrom'
> {
  /** The delimiter of a CSV file. */
  delimiter?: string;
  isInferred: boolean;
}

function ambiguity(
  sample: Sample,
  cause: string,
  advice: string,
  { isInferred }: Hints,
): Error {
  const asText = isInferred
    ? ', or name the column in `text` to keep it as it is'
    : '';
  return invalid(
    `${sample.cite()} is ambiguous: it ${cause}. Pass ${advice}${asText}`,
  );
}

/**
 * Chooses a column's decimal mark. `elsewhere` has the mark that the source's columns agree on, and a text in any of
 * them that can only have a decimal point.
 */
export function settleMark(
  numbers: Evidence<DecimalMark>,
  elsewhere: { mark?: DecimalMark; point?: Sample },
  hints: Hints,
): DecimalMark {
  const { only, ambiguous, conflict } = numbers;
  const { decimal, delimiter, isInferred } = hints;
  if (decimal) return decimal;
  if (conflict)
    throw invalid(`${conflict}. Write the column's numbers one way`);
  // Between commas, or beside a column with decimal points, "50,51" is as likely a list.
  const list =
    isInferred && (delimiter === ',' || elsewhere.point) && only.get('comma');
  if (list)
    throw ambiguity(
      list,
      'may have a decimal comma, or be a list',
      option('decimal', 'comma'),
      hints,
    );

  const mark = agreed([numbers]) ?? elsewhere.mark;
  const isUsual =
    delimiter === ',' || (delimiter !== ';' && !ambiguous?.text.includes(','));
  if (ambiguous && !mark && !isUsual) {
    throw ambiguity(
      ambiguous,
      'may have a decimal mark or a thousands separator',
      '`decimal: "point"` or `decimal: "comma"`',
      hints,
    );
  }
  return mark ?? 'point';
}

/** Chooses a column's order of day and month. `elsewhere` is the order that the source's columns agree on. */
export function settleDates(
  dates: Evidence<DateOrder>,
  elsewhere: DateOrder | undefined,
  shortYear: Sample | undefined,
  hints: Hints,
): DateOrder {
  const { ambiguous, conflict } = dates;
  if (conflict) throw invalid(`${conflict}. Write the column's dates one way`);
  const order = hints.dateOrder ?? agreed([dates]) ?? elsewhere;
  const needsYears = shortYear && hints.yearsFrom === undefined;
  const years =
    'the earliest year that two digits may mean, such as `yearsFrom: 1950`';
  if (ambiguous && !order) {
    throw ambiguity(
      ambiguous,
      'may have the day or the month first',
      `${option('dateOrder', 'dmy')} or ${option('dateOrder', 'mdy')}${needsYears ? `, with ${years}` : ''}`,
      hints,
    );
  }
  if (needsYears)
    throw ambiguity(shortYear, 'has a two-digit year', years, hints);
  return order ?? 'dmy';
}
