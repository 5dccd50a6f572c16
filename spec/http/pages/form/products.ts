import { DataTypes, Op } from 'sequelize';
import { createContents } from '../../../../lib';
import { NESTED_FIELDS } from './fields';

const FIELDS = {
  title: 'string',
  kind: { format: 'string', rules: { enum: ['book', 'mug', 'lamp'] } },
  isbn: { format: 'string', required: true, when: { kind: 'book' } },
  signed: { format: 'boolean', when: { kind: 'book' } },
  signer: { format: 'string', when: { signed: true } },
  volts: { format: 'number', when: { kind: 'lamp', category: 1 } },
  wheels: { format: 'number', when: { kind: 'lamp', category: 2 } },
  launch: 'datetime',
  brand: { format: 'number', references: 'Brand' },
  partners: { format: 'array', items: 'number', references: 'Brand' },
  ...NESTED_FIELDS,
};

/** One product with a history, and 26 brands. The router's `options` withhold the last brand. */
export async function openProducts(database) {
  const sequelize = await database.open();
  const Brand = sequelize.define('Brand', { name: DataTypes.STRING });
  const Product = sequelize.define('Product', { category: DataTypes.INTEGER });
  const contents = createContents(sequelize);
  const products = contents.attach(Product, { fields: FIELDS, history: true });
  await Brand.sync();
  await Product.sync();
  await contents.migrate();
  const names = Array.from(
    { length: 24 },
    (_, n) => `Brand ${String(n + 2).padStart(2, '0')}`,
  );
  await Brand.bulkCreate(
    ['<b>Zenith', ...names, 'Withheld'].map((name) => ({ name })),
  );
  await Product.create({ category: 1 });
  const where = () => ({ name: { [Op.ne]: 'Withheld' } });
  const options = { references: { Brand: { nameAttribute: 'name', where } } };
  return { products, bag: products.of(1), options };
}
