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

const categoryOf = (id: number) => Object.values(CATEGORY)[id % 3];

function contentOf(id: number): PatchOf<Schema<typeof productFields>> {
  const category = categoryOf(id);
  const [en, de] = NAMES[category];
  const common = {
    sku: `SKU-${String(id).padStart(5, '0')}`,
    price: `${5 + ((id * 37) % 95)}.90`,
    brand: 1 + (id % BRANDS.length),
    names: { en: `${en} ${id}`, de: `${de} ${id}` },
    accessories: id % 10 === 0 ? [id - 1, id - 2] : undefined,
  };
  if (category === CATEGORY.books)
    return { ...common, isbn: String(9_780_000_000_000 + id) };
  if (category === CATEGORY.lamps)
    return id % 4 === 0
      ? { ...common, power: 'battery', battery_hours: 4 + (id % 20) }
      : common;
  const variants = SIZES.slice(0, 1 + (id % 4)).map((size, index) => ({
    size,
    colour: COLOURS[(id + index * 2) % COLOURS.length],
    stock: (id * (index + 1)) % 11,
  }));
  return { ...common, variants };
}

/** sequelize-cli runs seeders every time, so this leaves a shop that has products alone. */
export async function up({ sequelize }: QueryInterface): Promise<void> {
  const { contents, Category, Brand, Product, products } =
    defineShop(sequelize);
  await contents.migrate();
  if ((await Product.count()) > 0) return;
  const ids = range(1, PRODUCTS + 1);
  await sequelize.transaction(async (transaction) => {
    await Category.bulkCreate(
      Object.entries(CATEGORY).map(([name, id]) => ({ id, name })),
      { transaction },
    );
    await Brand.bulkCreate(
      BRANDS.map((name, index) => ({ id: index + 1, name })),
      { transaction },
    );
    await Product.bulkCreate(
      ids.map((id) => ({
        id,
        name: `${NAMES[categoryOf(id)][0]} ${id}`,
        category_id: categoryOf(id),
      })),
      { transaction },
    );
    await products.setMany(
      ids.map((id) => [id, contentOf(id)]),
      { transaction },
    );
  });
}

export async function down({ sequelize }: QueryInterface): Promise<void> {
  const { Category, Brand, Product } = defineShop(sequelize);
  for (const model of [Product, Brand, Category])
    await model.destroy({ where: {} });
}
