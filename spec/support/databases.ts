import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Sequelize } from 'sequelize';
import { onEachConnection, settingsOf } from './settings';

const POSTGRES =
  process.env.TEST_POSTGRES_URL ??
  'postgres://postgres@127.0.0.1:5432/postgres';
const MARIADB =
  process.env.TEST_MARIADB_URL ?? 'mariadb://root@127.0.0.1:3306/mysql';
const MYSQL =
  process.env.TEST_MYSQL_URL ?? 'mysql://contents@127.0.0.1:33306/mysql';
export const REDIS = process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379';

/** What `TEST_DATABASES` can name: a server, and the URL of an account that may create databases on it. */
const KINDS = {
  sqlite: { server: 'sqlite' },
  postgres: { server: 'postgres', url: POSTGRES },
  mariadb: { server: 'mariadb', url: MARIADB },
  mysql: { server: 'mysql', url: MYSQL },
  mariadb_via_mysql2: {
    server: 'mariadb',
    url: MARIADB.replace(/^\w+/, 'mysql'),
  },
};

const ALL = Object.keys(KINDS);
const wanted = process.env.TEST_DATABASES ?? 'sqlite';
const names = wanted === 'all' ? ALL : wanted.split(',');
if (!names.every((name) => ALL.includes(name))) {
  throw new Error(`TEST_DATABASES takes "all" or some of ${ALL.join(',')}`);
}

/** Whether this run may use servers: the databases, and Redis. */
export const hasServers = names.some((name) => name !== 'sqlite');

const folder = mkdtempSync(join(tmpdir(), 'contents-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

const connections = [];
let files = 0;

async function run(url, ...statements) {
  const sequelize = new Sequelize(url, { logging: false });
  try {
    for (const sql of statements) await sequelize.query(sql);
  } finally {
    await sequelize.close();
  }
}

/** One kind of database. Each test process has its own databases, so that runs can overlap. */
export class TestDatabase {
  name;
  /** The database itself, whichever driver reaches it: `sqlite`, `postgres`, `mariadb` or `mysql`. */
  server;
  /** The URL of the database that `open` last emptied. */
  url;
  #adminUrl;
  #created = new Set();
  #used = 0;

  constructor(name) {
    this.name = name;
    this.server = KINDS[name].server;
    this.#adminUrl = KINDS[name].url;
  }

  /** Connects to an empty database. A second call in one test gives a second database. */
  async open(options = {}) {
    this.url = await this.#empty(
      `contents_${process.pid}_${this.name}_${this.#used++}`,
    );
    return this.connect(options);
  }

  /** Like `open`, on a server's database that is created with other options, such as an encoding. */
  async openCreatedWith(clause, options = {}) {
    this.url = await this.#empty(
      `contents_${process.pid}_${this.name}_other${this.#created.size}`,
      clause,
    );
    return this.connect(options);
  }

  /** Connects again to the same database, as another process would. */
  connect(options = {}) {
    const settings = settingsOf(this.server);
    const sequelize = new Sequelize(this.url, {
      logging: false,
      ...settings.options,
      ...options,
    });
    if (settings.session.length > 0)
      onEachConnection(sequelize, settings.session);
    connections.push(sequelize);
    return sequelize;
  }

  async #empty(database, clause = settingsOf(this.server).create) {
    if (this.name === 'sqlite')
      return `sqlite:${join(folder, `${files++}.sqlite`)}`;
    const url = Object.assign(new URL(this.#adminUrl), {
      pathname: `/${database}`,
    }).href;
    if (this.name === 'postgres' && this.#created.has(database)) {
      await run(url, 'DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    } else {
      await run(
        this.#adminUrl,
        `DROP DATABASE IF EXISTS ${database}`,
        `CREATE DATABASE ${database} ${clause}`,
      );
    }
    this.#created.add(database);
    return url;
  }

  endTest() {
    this.#used = 0;
  }

  async dropAll() {
    for (const name of this.#created) {
      // PostgreSQL 12 has no WITH (FORCE).
      const disconnect = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}' AND backend_type = 'client backend'`;
      await run(
        this.#adminUrl,
        ...(this.name === 'postgres' ? [disconnect] : []),
        `DROP DATABASE ${name}`,
      );
    }
    this.#created.clear();
  }
}

export const databases = names.map((name) => new TestDatabase(name));

/** Declares one suite for each database. Open databases in `beforeEach` or in the test itself. */
export function eachDatabase(title, suite) {
  for (const database of databases)
    describe(`${title} (${database.name})`, () => suite(database));
}

export async function closeConnections() {
  // A test may have closed its own connection already.
  await Promise.allSettled(
    connections.splice(0).map((sequelize) => sequelize.close()),
  );
  for (const database of databases) database.endTest();
}
