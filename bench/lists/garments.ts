import range from 'lodash/range';
import { Op } from 'sequelize';
import { ContentOp, type Filter } from '../../lib';
import { pick, createRandom, type Workload } from './workload';

const children = {
  sku: 'string',
  size: 'string',
  colour: 'string',
  stock: 'number',
} as const;

const some = (item: object): Filter => ({
  variants: { [ContentOp.some]: item },
});

const FILTERS = {
  'any item of one size': some({ size: 'M' }),
  'one item of a size and a colour': some({ size: 'M', colour: 'colour 3' }),
  'one item of a size that is low in stock': some({
    size: 'M',
    stock: { [Op.lte]: 4 },
  }),
  'any item that is low in stock': some({ stock: { [Op.lte]: 4 } }),
  'one item by its SKU': some({ sku: '77-1' }),
};

/** Products with one to five variants, which are the items of a list of objects. */
export const garments: Workload = {
  name: 'garments',
  fields: {
    title: 'string',
    price: 'number',
    variants: { format: 'array', items: { format: 'object', children } },
  },
  buildContent(id) {
    const random = createRandom(id);
    const variants = range(1 + (id % 5)).map((index) => ({
      sku: `${id}-${index}`,
      size: pick(random, ['XS', 'S', 'M', 'L', 'XL']),
      colour: `colour ${Math.floor(random() * 12)}`,
      stock: Math.floor(random() * 50),
    }));
    return {
      title: `Garment ${id}`,
      price: Math.floor(random() * 500),
      variants,
    };
  },
  lists: () =>
    Object.fromEntries(
      Object.entries(FILTERS).flatMap(([title, filter]) =>
        (['count', 'page'] as const).map((call) => [
          `A ${call}: ${title}`,
          { call, filter },
        ]),
      ),
    ),
  summaries: {},
  screens: {},
};
