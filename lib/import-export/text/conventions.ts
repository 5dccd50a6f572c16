import { createInputError, formatOption } from '../messages';
import type { ImportOptions } from '../options';
import type { DateOrder } from './dates';
import { findAgreedConvention, type Evidence, type Sample } from './evidence';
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

function createAmbiguityError(
  sample: Sample,
  cause: string,
  advice: string,
  { isInferred }: Hints,
): Error {
  const asText = isInferred
    ? ', or name the column in `text` to keep it is'
    : '';
  return createInputError(
    `${sample.cite()} is ambiguous: it ${cause}. Pass ${advice}${asText}`,
  );
}

/**
 * Chooses a column's decimal mark. `elsewhere` has the mark that the source's columns agree on, and a text in any of
 * them that can only have a decimal point.
 */
export function chooseDecimalMark(
  numbers: Evidence<DecimalMark>,
  elsewhere: { mark?: DecimalMark; point?: Sample },
  hints: Hints,
): DecimalMark {
  const { only, ambiguous, conflict } = numbers;
  const { decimal, delimiter, isInferred } = hints;
  if (decimal) return decimal;
  if (conflict)
    throw createInputError(`${conflict}. Write the column's numbers one way`);
  // Between commas, or beside a column with decimal points, "50,51" is as likely a list.
  const list =
    isInferred && (delimiter === ',' || elsewhere.point) && only.get('comma');
  if (list)
    throw createAmbiguityError(
      list,
      'may have a decimal comma, or be a list',
      formatOption('decimal', 'comma'),
      hints,
    );

  const mark = findAgreedConvention([numbers]) ?? elsewhere.mark;
  const isUsual =
    delimiter === ',' || (delimiter !== ';' && !ambiguous?.text.includes(','));
  if (ambiguous && !mark && !isUsual) {
    throw createAmbiguityError(
      ambiguous,
      'may have a decimal mark or a thousands separator',
      '`decimal: "point"` or `decimal: "comma"`',
      hints,
    );
  }
  return mark ?? 'point';
}

/** Chooses a column's order of day and month. `elsewhere` is the order that the source's columns agree on. */
export function chooseDateOrder(
  dates: Evidence<DateOrder>,
  elsewhere: DateOrder | undefined,
  shortYear: Sample | undefined,
  hints: Hints,
): DateOrder {
  const { ambiguous, conflict } = dates;
  if (conflict)
    throw createInputError(`${conflict}. Write the column's dates one way`);
  const order = hints.dateOrder ?? findAgreedConvention([dates]) ?? elsewhere;
  const needsYears = shortYear && hints.yearsFrom === undefined;
  const years =
    'the earliest year that two digits may mean, such as `yearsFrom: 1950`';
  if (ambiguous && !order) {
    throw createAmbiguityError(
      ambiguous,
      'may have the day or the month first',
      `${formatOption('dateOrder', 'dmy')} or ${formatOption('dateOrder', 'mdy')}${needsYears ? `, with ${years}` : ''}`,
      hints,
    );
  }
  if (needsYears)
    throw createAmbiguityError(shortYear, 'has a two-digit year', years, hints);
  return order ?? 'dmy';
}
