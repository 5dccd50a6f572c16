import { Inferrer } from '../../fields/infer/inferrer';
import { printJson } from '../../fields/json';
import type { Definition } from '../../fields/definition';
import { toDefinition, isWithin, type FieldNode } from '../../fields/tree';
import { parseExact } from '../json/parse-exact';
import { convertValue, takesJson } from '../json/convert-values';
import { quote } from '../messages';
import type { NewFields } from '../survey/new-fields';
import type { ImportFileOptions } from '../options';
import { TextColumn, refusesZeros } from '../text/text-column';
import { isNullWord, unescapeCell, type Cell } from './cells';
import type { Header, ColumnTarget } from './headers';
import { locateCell, type Row } from './read-rows';

const BLANK: Cell = { text: '', isLiteral: false };

/**
 * Matches the names of columns whose texts only look like numbers or booleans, such as the version 1.10, the ids 2,10
 * or the country NO.
 */
const HOLDS_CODES =
  /(^|[._-])(version|ids|(country|lang|language)([_-]?code)?)$/;

/**
 * Parses a cell that holds a JSON array, or an object with no spaces as programs print it. An object with spaces is
 * taken for text.
 */
function parseStructure(text: string): unknown {
  if (!/^[[{]/.test(text)) return undefined;
  const value = parseExact(text);
  return Array.isArray(value) || printJson(value) === text ? value : undefined;
}

/**
 * One column of a CSV file. On the first pass, `observe` takes every cell so that the field can be inferred. On the
 * second, `read` turns each cell into a value.
 */
export class CsvColumn {
  readonly texts: TextColumn;
  isEmpty = true;
  /** Infers a field from the cells as JSON. It is dropped at the first cell that isn't JSON. */
  #structures: Inferrer | undefined;
  #field: Definition | undefined;

  /**
   * `shape` limits what is inferred: `text` is always a string, `object` is for a column that others nest in, `id` is
   * for the column of ids, and `any` sets no limit.
   */
  constructor(
    readonly target: Header & ColumnTarget,
    readonly existing: FieldNode | undefined,
    private readonly shape: 'text' | 'object' | 'id' | 'any',
    private readonly options: ImportFileOptions & { isSecret?: boolean },
  ) {
    this.#field =
      (existing && toDefinition(existing)) ??
      (shape === 'text' ? { format: 'string' } : undefined);
    const isSecret = Boolean(options.isSecret || existing?.secret);
    this.texts = new TextColumn(this.#field, isSecret, {
      ...options,
      refusesZeros: refusesZeros(target.path, options),
      isExact: shape === 'id' || HOLDS_CODES.test(target.path),
      isWhole: shape === 'id',
    });
    if (!this.#field)
      this.#structures = new Inferrer(
        {},
        options.inferShapes && shape === 'any',
      );
    if (shape === 'object') this.#structures?.add({ value: {} });
  }

  /** Returns the field, once `texts` is settled. */
  get field(): Definition {
    this.#field ??= this.#structures?.fields().value ?? this.texts.field;
    return this.#field;
  }

  /** Defines its field, unless that exists. */
  addTo(fields: NewFields): void {
    const { path, labels } = this.target;
    if (!this.existing) fields.add(path, this.field, labels);
  }

  /** Returns the cell's text; `undefined` for no value. */
  #getText({ text, isLiteral }: Cell): string | undefined {
    return (text === '' && !isLiteral) || this.options.unset?.includes(text)
      ? undefined
      : unescapeCell(text);
  }

  #splitItems(text: string): string[] | undefined {
    const { listSeparator } = this.options;
    if (
      !listSeparator ||
      this.#field?.format !== 'array' ||
      Array.isArray(parseExact(text))
    )
      return undefined;
    return text
      .split(listSeparator)
      .map((item) => item.trim())
      .filter(Boolean);
  }

  /** Describes where the column's cell is in a row, for a message. */
  locate(row: Row): string {
    return `${locateCell(row, this.target.index)} (${quote(this.target.header)})`;
  }

  observe(row: Row): void {
    const cell = row.cells[this.target.index] ?? BLANK;
    const text = this.#getText(cell);
    if (text === undefined) return;
    this.isEmpty = false;
    // Inference sees the apostrophe of `'-5`, so that a text which export guarded doesn't become a number.
    const seen = this.#field ? text : cell.text;
    for (const item of this.#splitItems(text) ?? [seen])
      this.texts.observe(item, () => this.locate(row));
    if (!this.#structures) return;
    const value =
      this.shape === 'object' && isNullWord(text) ? null : parseStructure(text);
    if (value === undefined) this.#structures = undefined;
    else this.#structures.add({ value });
  }

  read(row: Row, notes: Set<string>): unknown {
    const cell = row.cells[this.target.index] ?? BLANK;
    const text = this.#getText(cell);
    const { field } = this;
    if (text === undefined) return undefined;
    if (field.nullable && !cell.isLiteral && isNullWord(text)) return null;
    if (!takesJson(field)) return this.texts.read(text);
    if (text === '') return undefined;

    const items = this.#splitItems(text);
    if (items) return items.map((item) => this.texts.read(item));
    const value = parseExact(text);
    // A cell that isn't JSON becomes NaN. Every field refuses that, so the write reports it with the other problems.
    return value === undefined
      ? NaN
      : convertValue(value, field, this.target.path, notes);
  }
}

/** Returns the column that holds the value at a path. */
export const findColumn = (
  columns: CsvColumn[],
  path: string,
): CsvColumn | undefined =>
  columns.findLast(({ target }) => isWithin(path, target.path));
