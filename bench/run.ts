// The benchmark. BENCH_DATABASES and BENCH_PARTS choose what it runs; docs/performance.md has the method.
import { cpus } from 'node:os';
import type { Sequelize } from 'sequelize';
import { measureBasics } from './basics';
import {
  analyze,
  databaseNames,
  withConnection,
  type DatabaseName,
} from './databases';
import { measureEdits } from './edits';
import { compareLists } from './lists/contests';
import { shop } from './lists/shop';
import { defineTables, fill } from './lists/tables';
import { tickets } from './lists/tickets';
import type { Workload } from './lists/workload';

// ts-node's source maps would slow down each stack trace that Sequelize takes.
delete (Error as Partial<ErrorConstructor>).prepareStackTrace;

const OWNERS = Number(process.env.BENCH_OWNERS ?? 100_000);

type Part = (sequelize: Sequelize, name: DatabaseName) => Promise<void>;

const listsOf =
  (workload: Workload, hasExtras = false): Part =>
  async (sequelize, name) => {
    const tables = defineTables(sequelize, workload);
    const isExtra = hasExtras && name === 'postgres';
    await sequelize.sync();
    for (const table of isExtra
      ? ['contents', workload.name, tables.Json.tableName]
      : [])
      await sequelize.query(
        `ALTER TABLE ${table} SET (autovacuum_enabled = off)`,
      );
    await fill(tables, OWNERS);
    if (isExtra) {
      console.log('Before the tables have ever been analysed or vacuumed:');
      await compareLists(tables, name, OWNERS, { onlyLists: true });
      console.log('Afterwards:');
    }
    await analyze(sequelize, name);
    await compareLists(tables, name, OWNERS);
    if (!isExtra) return;
    await sequelize.query(
      `CREATE INDEX ON ${tables.Json.tableName} USING gin (content jsonb_path_ops)`,
    );
    console.log('With a GIN index on the JSONB column:');
    await compareLists(tables, name, OWNERS, {
      onlyLists: true,
      byContainment: true,
    });
  };

const PARTS: Record<string, Part> = {
  shop: listsOf(shop, OWNERS === 100_000),
  tickets: listsOf(tickets),
  basics: measureBasics,
  edits: measureEdits,
};

async function main(): Promise<void> {
  const parts = process.env.BENCH_PARTS?.split(',') ?? Object.keys(PARTS);
  if (!parts.every((part) => Object.hasOwn(PARTS, part)))
    throw new Error(`BENCH_PARTS takes some of ${Object.keys(PARTS)}`);
  console.log(
    `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}`,
  );
  for (const part of parts) {
    for (const name of databaseNames) {
      await withConnection(name, async (sequelize) => {
        console.log(
          `\n${part} on ${name} ${await sequelize.databaseVersion()}: ours / baseline, medians`,
        );
        await PARTS[part](sequelize, name);
      });
    }
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exit(1);
});
