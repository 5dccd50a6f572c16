import { Model, Op } from 'sequelize';
import type { InferAttributes, InferCreationAttributes } from 'sequelize';
import { ContentOp, includeContents, toNested } from 'sequelize-contents';
import type {
  Bag,
  ContentBag,
  ContentOf,
  ContentStore,
  Field,
  Fields,
  Filter,
  Nested,
  Schema,
} from 'sequelize-contents';
import { fakeBag } from 'sequelize-contents/testing';
import { contents, sequelize, typeOf } from './support.js';

class Product extends Model<
  InferAttributes<Product>,
  InferCreationAttributes<Product>
> {
  declare name: string;
}
const fields = {
  colour: 'string',
  stock: { format: 'number', default: 0 },
} as const satisfies Fields;
type Shape = Schema<typeof fields>;
type Content = { stock: number; colour?: string };

const products = contents.attach(Product, { fields });
typeOf({} as ContentOf<Shape>).is<Content>();
typeOf(await products.create({ name: 'Mug' })).is<Product>();
typeOf(await products.tenant(1).create({ name: 'Mug' })).is<Product>();
typeOf((await products.findNested())[0].content).is<Content>();
for await (const { content } of products.entries())
  typeOf(content).is<Content>();
contents.attach(sequelize.define('User', {}), { fields }).of(1n);

// The model's own attributes
const [found] = await products.findNested();
typeOf(found.name).is<string>();
typeOf(found.included).isAny();
class Review extends Model {
  declare stars: number;
  declare product?: Product;
}
const [review] = await contents.attach(Review).findNested();
typeOf(review.stars).is<number>();
typeOf(review.product).isAny();
const plainModel = contents.attach(sequelize.define('Note', {}), { fields });
typeOf((await plainModel.findNested())[0].id).isAny();
export const anyStore: ContentStore = products;
export const castName: string | undefined = (await products.fields()).colour
  .cast;

// Parents
const app = contents.settings('app', { fields });
const reviews = contents.attach(Review, { fields, parent: app });
contents.attach(Product, { parent: { store: reviews, key: 'review_id' } });
typeOf((await reviews.of(1).inspect('stock')).value).is<number>();
const inspected = await reviews.of(1).inspect('stock');
if (inspected.source === 'inherited') typeOf(inspected.from.store).is<string>();
// @ts-expect-error a store needs a key
contents.attach(Product, { parent: reviews });

// Filters
declare const built: Filter;
await Product.findAll({ where: await products.where(built) });
await products.findNested({
  where: { name: 'Mug' },
  filter: { stock: { [Op.gt]: 0 }, [Op.or]: [{ colour: 'red' }] },
  sort: [['stock', 'DESC']],
});
await products.count({ filter: { colour: { [ContentOp.stored]: true } } });
// @ts-expect-error no such field
await products.where({ color: 'red' });
// @ts-expect-error no such field
await products.findNested({ filter: { color: 'red' } });

// toNested
const rows = await Product.findAll({ include: includeContents() });
typeOf(rows.map(toNested)).is<Nested[]>();
typeOf(toNested(rows)).is<Nested[]>();
typeOf(toNested(rows[0], { reveal: true })).is<Nested>();
typeOf(toNested(await Product.findOne())).is<Nested | null>();
typeOf((toNested(rows[0]) as Nested<Shape>).content).is<Content>();

// A typed store or bag goes where any is expected, and where its own type is.
export const stores: ContentStore[] = [products, products.of(1).store];
export const bags: ContentBag[] = [products.of(1)];
export const plainBags: Bag[] = [products.of(1), fakeBag({ fields })];
export const typedBags: Bag<Shape>[] = [products.of(1), fakeBag({ fields })];
// @ts-expect-error other fields
export const other: Bag<Shape> = fakeBag({ fields: { stock: 'string' } });

// Another key for the content
const posts = contents.attach(Product, { fields, contentKey: 'extra' });
typeOf((await posts.findNested())[0].extra).is<Content>();
typeOf((await posts.findNested())[0].content).isAny();
await posts.create({ content: 'Text', extra: { stock: 1 } });
// @ts-expect-error not a number
await posts.create({ extra: { stock: 'one' } });
export const keyedStore: ContentStore = posts;
export const keyedBag: ContentBag = posts.of(1);

// Fields of run time
declare const loaded: Fields;
declare const one: Field;
declare const path: string;
const loose: ContentStore = products;
for (const store of [
  loose,
  contents.attach('Thing'),
  contents.attach('Thing', { fields: {} }),
  contents.attach('Thing', { fields: loaded }),
]) {
  typeOf(await store.of(1).get(path)).isAny();
  await store.of(1).set(path, 1);
  await store.of(1).update({ any: { thing: 1 } });
  await store.of(1).push(path, 1);
  await store.of(1).increment(path, '1');
  await store.where({ [path]: 1 });
}
typeOf(await contents.attach(Product).of(1).get('added.later')).isAny();
typeOf(await products.tenant(7).of(1).get('own')).isAny();

const mixed = contents.settings('mixed', {
  fields: {
    ...fields,
    one,
    custom: 'object',
    extra: { format: 'object', children: loaded },
  },
});
typeOf(await mixed.get('stock')).is<number>();
typeOf(await mixed.get('one')).isAny();
typeOf(await mixed.get('custom.any.depth')).isAny();
typeOf(await mixed.get(`extra.${path}`)).isAny();
await mixed.update({ custom: { size: 1 }, 'extra.size': 1, one: null });
await mixed.push('custom.list', 1);
// @ts-expect-error the other paths are still checked
await mixed.get('costum.size');
