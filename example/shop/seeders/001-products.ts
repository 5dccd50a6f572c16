import range from 'lodash/range';
import type { QueryInterface } from 'sequelize';
import type { PatchOf, Schema } from '../../../lib';
import { CATEGORY, COLOURS, SIZES, type productFields } from '../fields';
import { defineShop } from '../shop';

const PRODUCTS = 3000;
const BRANDS = [
  'Acme',
  'Borealis',
  'Cobalt',
  'Dune',
  'Ember',
  'Fjord',
  'Grove',
];
const NAMES = {
  [CATEGORY.clothing]: ['Shirt', 'Hemd'],
  [CATEGORY.books]: ['Book', 'Buch'],
  [CATEGORY.lamps]: ['Lamp', 'Lampe'],
};

const categoryOf = (number: number) => Object.values(CATEGORY)[number % 3];

/** The content of the product with a number from 1. `keys` are those that the database gave the records. */
function contentOf(
  number: number,
  keys: { brands: number[]; products: number[] },
): PatchOf<Schema<typeof productFields>> {
  const category = categoryOf(number);
  const [en, de] = NAMES[category];
  const common = {
    sku: `SKU-${String(number).padStart(5, '0')}`,
    price: `${5 + ((number * 37) % 95)}.90`,
    brand: keys.brands[number % BRANDS.length],
    names: { en: `${en} ${number}`, de: `${de} ${number}` },
    accessories:
      number % 10 === 0
        ? keys.products.slice(number - 3, number - 1)
        : undefined,
  };
  if (category === CATEGORY.books)
    return { ...common, isbn: String(9_780_000_000_000 + number) };
  if (category === CATEGORY.lamps)
    return number % 4 === 0
      ? { ...common, power: 'battery', battery_hours: 4 + (number % 20) }
      : common;
  const variants = SIZES.slice(0, 1 + (number % 4)).map((size, index) => ({
    size,
    colour: COLOURS[(number + index * 2) % COLOURS.length],
    stock: (number * (index + 1)) % 11,
  }));
  return { ...common, variants };
}

/** sequelize-cli runs seeders every time, so this leaves a shop that has products alone. */
export async function up({ sequelize }: QueryInterface): Promise<void> {
  const { contents, Category, Brand, Product, products } =
    defineShop(sequelize);
  await contents.migrate();
  if ((await Product.count()) > 0) return;
  const numbers = range(1, PRODUCTS + 1);
  await sequelize.transaction(async (transaction) => {
    await Category.bulkCreate(
      Object.entries(CATEGORY).map(([name, id]) => ({ id, name })),
      { transaction },
    );
    await Brand.bulkCreate(
      BRANDS.map((name) => ({ name })),
      { transaction },
    );
    await Product.bulkCreate(
      numbers.map((number) => ({
        name: `${NAMES[categoryOf(number)][0]} ${number}`,
        category_id: categoryOf(number),
      })),
      { transaction },
    );
    const keysOf = async (model: typeof Brand): Promise<number[]> =>
      (await model.findAll({ order: ['id'], transaction })).map((record) =>
        record.getDataValue('id'),
      );
    const keys = {
      brands: await keysOf(Brand),
      products: await keysOf(Product),
    };
    await products.setMany(
      numbers.map((number) => [
        keys.products[number - 1],
        contentOf(number, keys),
      ]),
      { transaction },
    );
  });
}

export async function down({ sequelize }: QueryInterface): Promise<void> {
  const { Category, Brand, Product } = defineShop(sequelize);
  for (const model of [Product, Brand, Category])
    await model.destroy({ where: {} });
}
