import { DataTypes } from 'sequelize';
import { createContents } from '../../lib/index';

export const LIST_OPTIONS = {
  lists: { products: { counts: true, nameAttribute: 'name' } },
  references: { Brand: { nameAttribute: 'name' } },
};

/** Four products, with a field of each kind that a list treats in its own way. */
export async function openProducts(database) {
  const sequelize = await database.open();
  const [Product, Brand] = ['Product', 'Brand'].map((model) =>
    sequelize.define(model, { name: DataTypes.STRING }, { timestamps: false }),
  );
  const contents = createContents(sequelize);
  const products = contents.attach(Product, {
    history: true,
    fields: {
      note: 'string',
      size: {
        format: 'string',
        rules: { enum: ['s', 'm', 'l'] },
        ui: { labels: { s: 'Small', m: 'Medium', l: 'Large' } },
      },
      price: { format: 'string', cast: 'decimal', ui: { unit: '€' } },
      brand: { format: 'number', references: 'Brand' },
      listed: 'datetime',
      tags: 'array',
      variants: {
        format: 'array',
        items: {
          format: 'object',
          children: {
            colour: { format: 'string', rules: { enum: ['red', 'blue'] } },
            stock: 'number',
          },
        },
      },
      titles: { format: 'object', values: 'string' },
      pin: { format: 'string', hidden: true },
    },
  });
  for (const model of [Product, Brand]) await model.sync();
  await contents.migrate();
  const named = (...names) => names.map((name) => ({ name }));
  await Brand.bulkCreate(named('Acme', 'Zenith'));
  await Product.bulkCreate(named('mug', 'Lamp', 'Vase', '=1+1'));
  // In Berlin the clocks change on 31 March 2024. The times are that day's last, the next day's first, and its first.
  await products.setMany([
    [
      1,
      {
        note: 'Red <b>clay</b>',
        size: 's',
        price: '9.50',
        brand: 1,
        listed: '2024-03-31T21:59:59.999Z',
        tags: ['new', 'sale'],
        variants: [
          { colour: 'red', stock: 0 },
          { colour: 'blue', stock: 5 },
        ],
        titles: { de: 'Becher' },
        pin: 'opensesame',
      },
    ],
    [
      2,
      {
        note: '@SUM(A1);-2',
        size: 'l',
        price: '120',
        brand: 1,
        listed: '2024-03-31T22:00:00Z',
        tags: ['new'],
        variants: [
          { colour: 'red', stock: 3 },
          { colour: 'blue', stock: 0 },
        ],
      },
    ],
    [
      3,
      {
        note: '00123',
        size: 's',
        price: '-2',
        brand: 2,
        listed: '2024-03-30T23:00:00Z',
      },
    ],
  ]);
  return { sequelize, contents, Product, Brand, products };
}
