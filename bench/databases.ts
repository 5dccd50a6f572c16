import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { QueryTypes, Sequelize } from 'sequelize';

const DATABASE = `contents_bench_${process.pid}`;
const SERVERS = {
  postgres:
    process.env.TEST_POSTGRES_URL ??
    'postgres://postgres@127.0.0.1:5432/postgres',
  mariadb:
    process.env.TEST_MARIADB_URL ?? 'mariadb://root@127.0.0.1:3306/mysql',
  mysql: process.env.TEST_MYSQL_URL ?? 'mysql://contents@127.0.0.1:33306/mysql',
};

export type DatabaseName = 'sqlite' | keyof typeof SERVERS;

export const databaseNames = (
  process.env.BENCH_DATABASES ?? 'sqlite,postgres,mariadb,mysql'
).split(',') as DatabaseName[];

const innoDbBytes = (tables: string): string =>
  `SELECT SUM(data_length + index_length) AS bytes FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name IN (${tables})`;

/** What the baselines need to know of each database. */
export const SQL = {
  sqlite: {
    price: `json_extract(content, '$.price')`,
    index: [
      `CREATE INDEX json_price ON json_products (json_extract(content, '$.price'))`,
    ],
    bytes: (tables: string): string =>
      `SELECT SUM(pgsize) AS bytes FROM dbstat WHERE name IN (SELECT name FROM sqlite_master WHERE tbl_name IN (${tables}))`,
  },
  postgres: {
    price: `(content->>'price')::numeric`,
    index: [
      `CREATE INDEX json_price ON json_products (((content->>'price')::numeric))`,
    ],
    bytes: (tables: string): string =>
      `SELECT SUM(pg_total_relation_size(oid)) AS bytes FROM pg_class WHERE relname IN (${tables})`,
  },
  mariadb: {
    price: `CAST(JSON_VALUE(content, '$.price') AS DOUBLE)`,
    // Such an index is used only when a query names its column.
    indexedPrice: 'price',
    index: [
      `ALTER TABLE json_products ADD price DOUBLE AS (JSON_VALUE(content, '$.price')) VIRTUAL`,
      'CREATE INDEX json_price ON json_products (price)',
    ],
    bytes: innoDbBytes,
  },
  mysql: {
    price: `CAST(content->'$.price' AS DOUBLE)`,
    indexedPrice: 'price',
    index: [
      `ALTER TABLE json_products ADD price DOUBLE AS (content->'$.price') VIRTUAL`,
      'CREATE INDEX json_price ON json_products (price)',
    ],
    bytes: innoDbBytes,
  },
};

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

/** Hands `work` the URL of a new database, and removes it afterwards. */
export async function withDatabase(
  name: DatabaseName,
  work: (url: string) => Promise<void>,
): Promise<void> {
  if (name === 'sqlite') {
    const folder = mkdtempSync(join(tmpdir(), 'contents-bench-'));
    return work(`sqlite:${join(folder, 'bench.sqlite')}`).finally(() =>
      rmSync(folder, { recursive: true }),
    );
  }
  const server = new Sequelize(SERVERS[name], { logging: false });
  await server.query(`CREATE DATABASE ${DATABASE}`);
  try {
    await work(
      Object.assign(new URL(SERVERS[name]), { pathname: `/${DATABASE}` }).href,
    );
  } finally {
    await server.query(`DROP DATABASE ${DATABASE}`);
    await server.close();
  }
}

/** The same with a connection, which is closed afterwards. */
export const withConnection = (
  name: DatabaseName,
  work: (sequelize: Sequelize) => Promise<void>,
): Promise<void> =>
  withDatabase(name, async (url) => {
    const sequelize = new Sequelize(url, { logging: false });
    await work(sequelize).finally(() => sequelize.close());
  });
