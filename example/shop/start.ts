import { Op, Sequelize } from 'sequelize';
import { ContentOp } from '../../lib';
import { setUp } from '../setup';
import { run, show } from '../terminal';
import config from './config';
import { defineShop } from './shop';

setUp(__dirname);
const { sequelize, Brand, products } = defineShop(
  config.url ? new Sequelize(config.url, config) : new Sequelize(config),
);

async function showShop(): Promise<void> {
  const filter = {
    variants: {
      [ContentOp.some]: { size: 'M', colour: 'red', stock: { [Op.gt]: 0 } },
    },
  };
  const [cheapest] = await products.findNested({
    filter,
    sort: [['price', 'ASC']],
    expand: ['brand'],
    limit: 1,
  });
  show(
    `The cheapest of ${await products.count({ filter })} products that are in stock in red and M:`,
    cheapest,
  );
  show(
    'Facets of the whole shop:',
    await products.facets(['variants.size', 'power']),
  );

  const found = await products.findNested({
    filter: { sku: ['SKU-00002', 'SKU-00003'] },
    sort: [['sku', 'ASC']],
  });
  const [lamp, shirt] = found.map(({ id }) => products.of(id));
  show(
    'The fields of a lamp that runs on mains:',
    Object.keys(await lamp.fields()),
  );

  console.log('\nWhat the shop refuses:');
  for (const attempt of [
    () => shirt.set('sku', 'SKU-00001'),
    () => shirt.set('brand', 0),
    () => shirt.set('isbn', '9780000000000'),
    () => shirt.increment('variants.0.stock', -100),
    () => lamp.set('power', 'battery'),
    () => Brand.destroy({ where: { name: 'Acme' } }),
  ])
    await attempt().catch(({ code, message }) =>
      console.log(`${code}: ${message}`),
    );
}

run(sequelize, showShop);
