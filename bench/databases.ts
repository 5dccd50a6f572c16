import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { QueryTypes, Sequelize } from 'sequelize';

const KEEPS = process.env.BENCH_KEEP === '1';
const SERVERS = {
  postgres:
    process.env.TEST_POSTGRES_URL ??
    'postgres://postgres@127.0.0.1:5432/postgres',
  mariadb:
    process.env.TEST_MARIADB_URL ?? 'mariadb://root@127.0.0.1:3306/mysql',
  mysql: process.env.TEST_MYSQL_URL ?? 'mysql://contents@127.0.0.1:33306/mysql',
};

export type DatabaseName = 'sqlite' | keyof typeof SERVERS;

export const DATABASE_TITLES: Record<DatabaseName, string> = {
  sqlite: 'SQLite',
  postgres: 'PostgreSQL',
  mariadb: 'MariaDB',
  mysql: 'MySQL',
};

export const databaseNames = (
  process.env.BENCH_DATABASES ?? 'sqlite,postgres,mariadb,mysql'
).split(',') as DatabaseName[];

const innoDbBytes = (tables: string): string =>
  `SELECT SUM(data_length + index_length) AS bytes FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name IN (${tables})`;

/** Statements that change a database for one measurement, and those that change it back. */
interface Change {
  before: string[];
  after: string[];
}

const expressionIndex = (price: string) => ({
  price,
  index: {
    before: [`CREATE INDEX IF NOT EXISTS json_price ON json_shop ((${price}))`],
    after: ['DROP INDEX json_price'],
  },
});

/** Such an index is used only when a query names its column. */
const columnIndex = (price: string) => ({
  price: 'price',
  index: {
    before: [
      `ALTER TABLE json_shop ADD price DOUBLE AS (${price}) VIRTUAL`,
      'CREATE INDEX json_price ON json_shop (price)',
    ],
    after: [
      'DROP INDEX json_price ON json_shop',
      'ALTER TABLE json_shop DROP price',
    ],
  },
});

/** What the baselines need to know of each database: how to index the shop's price in JSON, and the size of tables. */
export const SQL = {
  sqlite: {
    ...expressionIndex(`json_extract(content, '$.price')`),
    bytes: (tables: string): string =>
      `SELECT SUM(pgsize) AS bytes FROM dbstat WHERE aggregate = TRUE AND name IN (SELECT name FROM sqlite_master WHERE tbl_name IN (${tables}))`,
  },
  postgres: {
    ...expressionIndex(`(content->>'price')::numeric`),
    bytes: (tables: string): string =>
      `SELECT SUM(pg_total_relation_size(oid)) AS bytes FROM pg_class WHERE relname IN (${tables})`,
  },
  mariadb: {
    ...columnIndex(`JSON_VALUE(content, '$.price')`),
    bytes: innoDbBytes,
  },
  mysql: { ...columnIndex(`content->'$.price'`), bytes: innoDbBytes },
};

export async function withSql<T>(
  sequelize: Sequelize,
  { before, after }: Change,
  work: () => Promise<T>,
): Promise<T> {
  for (const statement of before) await sequelize.query(statement);
  try {
    return await work();
  } finally {
    for (const statement of after) await sequelize.query(statement);
  }
}

/** Updates the statistics of every table, as the servers do by themselves some time after a load. */
export async function analyze(
  sequelize: Sequelize,
  name: DatabaseName,
): Promise<void> {
  const tables = Object.values(sequelize.models).map(
    ({ tableName }) => tableName,
  );
  const statement = { sqlite: 'ANALYZE', postgres: 'VACUUM ANALYZE' }[
    name as string
  ];
  await select(
    sequelize,
    statement ??
      `ANALYZE TABLE ${[...new Set(tables)].join(', ')}, content_revisions`,
  );
}

export const select = <Row extends object>(
  sequelize: Sequelize,
  sql: string,
): Promise<Row[]> => sequelize.query<Row>(sql, { type: QueryTypes.SELECT });

async function hasDatabase(
  server: Sequelize,
  database: string,
): Promise<boolean> {
  const catalogue =
    server.getDialect() === 'postgres'
      ? 'pg_database WHERE datname'
      : 'information_schema.schemata WHERE schema_name';
  const found = await select(
    server,
    `SELECT 1 AS found FROM ${catalogue} = '${database}'`,
  );
  return found.length > 0;
}

/**
 * Hands `work` the URL of a new database, and removes it afterwards. With BENCH_KEEP=1, a database that has a `label`
 * stays, and the next run with that label gets it again.
 */
export async function withDatabase(
  name: DatabaseName,
  work: (url: string) => Promise<void>,
  label?: string,
): Promise<void> {
  const isKept = KEEPS && label !== undefined;
  const database = `contents_bench_${isKept ? label : process.pid}`;
  if (name === 'sqlite') {
    const folder = join(tmpdir(), database);
    try {
      return await work(`sqlite:${join(folder, 'bench.sqlite')}`);
    } finally {
      if (!isKept) rmSync(folder, { recursive: true, force: true });
    }
  }
  const server = new Sequelize(SERVERS[name], { logging: false });
  if (!(await hasDatabase(server, database)))
    await server.query(`CREATE DATABASE ${database}`);
  try {
    await work(
      Object.assign(new URL(SERVERS[name]), { pathname: `/${database}` }).href,
    );
  } finally {
    if (!isKept) await server.query(`DROP DATABASE ${database}`);
    await server.close();
  }
}

/** The same with a connection, which is closed afterwards. */
export const withConnection = (
  name: DatabaseName,
  work: (sequelize: Sequelize) => Promise<void>,
  label?: string,
): Promise<void> =>
  withDatabase(
    name,
    async (url) => {
      const sequelize = new Sequelize(url, { logging: false });
      await work(sequelize).finally(() => sequelize.close());
    },
    label,
  );
