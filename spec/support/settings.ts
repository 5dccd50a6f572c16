// Server and connection settings that are common in production. `TEST_SETTINGS=NAME` runs any test under one set.
// For each server: `create` ends CREATE DATABASE, `session` runs on each new connection, and `options` go to Sequelize.

const LENIENT_MYSQL = {
  create: 'CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci',
  session: [
    `SET NAMES utf8mb4 COLLATE utf8mb4_general_ci`,
    `SET sql_mode = '', time_zone = '+09:00', group_concat_max_len = 1024`,
    'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
  ],
  options: { keepDefaultTimezone: true },
};

const STRICT_MYSQL = {
  create: 'CHARACTER SET utf8mb4 COLLATE utf8mb4_bin',
  session: [
    `SET sql_mode = 'ANSI,TRADITIONAL,ONLY_FULL_GROUP_BY,HIGH_NOT_PRECEDENCE,NO_UNSIGNED_SUBTRACTION'`,
  ],
  options: { timezone: '-05:00' },
};

const SETTINGS = {
  default: {},
  lenient: {
    postgres: {
      create: `TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'`,
      session: [
        `SET TIME ZONE 'Asia/Tokyo'`,
        `SET DateStyle = 'ISO, DMY'`,
        'SET transform_null_equals = on',
      ],
      options: { keepDefaultTimezone: true },
    },
    mariadb: LENIENT_MYSQL,
    mysql: LENIENT_MYSQL,
  },
  strict: {
    postgres: {
      create: `TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'en-US'`,
      session: [`SET default_transaction_isolation = 'serializable'`],
      options: { timezone: 'America/New_York' },
    },
    mariadb: {
      ...STRICT_MYSQL,
      session: [...STRICT_MYSQL.session, 'SET innodb_snapshot_isolation = ON'],
    },
    mysql: STRICT_MYSQL,
  },
};

const wanted = process.env.TEST_SETTINGS ?? 'default';
if (!Object.hasOwn(SETTINGS, wanted))
  throw new Error(`TEST_SETTINGS takes one of ${Object.keys(SETTINGS)}`);

/** The settings of this run for one server. */
export const settingsOf = (server) => ({
  create: '',
  session: [],
  options: {},
  ...SETTINGS[wanted][server],
});

/** Runs statements on each connection that Sequelize opens to a server. */
export function onEachConnection(sequelize, statements) {
  sequelize.afterConnect(async (connection) => {
    // Of the three drivers, only mysql2 needs to be asked for promises.
    const client = connection.promise?.() ?? connection;
    for (const sql of statements) await client.query(sql);
  });
  return sequelize;
}
