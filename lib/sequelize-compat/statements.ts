// Sequelize's own `bind` option would show our values to loggers, hooks and errors. So a statement goes to
// Sequelize with placeholders alone, and a `beforeQuery` hook adds the values as it is handed to the driver.
import type { QueryOptions, Sequelize } from 'sequelize';

/** What the driver gets in place of the statement that Sequelize shows. */
export interface Delivery {
  text: string;
  values?: unknown[];
}

/** How one statement is sent. */
export interface Sending {
  /** `hasSearchPath`: Sequelize will put another statement before it, and the two together can bind no values. */
  deliver(shown: Delivery, hasSearchPath: boolean): Delivery;
  /** The statement as logs and errors may show it. */
  show(shown: Delivery): Delivery;
  /** The texts to take out of errors. */
  secrets: readonly string[];
  /** Runs once the driver is done with bound values. */
  afterBound?(connection: object, text: string): void;
}

/** The parts of Sequelize's Query class that we replace, on one instance. */
interface Query {
  sql: string;
  connection: object;
  run(text: string, values?: unknown[]): Promise<unknown>;
  _logQuery(text: string, debug: unknown, values?: unknown[]): unknown;
}

/** What stands for a secret in a log or an error. */
export const HIDDEN = '[hidden]';

/** A shorter secret would match ordinary words of a message. */
const MIN_SECRET_LENGTH = 4;
/** Servers cut a value that they quote, so its start is enough to know it by. */
const KNOWN_BY_LENGTH = 12;

function withoutSecrets(text: string, secrets: readonly string[]): string {
  for (const secret of secrets) {
    if (secret.length < MIN_SECRET_LENGTH) continue;
    const start = secret.slice(0, KNOWN_BY_LENGTH);
    for (
      let at = text.indexOf(start);
      at >= 0;
      at = text.indexOf(start, at + HIDDEN.length)
    ) {
      let length = start.length;
      while (length < secret.length && text[at + length] === secret[length])
        length++;
      text = text.slice(0, at) + HIDDEN + text.slice(at + length);
    }
  }
  return text;
}

/** Takes the values out of an error, and out of the driver's error inside it. */
function conceal(
  error: unknown,
  shown: Delivery,
  secrets: readonly string[],
  depth = 0,
): void {
  if (typeof error !== 'object' || error === null || depth > 3) return;
  const properties = error as Record<string, unknown>;
  // The mariadb driver adds the statement and its values to the message.
  const [, quoted] = /(\nsql: .*)/s.exec(String(properties.message)) ?? [];
  for (const key of Object.getOwnPropertyNames(error)) {
    const value = properties[key];
    if (key === 'sql') properties.sql = shown.text;
    else if (key === 'parameters') properties.parameters = shown.values;
    // PostgreSQL prints the failing row, or the parameters, in these two.
    else if ((key === 'detail' || key === 'where') && secrets.length > 0)
      properties[key] = undefined;
    else if (typeof value === 'string')
      Reflect.set(
        error,
        key,
        withoutSecrets(quoted ? value.replace(quoted, '') : value, secrets),
      );
    else if (key !== 'instance') conceal(value, shown, secrets, depth + 1);
  }
}

function takeOver(
  query: Query,
  sending: Sending,
  { searchPath }: { searchPath?: string },
): void {
  const { run, _logQuery: log } = query;
  query.run = async (text, values) => {
    const sent = sending.deliver({ text, values }, Boolean(searchPath));
    const shown = sending.show({ text, values });
    // Sequelize's debug output prints the values as JSON.
    if (sent.values)
      Object.defineProperty(sent.values, 'toJSON', {
        value: () => shown.values,
        configurable: true,
      });
    query._logQuery = (_text, debug) =>
      log.call(query, shown.text, debug, shown.values);
    try {
      return await run.call(query, sent.text, sent.values);
    } catch (error) {
      conceal(error, shown, sending.secrets);
      throw error;
    } finally {
      query.sql = shown.text;
      if (sent.values) sending.afterBound?.(query.connection, sent.text);
    }
  };
}

interface SendingOption {
  /** It is a function, so that a logger which prints the options finds no values in them. */
  contentsSending?: () => Sending;
}

/** The option that has Sequelize send a call's statements this way. */
export const sendWith = (sending: Sending): QueryOptions & SendingOption => ({
  contentsSending: () => sending,
});

const hooked = new WeakSet<Sequelize>();

/** Makes `sendWith` work on a Sequelize instance. Other statements are left alone. */
export function installSending(sequelize: Sequelize): void {
  if (hooked.has(sequelize) && sequelize.hasHook('beforeQuery' as never))
    return;
  hooked.add(sequelize);
  const hook = (
    options: SendingOption & { searchPath?: string },
    query: Query,
  ): void => {
    if (options.contentsSending)
      takeOver(query, options.contentsSending(), options);
  };
  sequelize.addHook('beforeQuery' as never, hook as never);
}

/** For a statement of Sequelize's own making, such as a model's `save`, that holds secrets. */
export function hiding(
  sequelize: Sequelize,
  secrets: readonly string[],
): QueryOptions {
  if (secrets.length === 0) return {};
  return sendWith({
    secrets,
    deliver: (statement) => statement,
    show: ({ text, values }) =>
      values
        ? { text, values: hideAmong(values, secrets) }
        : {
            text: secrets.reduce(
              (rest, each) =>
                rest.replaceAll(sequelize.escape(each), `'${HIDDEN}'`),
              text,
            ),
          },
  });
}

/** On SQLite, Sequelize gives the values by name. */
function hideAmong(values: unknown[], secrets: readonly string[]): unknown[] {
  return Object.values(values).map((value) =>
    secrets.includes(value as string) ? HIDDEN : value,
  );
}
