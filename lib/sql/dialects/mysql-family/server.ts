import type { Sequelize } from 'sequelize';
import { getInstanceOptions } from '../../../sequelize-compat';
import { checkSettings, type Setting } from '../../errors';
import { sql, type Sql } from '../../fragment';
import { listOfNames } from '../columns';
import type { Ask, Dialect } from '../dialect';

/** How MariaDB and MySQL differ. */
export interface Flavour {
  /** It compares by code point, and counts spaces at the end. The default one takes 'abc', 'ABC' and 'abc ' as equal. */
  collation: string;
  /** Ends a SELECT that takes shared locks, and passes over rows that it would have to wait for. */
  shareWithoutWaiting(version: number[]): Sql;
  /** Refuses a release that is too old. */
  checkVersion(version: number[]): void;
  overrides(version: number[]): Partial<Dialect>;
}

/** What the dialect needs to know of the server and the session. */
export interface Server {
  isMariadb: boolean;
  isGalera: boolean;
  version: number[];
  ignoresTableCase: boolean;
  hasPlainBackslashes: boolean;
  rollsBackOnTimeout: boolean;
  /** Whether the server has `innodb_snapshot_isolation`. Any session may turn it on. */
  canCheckSnapshots: boolean;
  /** In seconds. */
  lockTimeout: number;
  idStep: number;
  /** The time zone that Sequelize reads dates in, where the session may have another. */
  readingZone: string | undefined;
}

const CHARACTER_SETS = [
  'character_set_client',
  'character_set_connection',
  'character_set_results',
];
const REFUSED_MODES = [
  'EMPTY_STRING_IS_NULL',
  'ORACLE',
  'PAD_CHAR_TO_FULL_LENGTH',
];

// Not @@name, which is an error for a variable that the other server has.
const VARIABLES = sql`SHOW SESSION VARIABLES WHERE Variable_name IN ${listOfNames(
  [
    ...CHARACTER_SETS,
    'auto_increment_increment',
    'autocommit',
    'binlog_format',
    'completion_type',
    'innodb_lock_wait_timeout',
    'innodb_rollback_on_timeout',
    'innodb_snapshot_isolation',
    'log_bin',
    'lower_case_table_names',
    'max_sort_length',
    'sql_mode',
    'sql_safe_updates',
    'sql_select_limit',
    'transaction_isolation',
    'tx_isolation',
    'version',
    'wsrep_on',
  ],
)}`;

function listSettings(variables: Record<string, string>): Setting[] {
  const setting = (
    name: string,
    isSafe: (value: string) => boolean,
    advice: string,
  ): Setting[] =>
    name in variables
      ? [[name, variables[name], isSafe(variables[name]), advice]]
      : [];
  return [
    ...setting(
      'sql_select_limit',
      (limit) => Number(limit) >= 2 ** 31 - 1,
      'set it to DEFAULT, or reads would be cut short',
    ),
    ...CHARACTER_SETS.flatMap((name) =>
      setting(
        name,
        (set) => set === 'utf8mb4' || set === '',
        `connect with dialectOptions: { charset: 'utf8mb4' }, or characters such as emoji would be lost`,
      ),
    ),
    ...setting(
      'autocommit',
      (value) => value === 'ON',
      'turn it on, or reads would keep an old snapshot',
    ),
    ...setting(
      'completion_type',
      (type) => type === 'NO_CHAIN',
      'set it to NO_CHAIN, so that COMMIT only commits',
    ),
    ...['transaction_isolation', 'tx_isolation'].flatMap((name) =>
      setting(
        name,
        (level) => level !== 'READ-UNCOMMITTED',
        'choose another level, or a read could see half of a write',
      ),
    ),
    ...setting(
      'sql_mode',
      (modes) => !modes.split(',').some((mode) => REFUSED_MODES.includes(mode)),
      `take ${REFUSED_MODES.join(', ')} out of it, as they change stored text`,
    ),
    ...setting(
      'sql_safe_updates',
      (value) => value === 'OFF',
      'turn it off for the application',
    ),
    ...setting(
      'max_sort_length',
      (bytes) => Number(bytes) >= 1024,
      'set it to 1024 or more, or long texts would be out of order',
    ),
    ...setting(
      'binlog_format',
      (format) => format !== 'STATEMENT' || variables.log_bin !== 'ON',
      'set it to ROW or MIXED, as writes run under READ COMMITTED',
    ),
  ];
}

export async function readServer(
  sequelize: Sequelize,
  ask: Ask,
): Promise<Server> {
  const variables = Object.fromEntries(
    (await ask(VARIABLES)).map((row) => [
      String(row.Variable_name),
      String(row.Value ?? ''),
    ]),
  );
  // A low limit cuts this very answer, and can hide itself.
  if (!variables.version)
    variables.sql_select_limit = String(
      (await ask(sql`SELECT @@sql_select_limit AS n LIMIT 1`))[0].n,
    );
  checkSettings(listSettings(variables));
  const { keepDefaultTimezone, timezone } = getInstanceOptions(sequelize);
  return {
    isMariadb: variables.version.includes('MariaDB'),
    isGalera: variables.wsrep_on === 'ON',
    version: variables.version.split('.', 3).map((part) => parseInt(part)),
    ignoresTableCase: variables.lower_case_table_names !== '0',
    hasPlainBackslashes: variables.sql_mode.includes('NO_BACKSLASH_ESCAPES'),
    rollsBackOnTimeout: variables.innodb_rollback_on_timeout === 'ON',
    canCheckSnapshots: 'innodb_snapshot_isolation' in variables,
    lockTimeout: Number(variables.innodb_lock_wait_timeout),
    idStep: Number(variables.auto_increment_increment),
    readingZone: keepDefaultTimezone ? timezone : undefined,
  };
}
