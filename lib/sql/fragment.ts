// Every statement is built from fragments. A fragment is SQL text with values in it, and the two stay apart until
// the statement is sent. In the `sql` tag a string is always a value, so forgetting to escape one is not possible.

/** What the `sql` tag takes: a fragment, a text to bind, a whole number, or NULL. */
export type Part = Sql | string | number | null;

/** Gives the SQL that stands for one value: a placeholder, or an escaped literal. */
export type SpellValue = (value: string, isSecret: boolean) => string;

/** A dialect is loaded on first use. After a reload of the package, its fragments may be of another copy's class. */
const isFragment = (part: Part): part is Sql =>
  typeof part === 'object' && typeof part?.render === 'function';

/** SQL text with values. */
export class Sql {
  readonly #texts: readonly string[];
  readonly #parts: readonly Part[];
  readonly #isSecret: boolean;

  /** Each part goes between two texts. */
  constructor(
    texts: readonly string[],
    parts: readonly Part[],
    isSecret = false,
  ) {
    this.#texts = texts;
    this.#parts = parts;
    this.#isSecret = isSecret;
  }

  render(spell: SpellValue, isInSecret = false): string {
    const isSecret = isInSecret || this.#isSecret;
    let text = this.#texts[0];
    for (let index = 0; index < this.#parts.length; index++) {
      const part = this.#parts[index];
      if (isFragment(part)) text += part.render(spell, isSecret);
      else if (typeof part === 'string') text += spell(part, isSecret);
      else if (part === null) text += 'NULL';
      else if (Number.isSafeInteger(part)) text += part;
      else throw new TypeError(`SQL can't hold ${String(part)}`);
      text += this.#texts[index + 1];
    }
    return text;
  }

  /** Gives the text of a fragment that has no values, such as the name of a table. */
  toString(): string {
    return this.render(() => {
      throw new TypeError('a fragment with values must go through the sql tag');
    });
  }
}

export const sql = (texts: TemplateStringsArray, ...parts: Part[]): Sql =>
  new Sql(texts, parts);

/** Text that is SQL already. It must not come from a user. */
export const raw = (text: string): Sql => new Sql([text], []);

export const NOTHING = raw('');
export const TRUE = raw('1 = 1');
export const FALSE = raw('1 = 0');

export function join(parts: readonly Part[], separator = ', '): Sql {
  if (parts.length === 0) return NOTHING;
  const texts = new Array<string>(parts.length + 1).fill(separator);
  texts[0] = texts[parts.length] = '';
  return new Sql(texts, parts);
}

/** Gives a list in brackets, for IN. */
export const list = (parts: readonly Part[]): Sql =>
  sql`(${parts.length > 0 ? join(parts) : null})`;

/** Gives all of the conditions that are given. */
export function and(conditions: readonly (Sql | undefined | false)[]): Sql {
  const given = conditions.flatMap((each) => (each ? sql`(${each})` : []));
  return given.length > 0 ? join(given, ' AND ') : TRUE;
}

/** Marks the values in a part as ones that no log or error may show. */
export const secret = (part: Part): Sql => new Sql(['', ''], [part], true);

// SQLite binds at most 32,766 values, and `max_allowed_packet` is as low as 4 MiB on some servers.
const ROWS_PER_STATEMENT = 2000;
const CHARACTERS_PER_STATEMENT = 500_000;

/** Splits rows into groups that each fit one statement, by their number and by the length of their texts. */
export function* groupForStatements<Row>(
  rows: readonly Row[],
  getLength: (row: Row) => number,
  maxRows = ROWS_PER_STATEMENT,
): Generator<Row[]> {
  let group: Row[] = [];
  let length = 0;
  for (const row of rows) {
    const added = getLength(row);
    const isFull =
      group.length === maxRows || length + added > CHARACTERS_PER_STATEMENT;
    if (isFull && group.length > 0) {
      yield group;
      [group, length] = [[], 0];
    }
    group.push(row);
    length += added;
  }
  if (group.length > 0) yield group;
}
