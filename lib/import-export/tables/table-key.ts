import { isStorable, type PrimitiveFormat } from '../../../models/formats';
import { Inferrer } from '../../fields/infer/inferrer';
import type { Definition } from '../../fields/definition';
import { parseExact } from '../json/parse-exact';
import { convertValue } from '../json/convert-values';
import type { ImportOptions } from '../options';
import { TextColumn, getValueKind } from '../text/text-column';
import { parsePhp } from './parse-php';

/** A value in a table, with a description of its row for messages. */
export interface TableValue {
  value: string | null;
  place: string;
}

/**
 * One key of a key-value table. On the first pass, `observe` takes every value so that the field can be inferred. On
 * the second, `read` gives each owner's value.
 */
export class TableKey {
  readonly texts: TextColumn;
  readonly #single = new Inferrer();
  readonly #list = new Inferrer();
  #isRepeated = false;
  #hasNull = false;
  /** Whether some value is more than a plain text. */
  #hasDecoded = false;
  #field: Definition | undefined;

  /**
   * `encoding` says which values are decoded: all as JSON, none for `text`, or for `mixed` those that look like JSON or
   * serialized PHP.
   */
  constructor(
    readonly path: string,
    readonly existing: { field: Definition; secret: boolean } | undefined,
    private readonly encoding: 'json' | 'text' | 'mixed',
    private readonly options: ImportOptions,
  ) {
    this.#field = existing?.field;
    const field =
      this.#field ?? (encoding === 'text' ? { format: 'string' } : undefined);
    this.texts = new TextColumn(field, existing?.secret ?? false, {
      ...options,
      isExact: true,
    });
  }

  /** Returns what a text encodes, or else the text. */
  #decode(text: string | null): unknown {
    if (text === null || this.encoding === 'text') return text;
    const value =
      this.encoding === 'json' || /^\s*[[{]/.test(text)
        ? parseExact(text)
        : parsePhp(text);
    if (value === undefined) return text;
    // A field that is defined as text takes a structure as it is written.
    const field = this.existing?.field;
    const isText =
      field?.format === 'string' &&
      field.cast !== 'json' &&
      getValueKind(field) === 'string';
    return isText && value !== null && typeof value !== 'string' ? text : value;
  }

  #dropUnset(entries: TableValue[]): TableValue[] {
    return entries.filter(
      ({ value }) => value === null || !this.options.unset?.includes(value),
    );
  }

  /** Observes one owner's values. */
  observe(all: TableValue[]): void {
    const entries = this.#dropUnset(all);
    this.#isRepeated ||= entries.length > 1;
    for (const { value: text, place } of entries) {
      const value = this.#decode(text);
      this.#hasNull ||= value === null;
      this.#hasDecoded ||=
        value !== text || (text !== null && !isStorable(text));
      if (typeof value === 'string') this.texts.observe(value, () => place);
      if (this.existing) continue;
      this.#single.add({ value });
      this.#list.add({ value: [value] });
    }
  }

  /** Returns the field, once `texts` is settled. */
  get field(): Definition {
    return (this.#field ??= this.#infer());
  }

  #infer(): Definition {
    if (this.#isRepeated && (this.#hasDecoded || this.#hasNull))
      return this.#list.fields().value;
    if (this.#hasDecoded) return this.#single.fields().value;
    const { format, ...cast } = this.texts.field;
    if (!this.#isRepeated)
      return { format, ...cast, ...(this.#hasNull && { nullable: true }) };
    return {
      format: 'array',
      ...cast,
      ...(format !== 'string' && { items: format as PrimitiveFormat }),
    };
  }

  /**
   * Returns one owner's value. Several values for a field that holds one come back as a list, for the write to
   * refuse.
   */
  read(all: TableValue[], notes: Set<string>): unknown {
    const { field } = this;
    const values = this.#dropUnset(all).map(({ value }) => this.#decode(value));
    if (values.length === 0) return undefined;
    const [first] = values;
    // Only the items of a JSON array can be null.
    const isWholeList =
      (first === null && field.cast !== 'json') ||
      (!this.#isRepeated && (first === null || Array.isArray(first)));
    const value =
      values.length > 1 || (field.format === 'array' && !isWholeList)
        ? values
        : first;
    // PHP writes an empty object as an empty array.
    if (field.format === 'object' && Array.isArray(value) && value.length === 0)
      return {};

    const isDecoded = this.#hasDecoded && !this.existing;
    const fitted = convertValue(
      value,
      field,
      this.path,
      notes,
      isDecoded ? undefined : (text) => this.texts.read(text),
    );
    return Array.isArray(fitted)
      ? fitted.filter((item) => item !== undefined)
      : fitted;
  }
}
