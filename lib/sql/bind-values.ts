// Turns fragments into what Sequelize runs. sequelize-compat/statements.ts explains why the values travel apart.
import { randomBytes } from 'node:crypto';
import { literal, type QueryOptions, type Utils } from 'sequelize';
import { HIDDEN, sendWith } from '../sequelize-compat/statements';

import type { Dialect, StatementRunner } from './dialects/dialect';
import type { Sql } from './fragment';

/** A fragment's values in order, as they are and as a log may show them. */
class Values {
  readonly all: string[] = [];
  readonly shown: string[] = [];
  readonly secrets: string[] = [];

  /** Gives the value's position, from 1. */
  add(value: string, isSecret: boolean): number {
    if (isSecret) this.secrets.push(value);
    this.shown.push(isSecret ? HIDDEN : value);
    return this.all.push(value);
  }
}

/** A whole statement of ours, with its values bound. */
export function bindValues(
  dialect: Dialect,
  statement: Sql,
  finish = (text: string): string => text,
): { text: string; options: QueryOptions } {
  const values = new Values();
  const text = finish(
    statement.render((value, isSecret) =>
      dialect.placeholder(values.add(value, isSecret)),
    ),
  );
  if (values.all.length === 0) return { text, options: {} };
  const options = sendWith({
    secrets: values.secrets,
    deliver: (shown, hasSearchPath) =>
      hasSearchPath || values.all.length > dialect.maxValues
        ? { text: finish(statement.render(dialect.escape)) }
        : { text: shown.text, values: values.all },
    show: (shown) => ({ text: shown.text, values: values.shown }),
    afterBound: dialect.afterBound,
  });
  return { text, options };
}

/** No text of the application's can be taken for a placeholder. */
const MARK = `_value_${randomBytes(6).toString('hex')}_`;
const MARKS = new RegExp(`${MARK}(\\d+)`, 'g');

/**
 * The fragments that go into one find of the application's model. That statement is Sequelize's, and may have the
 * application's own parameters, so our values are escaped into it at the last moment. Logs show placeholders.
 */
export class Embedding {
  readonly #values = new Values();

  constructor(private readonly dialect: Dialect) {}

  literal(fragment: Sql): Utils.Literal {
    return literal(
      fragment.render(
        (value, isSecret) => MARK + this.#values.add(value, isSecret),
      ),
    );
  }

  /** The options that the find needs. `wrap` may make its statement a part of another. */
  options(
    { transaction }: StatementRunner,
    wrap = (text: string): string => text,
  ): QueryOptions {
    const { dialect } = this;
    const { all, shown, secrets } = this.#values;
    return sendWith({
      secrets,
      deliver({ text, values }) {
        const select = wrap(text).replace(MARKS, (_mark, position) =>
          dialect.escape(all[position - 1]),
        );
        return {
          text: dialect.forSearch(select, !transaction && !values?.length),
          values,
        };
      },
      show({ text, values }) {
        const ours: string[] = [];
        const marked = wrap(text).replace(
          MARKS,
          (_mark, position) => (ours.push(shown[position - 1]), '?'),
        );
        return {
          text: marked,
          values:
            ours.length > 0
              ? [...Object.values(values ?? []), ...ours]
              : values,
        };
      },
    });
  }
}

/** A fragment with its values escaped, for a statement that the application runs by itself. */
export const toLiteral = (dialect: Dialect, fragment: Sql): Utils.Literal =>
  literal(fragment.render(dialect.escape));
