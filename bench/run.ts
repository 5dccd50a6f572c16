// The benchmark. BENCH_DATABASES and BENCH_PARTS choose what it runs; docs/reference/performance.md has the method.
import { cpus } from 'node:os';
import mapKeys from 'lodash/mapKeys';
import mean from 'lodash/mean';
import {
  analyze,
  databaseNames,
  withConnection,
  withSql,
  type DatabaseName,
} from './databases';
import { measureEdits } from './edits';
import { measureHistory } from './history';
import { measureInheritance } from './inheritance';
import { measureKeys, measureLoading } from './keys';
import { compareQueries, EACH, HALF } from './lists/contests';
import { garments } from './lists/garments';
import { fillByCopying, GIN_INDEX, turnOffAutovacuum } from './lists/postgres';
import { buildOtherPages, shop } from './lists/shop';
import { defineTables, fill, type Tables } from './lists/tables';
import { tickets } from './lists/tickets';
import type { Workload } from './lists/workload';
import { markdownTables, Report } from './report';

// ts-node's source maps would slow down each stack trace that Sequelize takes.
delete (Error as Partial<ErrorConstructor>).prepareStackTrace;

const OWNERS = Number(process.env.BENCH_OWNERS ?? 100_000);

const KEYS_TABLE = 'Work';
const POSTGRES_TABLE = 'The shop on PostgreSQL';

type Part = (name: DatabaseName) => Promise<void>;

const geometricMean = (ratios: number[]): number =>
  Math.exp(mean(ratios.map(Math.log)));

/** Hands `work` a workload's tables, which may be empty or kept from an earlier run. */
function withTables(
  name: DatabaseName,
  workload: Workload,
  work: (tables: Tables) => Promise<unknown>,
  { owners = OWNERS, label = workload.name } = {},
): Promise<void> {
  return withConnection(
    name,
    async (sequelize) => {
      const tables = defineTables(sequelize, workload, owners);
      await sequelize.sync();
      await work(tables);
    },
    `${label}_${owners}`,
  );
}

const onFilled =
  (workload: Workload, work: (tables: Tables) => Promise<unknown>): Part =>
  (name) =>
    withTables(name, workload, async (tables) => {
      if (await fill(tables)) await analyze(tables.sequelize, name);
      await work(tables);
    });

async function compareWorkload(tables: Tables, title: string): Promise<void> {
  const { lists, summaries, screens } = tables.workload;
  const report = Report.of(title, tables.name);
  const ratios = await compareQueries(tables, lists(OWNERS), report, {
    target: EACH,
  });
  const others = await compareQueries(tables, summaries, report, {
    target: EACH,
  });
  const pages = await compareQueries(
    tables,
    mapKeys(screens, (_calls, page) => `A whole page: ${page}`),
    report,
    { target: HALF },
  );
  const summary = Report.of(
    `At ${OWNERS.toLocaleString('en')} owners`,
    tables.name,
  );
  summary.ratio(
    `${title}: geometric mean of ${ratios.length} list queries`,
    geometricMean(ratios),
    HALF,
  );
  summary.ratio(
    `${title}: worst query, facet or sum`,
    Math.max(...ratios, ...others),
  );
  summary.ratio(`${title}: worst whole page`, Math.max(...pages));
}

/** The shop's list queries in one column of the table for PostgreSQL. They have no targets. */
async function compareState(
  tables: Tables,
  column: string,
  byContainment = false,
): Promise<void> {
  const report = new Report(POSTGRES_TABLE, column);
  const lists = shop.lists(tables.owners);
  const ratios = await compareQueries(tables, lists, report, { byContainment });
  report.ratio('Geometric mean', geometricMean(ratios));
}

const PARTS: Record<string, Part> = {
  shop: onFilled(shop, (tables) => compareWorkload(tables, 'Shop')),
  tickets: onFilled(tickets, (tables) => compareWorkload(tables, 'Tickets')),
  paging: onFilled(shop, (tables) =>
    compareQueries(
      tables,
      buildOtherPages(OWNERS),
      Report.of('Other pages', tables.name),
    ),
  ),
  items: onFilled(garments, (tables) =>
    compareQueries(
      tables,
      garments.lists(OWNERS),
      Report.of('Filters inside a list', tables.name),
      { target: { atMost: 2 } },
    ),
  ),
  keys: onFilled(shop, (tables) =>
    measureKeys(tables, Report.of(KEYS_TABLE, tables.name)),
  ),
  loading: (name) =>
    withConnection(name, (sequelize) =>
      measureLoading(
        defineTables(sequelize, shop, OWNERS),
        Report.of(KEYS_TABLE, name),
      ),
    ),
  inheritance: (name) =>
    withConnection(
      name,
      (sequelize) =>
        measureInheritance(
          sequelize,
          OWNERS,
          Report.of('With parents, against none', name),
        ),
      `inheritance_${OWNERS}`,
    ),
  history: (name) =>
    withConnection(name, (sequelize) =>
      measureHistory(sequelize, Report.of(KEYS_TABLE, name)),
    ),
  edits: (name) =>
    withConnection(name, (sequelize) => measureEdits(sequelize, name)),
};

const POSTGRES_PARTS: Record<string, Part> = {
  gin: onFilled(shop, (tables) =>
    withSql(tables.sequelize, GIN_INDEX, () =>
      compareState(tables, 'JSONB with a GIN index', true),
    ),
  ),
  unanalysed: (name) =>
    withTables(
      name,
      shop,
      async (tables) => {
        await turnOffAutovacuum(tables);
        await fill(tables);
        await compareState(tables, 'Never analysed or vacuumed');
      },
      { label: 'unanalysed' },
    ),
  large: (name) =>
    withTables(
      name,
      shop,
      async (tables) => {
        if (await fillByCopying(tables)) await analyze(tables.sequelize, name);
        const owners = tables.owners.toLocaleString('en');
        await compareState(tables, `${owners} owners`);
      },
      { owners: OWNERS * 10, label: 'large' },
    ),
};

async function main(): Promise<void> {
  const all = { ...PARTS, ...POSTGRES_PARTS };
  const parts = process.env.BENCH_PARTS?.split(',') ?? Object.keys(all);
  if (!parts.every((part) => Object.hasOwn(all, part)))
    throw new Error(`BENCH_PARTS takes some of ${Object.keys(all)}`);
  console.log(
    `Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}`,
  );
  for (const part of parts) {
    for (const name of databaseNames) {
      if (part in POSTGRES_PARTS && name !== 'postgres') continue;
      const start = performance.now();
      console.log(`\n${part} on ${name}: ours / baseline, medians`);
      // One part's failure must not cost the results of a long run.
      await all[part](name).catch((error: unknown) => {
        console.error(error);
        process.exitCode = 1;
      });
      console.log(`(${Math.round((performance.now() - start) / 1000)} s)`);
    }
  }
  console.log(`\n${markdownTables()}`);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exit(1);
});
