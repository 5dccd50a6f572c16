import { contents, typeOf } from './support.js';

const store = contents.attach('Product', {
  fields: {
    title: { format: 'string', required: true },
    variants: {
      format: 'array',
      items: {
        format: 'object',
        children: {
          size: {
            format: 'string',
            required: true,
            rules: { enum: ['S', 'M'] },
          },
          stock: { format: 'number', default: 0 },
          since: 'datetime',
        },
      },
    },
    ringtones: { format: 'object', values: 'string' },
    brand: { format: 'number', references: 'Brand' },
    partners: { format: 'array', references: 'Brand', default: [] },
    isbn: { format: 'string', required: true, when: { title: 'Book' } },
    quotas: {
      format: 'object',
      values: { format: 'object', children: { max: 'number' } },
    },
  },
});
const bag = store.of(1);

typeOf(await bag.get('title')).is<string>();
typeOf(await bag.get('variants')).is<
  { size: 'S' | 'M'; stock: number; since?: Date }[] | undefined
>();
typeOf(await bag.get('variants.0.stock')).is<number | undefined>();
typeOf(await bag.get('ringtones')).is<Record<string, string> | undefined>();
typeOf(await bag.get('ringtones.7')).is<string | undefined>();
typeOf(await bag.get('quotas.api.max')).is<number | undefined>();
typeOf(await bag.increment('variants.0.stock', -1)).is<number>();

await bag.push('variants', { size: 'S', since: '2020-01-01' });
await bag.update({ ringtones: { 7: 'bells' }, 'variants.1.size': 'M' });
await bag.update({ quotas: { api: { max: 1 } } });
await bag.set('ringtones.7', 'bells');
await bag.reset(['ringtones.7', 'variants.0']);
await bag.replace(await bag.all());

typeOf(await bag.get('isbn')).is<string | undefined>();
const filter = {
  'variants.size': 'M',
  'ringtones.7': 'bells',
  'quotas.api.max': 1,
};
const [plain] = await store.findNested({
  filter: { ...filter, 'variants.stock': 0 },
});
typeOf(plain.content.brand).is<number | undefined>();
const [{ content }] = await store.findNested({ expand: ['brand', 'partners'] });
typeOf(content.brand?.name).isAny();
typeOf(content.partners[0]?.name).isAny();
typeOf(content.title).is<string>();

// @ts-expect-error it refers to nothing
await store.findNested({ expand: ['title'] });
// @ts-expect-error the path of a filter has no index
await store.findNested({ filter: { 'variants.0.size': 'M' } });
// @ts-expect-error an item needs its size
await bag.push('variants', { stock: 1 });
// @ts-expect-error no such size
await bag.set('variants.0.size', 'XL');
// @ts-expect-error the path of a value has an index
await bag.get('variants.size');
// @ts-expect-error the values are strings
await bag.update({ ringtones: { 7: 7 } });
