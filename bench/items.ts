// Times filters inside a list of objects against the same filters on a JSON column.
// Run it with `npx ts-node bench/items.ts [owners]`.
import range from 'lodash/range';
import { ContentOp, type Filter } from '../lib';
import { analyze, databaseNames, withConnection } from './databases';
import { onJsonColumn } from './lists/json-column';
import { defineTables, fill } from './lists/tables';
import { oneOf, PAGE_SIZE, randomFor, type Workload } from './lists/workload';
import { interleave } from './measure';
import { report } from './report';

const OWNERS = Number(process.argv[2] ?? 100_000);

const children = {
  sku: 'string',
  size: 'string',
  colour: 'string',
  stock: 'number',
} as const;

const garments: Workload = {
  name: 'garments',
  fields: {
    title: 'string',
    price: 'number',
    variants: { format: 'array', items: { format: 'object', children } },
  },
  contentOf(id) {
    const random = randomFor(id);
    const variants = range(1 + (id % 5)).map((index) => ({
      sku: `${id}-${index}`,
      size: oneOf(random, ['XS', 'S', 'M', 'L', 'XL']),
      colour: `colour ${Math.floor(random() * 12)}`,
      stock: Math.floor(random() * 50),
    }));
    return {
      title: `Garment ${id}`,
      price: Math.floor(random() * 500),
      variants,
    };
  },
  lists: () => ({}),
  summaries: {},
  screens: {},
};

const some = (item: object): Filter => ({
  variants: { [ContentOp.some]: item },
});

const FILTERS = {
  'any item of one size': some({ size: 'M' }),
  'one item of a size and a colour': some({ size: 'M', colour: 'colour 3' }),
  'one item by its SKU': some({ sku: '77-1' }),
};

async function main(): Promise<void> {
  for (const name of databaseNames) {
    await withConnection(name, async (sequelize) => {
      const tables = defineTables(sequelize, garments);
      const { store } = tables;
      await sequelize.sync();
      await fill(tables, OWNERS);
      await analyze(sequelize, name);
      const onJson = onJsonColumn(tables, name);
      console.log(`\n${name}, ${OWNERS} owners`);
      for (const [title, filter] of Object.entries(FILTERS)) {
        for (const call of ['count', 'page'] as const) {
          const [ours, baseline] = await interleave(5, [
            () =>
              call === 'count'
                ? store.count({ filter })
                : store.findNested({ filter, limit: PAGE_SIZE }),
            () => onJson({ call, filter }),
          ]);
          report(`A ${call}: ${title}`, ours, baseline, { atMost: 2 });
        }
      }
    });
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
