// Turns fragments into what Sequelize runs. sequelize-compat/statements.ts explains why the values travel apart.
import { randomBytes } from 'node:crypto';
import {
  literal,
  type QueryOptions,
  type Sequelize,
  type Utils,
} from 'sequelize';
import { ContentError } from '../../models/errors';
import {
  HIDDEN,
  sendWith,
  type Delivery,
} from '../sequelize-compat/statements';

import type { Dialect, StatementRunner } from './dialects/dialect';
import type { Sql } from './fragment';

/** No text of the application's can be taken for a mark. */
const MARK = `_value_${randomBytes(6).toString('hex')}_`;
const MARKS = new RegExp(`${MARK}(\\d+)`, 'g');

/** The values of some fragments in order, as they are and as a log may show them. */
class Values {
  readonly all: string[] = [];
  readonly shown: string[] = [];
  readonly secrets: string[] = [];
  readonly #secretPositions = new Set<number>();

  /** Gives the value's position, from 1. */
  add(value: string, isSecret: boolean): number {
    const position = this.all.push(value);
    this.shown.push(isSecret ? HIDDEN : value);
    if (isSecret) {
      this.secrets.push(value);
      this.#secretPositions.add(position);
    }
    return position;
  }

  /** Replaces the marks in a statement. Ordinary values go into its text, and secrets travel apart from it. */
  fillIn(dialect: Dialect, { text, values }: Delivery): Delivery {
    const used = new Set<string>();
    for (const [, position] of this.secrets.length > 0
      ? text.matchAll(MARKS)
      : [])
      if (this.#secretPositions.has(Number(position)))
        used.add(this.all[Number(position) - 1]);
    const canBind =
      used.size > 0 &&
      used.size + Object.keys(values ?? []).length <= dialect.maxValues;
    const { references, ...delivery } = canBind
      ? dialect.bindSecrets([...used], values)
      : { references: [], values };
    const bySecret = new Map(
      [...used].map((secret, index) => [secret, references[index]]),
    );
    return {
      ...delivery,
      text: text.replace(MARKS, (_mark, position) => {
        const value = this.all[position - 1];
        return (
          (this.#secretPositions.has(Number(position)) &&
            bySecret.get(value)) ||
          dialect.escape(value)
        );
      }),
    };
  }
}

/** Prepares a whole statement of ours, with its values bound. Call `checkDelivered` once it has run. */
export function bindValues(
  { sequelize, dialect }: { sequelize: Sequelize; dialect: Dialect },
  statement: Sql,
  finish: (text: string) => string,
): { text: string; options: QueryOptions; checkDelivered(): void } {
  const values = new Values();
  const text = finish(
    statement.render((value, isSecret) =>
      dialect.placeholder(values.add(value, isSecret)),
    ),
  );
  if (values.all.length === 0)
    return { text, options: {}, checkDelivered: () => undefined };
  let isDelivered = false;
  const options = sendWith(sequelize, {
    secrets: values.secrets,
    deliver(shown, hasSearchPath) {
      isDelivered = true;
      if (
        dialect.bindsText &&
        !hasSearchPath &&
        values.all.length <= dialect.maxValues
      )
        return { text: shown.text, values: values.all };
      let position = 0;
      return values.fillIn(dialect, {
        text: finish(statement.render(() => MARK + ++position)),
      });
    },
    show: (shown) => ({ text: shown.text, values: values.shown }),
    afterBound: dialect.afterBound,
  });
  // SQLite takes a placeholder that gets no value for NULL, and would answer as if nothing were stored.
  const checkDelivered = (): void => {
    if (isDelivered) return;
    throw new ContentError(
      'INVALID_OPTION',
      `the beforeQuery hooks of the Sequelize instance were removed or skipped while a statement was waiting to run, so it got no values: let that hook run`,
    );
  };
  return { text, options, checkDelivered };
}

/**
 * The fragments that go into one find of the application's model. That statement is Sequelize's, and may have the
 * application's own parameters, so our values are added to it at the last moment. Logs show placeholders.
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

  /** Gives the options that the find needs. `wrap` may make its statement a part of another. */
  options(
    { db, transaction }: StatementRunner,
    wrap = (text: string): string => text,
  ): QueryOptions {
    const { dialect } = this;
    const { shown, secrets } = this.#values;
    return sendWith(db.sequelize, {
      secrets,
      deliver: ({ text, values }) => {
        const sent = this.#values.fillIn(dialect, { text: wrap(text), values });
        const context = {
          bindsValues: Object.keys(sent.values ?? []).length > 0,
          isInTransaction: Boolean(transaction),
        };
        return { ...sent, text: dialect.forSearch(sent.text, context) };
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
      afterBound: dialect.afterBound,
    });
  }
}

/** Gives a fragment with its values escaped, for a statement that the application runs by itself. */
export const toLiteral = (dialect: Dialect, fragment: Sql): Utils.Literal =>
  literal(fragment.render(dialect.escape));
