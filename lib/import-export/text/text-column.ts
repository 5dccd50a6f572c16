// This folder reads numbers, dates and booleans as people write them. A text such as 03/04/2020 has two meanings, so
// a `TextColumn` first collects evidence from all of its texts (evidence.ts). The convention is settled from that
// evidence or from an option (conventions.ts), and the import stops when neither settles it.
import { parseNumber, printNumber } from '../../../models/formats';
import { ExactNumber, readNumber } from '../../fields/infer/exact-number';
import type { Definition, FieldDefinition } from '../../fields/definition';
import { getValueAt } from '../../fields/json';
import { createInputError, quote } from '../messages';
import type { ImportOptions } from '../options';
import { chooseDateOrder, chooseDecimalMark, type Hints } from './conventions';
import { normalizeDate, normalizeTime, type DateOrder } from './dates';
import { findAgreedConvention, Evidence, type Sample } from './evidence';
import {
  hasUnit,
  looksLikeCode,
  normalizeNumeral,
  normalizeMinus,
  expandExponent,
  type DecimalMark,
} from './numbers';

type CellKind =
  | 'string'
  | 'number'
  | 'decimal'
  | 'bigint'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'time';

const CASTS = ['decimal', 'bigint', 'date', 'time'];
/** The years 1998 to 2031, as a spreadsheet counts days. */
const SERIAL_DATE = /^(3[6-9]|4[0-7])\d{3}$/;
/** The years that an inferred date may have. `1234-5-6` is more likely a part number, and 9999 stands for "never". */
const LIKELY_YEAR = /^(1[5-9]|2[01]|9999)/;
const GROUPED = /^\d{1,3}(,\d{3})+$/;
const INFERRED_BOOLEAN = /^(true|false|yes|no)$/i;
const TRUE = /^(true|yes|y|t|on|1|wahr|vrai|verdadero)$/i;
const FALSE = /^(false|no|n|f|off|0|falsch|faux|falso)$/i;

/** Returns the kind of a field's value, or of its items. */
export function getValueKind({
  format,
  items = 'string',
  cast = '',
}: FieldDefinition): CellKind {
  if (typeof cast === 'string' && CASTS.includes(cast)) return cast as CellKind;
  if (format === 'object') return 'string';
  if (format !== 'array') return format;
  return typeof items === 'string' ? items : 'string';
}

interface ColumnOptions extends Omit<Hints, 'isInferred'> {
  /**
   * Infer a type only if each text is exactly what a program would print for its value, so that `1.10` stays a text.
   */
  isExact?: boolean;
  /** Infer no number with a fraction. Among ids, 10.1 and 10.10 are two texts. */
  isWhole?: boolean;
  /** Refuse a number with a leading zero, which is more likely a code. */
  refusesZeros?: boolean;
}

/**
 * Checks whether a number field refuses a text such as `007`. It doesn't under `force`, or if the import's `fields`
 * option defines the field.
 */
export function refusesZeros(
  path: string,
  { fields, force }: ImportOptions,
): boolean {
  return (
    !force &&
    getValueAt(fields, path.replaceAll('.', '.children.')) === undefined
  );
}

/**
 * The texts of one column or key. `observe` takes all of them, `settle` then decides their type and conventions, and
 * `read` converts each.
 */
export class TextColumn {
  #kind: CellKind | undefined;
  #count = 0;
  #isBoolean = true;
  #isWhole = true;
  #isExact = false;
  #isDecimal = true;
  #hasTime = false;
  #shortYear?: Sample;
  /** The first text such as `101,205`, and whether any text has a point. */
  #grouped?: Sample;
  #hasPoint = false;
  /** The first text, for as long as every one could be a serial date. */
  #serial?: Sample;
  #mark: DecimalMark = 'point';
  #order: DateOrder = 'dmy';
  readonly #numbers: Evidence<DecimalMark>;
  readonly #dates: Evidence<DateOrder>;
  readonly #hints: Hints;

  /** With no `field`, the column infers one. A secret's texts stay out of messages. */
  constructor(
    field: Definition | undefined,
    private readonly isSecret: boolean,
    private readonly options: ColumnOptions,
  ) {
    this.#kind = field && getValueKind(field);
    this.#hints = { ...options, isInferred: !field };
    this.#numbers = new Evidence(
      options.decimal ? [options.decimal] : ['point', 'comma'],
    );
    this.#dates = new Evidence(
      options.dateOrder ? [options.dateOrder] : ['dmy', 'mdy'],
    );
  }

  get #isNumeric(): boolean {
    return (
      this.#kind === 'number' ||
      this.#kind === 'decimal' ||
      this.#kind === 'bigint'
    );
  }

  get #isDated(): boolean {
    return this.#kind === 'date' || this.#kind === 'datetime';
  }

  /** Returns the inferred definition, once the column is settled. */
  get field(): Definition {
    const kind = this.#kind ?? 'string';
    return CASTS.includes(kind)
      ? { format: 'string', cast: kind }
      : { format: kind as Definition['format'] };
  }

  observe(raw: string, locate: () => string): void {
    const { isInferred } = this.#hints;
    const mustBeWritten = isInferred && this.options.isExact;
    const text = mustBeWritten ? raw : raw.trim();
    const cite = (): string =>
      `${locate()}: ${this.isSecret ? 'the value' : quote(text)}`;
    const sample = { text, cite };
    if (this.options.refusesZeros && this.#isNumeric && /^0\d/.test(text))
      throw createInputError(
        `${cite()} would lose its leading zero, because the field is a number. Change the field to a string, or pass \`force\` to drop the zero`,
      );
    if (isInferred && GROUPED.test(text)) this.#grouped ??= sample;
    this.#hasPoint ||= text.includes('.');
    if (++this.#count === 1 && !mustBeWritten) this.#serial = sample;
    if (this.#serial && !SERIAL_DATE.test(text)) this.#serial = undefined;
    this.#isBoolean &&= mustBeWritten
      ? text === 'true' || text === 'false'
      : INFERRED_BOOLEAN.test(text);
    if (isInferred || this.#isNumeric) {
      this.#numbers.add(sample, (mark) => {
        if (!isInferred) return normalizeNumeral(normalizeMinus(text), mark);
        const numeral = normalizeNumeral(text, mark);
        if (
          numeral === undefined ||
          (this.options.isWhole && numeral.includes('.'))
        )
          return undefined;
        const value = readNumber(numeral);
        const written =
          value instanceof ExactNumber ? value.text : printNumber(value);
        if (looksLikeCode(text) || (mustBeWritten && written !== text))
          return undefined;
        this.#isExact ||= value instanceof ExactNumber;
        this.#isWhole &&= new ExactNumber(numeral).isWhole;
        this.#isDecimal &&= new ExactNumber(expandExponent(numeral)).isDecimal;
        return numeral;
      });
    }
    if (isInferred || this.#isDated) {
      this.#dates.add(sample, (order) => {
        const date = normalizeDate(text, order, this.options);
        if (!date || (mustBeWritten && date.iso !== text)) return undefined;
        if (isInferred && date.iso !== text && !LIKELY_YEAR.test(date.iso))
          return undefined;
        this.#hasTime ||= date.iso.length > 10;
        if (date.hasShortYear) this.#shortYear ??= sample;
        return date.iso;
      });
    }
  }

  /** Settles a source's columns together, since one may prove a convention that another leaves open. */
  static settle(columns: readonly TextColumn[], notes: Set<string>): void {
    for (const column of columns) column.#kind ??= column.#infer(notes);
    const numeric = columns.filter((column) => column.#isNumeric);
    const dated = columns.filter((column) => column.#isDated);
    const mark = findAgreedConvention(numeric.map((column) => column.#numbers));
    const order = findAgreedConvention(dated.map((column) => column.#dates));
    const point = numeric
      .map((column) => column.#numbers.only.get('point'))
      .find(Boolean);
    for (const column of numeric) {
      column.#mark = chooseDecimalMark(
        column.#numbers,
        { mark, point },
        column.#hints,
      );
      if (
        column.#grouped &&
        column.#mark === 'point' &&
        !column.#hasPoint &&
        !column.options.decimal
      )
        notes.add(
          `${column.#grouped.cite()} is read as one number. If the column holds lists, name it in \`text\`.`,
        );
    }
    for (const column of dated) {
      column.#order = chooseDateOrder(
        column.#dates,
        order,
        column.#shortYear,
        column.#hints,
      );
    }
  }

  #infer(notes: Set<string>): CellKind {
    if (this.#serial)
      notes.add(
        `${this.#serial.cite()} is read as a number. If the column holds a spreadsheet's dates, format it as dates and save it again.`,
      );
    if (this.#count > 0 && this.#isBoolean) return 'boolean';
    if (this.#numbers.fitsAll && !this.#isExact) return 'number';
    if (this.#numbers.fitsAll && this.#isDecimal)
      return this.#isWhole ? 'bigint' : 'decimal';
    if (this.#dates.fitsAll) return this.#hasTime ? 'datetime' : 'date';
    const note = this.options.isExact ? undefined : this.#explainText();
    if (note) notes.add(note);
    return 'string';
  }

  /** Builds a note that says why a column is inferred as text, if it mostly holds numbers or dates. */
  #explainText(): string | undefined {
    const [numbers, dates] = [this.#numbers, this.#dates];
    for (const [{ unreadable, fits, conflict }, noun] of [
      [numbers, 'number'],
      [dates, 'date'],
    ] as const) {
      if (conflict && !unreadable)
        return `${conflict}, so the whole column is text.`;
      if (
        unreadable?.text &&
        fits >= this.#count / 2 &&
        !looksLikeCode(unreadable.text)
      ) {
        return `${unreadable.cite()} is no ${noun}, so the whole column is text. If it means "no value", pass it to \`unset\`.`;
      }
    }
    const { unreadable } = numbers;
    return unreadable && hasUnit(unreadable.text)
      ? `${unreadable.cite()} has a unit, so the whole column is text.`
      : undefined;
  }

  /** Returns the value as JSON spells it. A text that doesn't fit comes back as it is, for the write to refuse. */
  read(raw: string): unknown {
    if (this.#kind === 'string') return raw;
    const text = raw.trim();
    if (text === '') return undefined;
    if (this.#kind === 'boolean')
      return TRUE.test(text) || (FALSE.test(text) ? false : raw);
    if (this.#kind === 'time') return normalizeTime(text) ?? raw;
    if (this.#isDated) {
      const iso = normalizeDate(text, this.#order, this.options)?.iso ?? raw;
      return this.#kind === 'date' ? iso.replace('T00:00:00.000Z', '') : iso;
    }
    const numeral = normalizeNumeral(normalizeMinus(text), this.#mark);
    if (numeral === undefined) return raw;
    if (this.#kind === 'number') return parseNumber(numeral) ?? raw;
    return this.#kind === 'bigint'
      ? expandExponent(numeral).replace(/\.0+$/, '')
      : expandExponent(numeral);
  }
}
