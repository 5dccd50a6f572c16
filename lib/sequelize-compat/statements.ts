// Sequelize's own `bind` option would show our values to loggers, hooks and errors. So a statement goes to
// Sequelize with placeholders alone, and a `beforeQuery` hook adds the values as it is handed to the driver.
import { QueryTypes, type QueryOptions, type Sequelize } from 'sequelize';
import { getInstanceOptions } from './instance';

/** What the driver gets in place of the statement that Sequelize shows. */
export interface Delivery {
  text: string;
  /** On SQLite they may be given by name. */
  values?: unknown[] | Record<string, unknown>;
  /** A statement that must run just before, on the same connection. */
  before?: Delivery;
  /** A statement that must run just after it, even if it fails. */
  after?: Delivery;
}

/** How one statement is sent. */
export interface Sending {
  /** `hasSearchPath` says that Sequelize will put another statement before it, so that binding values takes more round trips. */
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
  sequelize: Sequelize;
  options: QueryOptions & { searchPath?: string };
  run(text: string, values?: Delivery['values']): Promise<unknown>;
  _logQuery(text: string, debug: unknown, values?: Delivery['values']): unknown;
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

/** Runs a further statement on a query's connection. No hook or logger sees it. */
async function runBeside(
  query: Query,
  { text, values }: Delivery,
  sending: Sending,
): Promise<void> {
  const QueryClass = query.constructor as new (...args: unknown[]) => Query;
  const beside = new QueryClass(query.connection, query.sequelize, {
    type: QueryTypes.BULKUPDATE,
    logging: false,
  });
  if (values) Object.defineProperty(values, 'toJSON', { value: () => HIDDEN });
  beside._logQuery = () => () => undefined;
  await beside.run(text, values).finally(() => {
    if (values) sending.afterBound?.(query.connection, text);
  });
}

/**
 * PostgreSQL binds no values to two statements in one text, so the search path is set apart. A transaction keeps the
 * two on one server connection behind a pooler. If the statement fails, its COMMIT rolls back.
 */
function splitOffSearchPath(query: Query, sent: Delivery): Delivery {
  const { searchPath, transaction } = query.options;
  const { queryGenerator } = query.sequelize.getQueryInterface();
  const text = (
    queryGenerator as { setSearchPath(path?: string): string }
  ).setSearchPath(searchPath);
  query.options = { ...query.options, searchPath: undefined };
  return transaction
    ? { ...sent, before: { text } }
    : {
        ...sent,
        before: { text: `BEGIN; ${text}` },
        after: { text: 'COMMIT' },
      };
}

function takeOver(query: Query, sending: Sending): void {
  const { run, _logQuery: log } = query;
  query.run = async (text, values) => {
    const hasSearchPath = Boolean(query.options.searchPath);
    let sent = sending.deliver({ text, values }, hasSearchPath);
    if (hasSearchPath && Object.keys(sent.values ?? []).length > 0)
      sent = splitOffSearchPath(query, sent);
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
      if (sent.before) await runBeside(query, sent.before, sending);
      return await run.call(query, sent.text, sent.values);
    } catch (error) {
      conceal(error, shown, sending.secrets);
      throw error;
    } finally {
      query.sql = shown.text;
      if (sent.values) sending.afterBound?.(query.connection, sent.text);
      // It fails only if the connection is lost, which the statement itself reports.
      if (sent.after)
        await runBeside(query, sent.after, sending).catch(() => undefined);
    }
  };
}

interface SendingOption {
  /** It is a function, so that a logger which prints the options finds no values in them. */
  contentsTakeOver?: (query: Query) => void;
}

/** Every copy of this package knows the hook by this name, so an instance gets only one. */
const HOOK_NAME = 'sequelize-contents statements';

/** Gives the option that has Sequelize send a call's statements this way. It adds the hook if the instance lacks it, as the application may have removed its hooks. */
export function sendWith(
  sequelize: Sequelize,
  sending: Sending,
): QueryOptions & SendingOption {
  const { hooks } = getInstanceOptions(sequelize) as {
    hooks?: { beforeQuery?: { name?: string }[] };
  };
  if (!hooks?.beforeQuery?.some(({ name }) => name === HOOK_NAME)) {
    const hook = (options: SendingOption, query: Query): void =>
      options.contentsTakeOver?.(query);
    sequelize.addHook('beforeQuery' as never, HOOK_NAME, hook as never);
  }
  return { contentsTakeOver: (query) => takeOver(query, sending) };
}

/** Gives the option that keeps secrets out of the logs and errors of a statement that Sequelize makes, such as a model's `save`. */
export function buildSecretsOption(
  sequelize: Sequelize,
  secrets: readonly string[],
): QueryOptions {
  if (secrets.length === 0) return {};
  return sendWith(sequelize, {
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
function hideAmong(values: object, secrets: readonly string[]): unknown[] {
  return Object.values(values).map((value) =>
    secrets.includes(value as string) ? HIDDEN : value,
  );
}
