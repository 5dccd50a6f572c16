import { Op } from 'sequelize';
import {
  pick,
  createRandom,
  buildScreen,
  skewed,
  type Query,
  type Workload,
} from './workload';

const words = (text: string): string[] => text.split(' ');
const COLOURS = words(
  'black white grey blue red green brown beige pink yellow orange purple',
);
const SIZES = words('XS S M L XL XXL');
const STYLES = words('Classic Modern Rustic Compact Folding Padded Slim Tall');
const MATERIALS = words('oak steel glass wool linen walnut bamboo stone cork');
const THINGS = words('chair table lamp shelf desk mug rug stool bench mirror');

const broad = {
  category: 'category 0',
  colour: ['white', 'grey'],
  in_stock: true,
  price: { [Op.between]: [10, 200] },
};
const byPrice = { call: 'page', sort: [['price', 'ASC']] } satisfies Query;
const SIDEBAR = ['brand', 'colour', 'size', 'origin'];

/** Products with 20 values each, whose fields are independent of each other. */
export const shop: Workload = {
  name: 'shop',
  fields: {
    sku: 'string',
    title: 'string',
    summary: 'string',
    category: 'string',
    brand: 'string',
    origin: 'string',
    colour: 'string',
    size: 'string',
    material: 'string',
    status: { format: 'string', default: 'live' },
    in_stock: 'boolean',
    fragile: 'boolean',
    price: 'number',
    rating: 'number',
    stock: 'number',
    weight: 'number',
    width: 'number',
    released: 'datetime',
    tags: 'array',
  },

  buildContent(id) {
    const random = createRandom(id);
    const material = pick(random, MATERIALS);
    return {
      sku: `SKU-${id}`,
      title: `${pick(random, STYLES)} ${material} ${pick(random, THINGS)} ${id % 977}`,
      summary: `A sturdy piece for any room, from series ${id % 613}.`,
      category: `category ${skewed(random, 50)}`,
      brand: `brand ${skewed(random, 500)}`,
      origin: `origin ${skewed(random, 40)}`,
      colour: COLOURS[skewed(random, COLOURS.length)],
      size: pick(random, SIZES),
      material,
      ...(random() < 0.1 && { status: 'draft' }),
      in_stock: random() < 0.8,
      fragile: random() < 0.3,
      price: Math.round(2 ** (random() * 10) * 100) / 100,
      rating: (10 + Math.floor(random() * 41)) / 10,
      stock: Math.floor(random() * 50),
      weight: Math.floor(random() * 3000) / 4,
      width: Math.floor(random() * 200),
      released: new Date(Date.UTC(2020, 0, 1) + id * 600_000),
      tags: [pick(random, ['new', 'sale', 'classic']), `line ${id % 30}`],
    };
  },

  lists: (owners) => ({
    'Category, two colours, in stock and a price range, by price': {
      ...byPrice,
      filter: broad,
    },
    'The count of the same': { call: 'count', filter: broad },
    'The same with no sort': { call: 'page', filter: broad },
    'A rare brand and two broad conditions, by price': {
      ...byPrice,
      filter: { brand: 'brand 120', in_stock: true, rating: { [Op.gte]: 2 } },
    },
    'Count those in stock': { call: 'count', filter: { in_stock: true } },
    'Count those whose status is the default': {
      call: 'count',
      filter: { status: 'live' },
    },
    "A condition on the owner's own column, by price": {
      ...byPrice,
      where: { shelf: 7 },
    },
    'By size, then price': {
      call: 'page',
      sort: [
        ['size', 'ASC'],
        ['price', 'ASC'],
      ],
    },
    'By price, a quarter of the way down': {
      ...byPrice,
      offset: Math.floor(owners / 4),
    },
    'A substring of the title': {
      ...byPrice,
      filter: { title: { [Op.substring]: 'walnut lamp' } },
    },
    'By status, which is mostly the default': {
      call: 'page',
      sort: [['status', 'DESC']],
    },
    'By rating': { call: 'page', sort: [['rating', 'DESC']] },
    'A rare brand or a rare origin, by price': {
      ...byPrice,
      filter: { [Op.or]: [{ brand: 'brand 120' }, { origin: 'origin 39' }] },
    },
  }),

  summaries: {
    'A facet of colour, over all': { call: 'facets', paths: ['colour'] },
    'Three facets within a category of 5%': {
      call: 'facets',
      paths: ['brand', 'colour', 'size'],
      filter: { category: 'category 4' },
    },
    'A facet of brand, among those in stock': {
      call: 'facets',
      paths: ['brand'],
      filter: { in_stock: true },
    },
    'The sum of all prices': { call: 'stats', path: 'price' },
    'The sum of prices in the largest category': {
      call: 'stats',
      path: 'price',
      filter: { category: 'category 0' },
    },
  },

  screens: {
    'A category of 5%': buildScreen(
      { filter: { category: 'category 4' } },
      SIDEBAR,
      'price',
    ),
    'The largest category, in stock, in two colours': buildScreen(
      {
        filter: {
          category: 'category 0',
          colour: broad.colour,
          in_stock: true,
        },
      },
      SIDEBAR,
      'price',
    ),
  },
};

/** Pages for the planner's strategies that the shop's own lists don't need. They are no part of its geometric mean. */
export const buildOtherPages = (owners: number): Record<string, Query> => ({
  'No filter and no sort, a quarter of the way down': {
    call: 'page',
    offset: Math.floor(owners / 4),
  },
  'Those in stock, with no sort': { call: 'page', filter: { in_stock: true } },
  "Those in stock, by the owner's own column": {
    call: 'page',
    filter: { in_stock: true },
    sort: [['shelf', 'ASC']],
  },
  'By title, 3,000 down': {
    call: 'page',
    sort: [['title', 'ASC']],
    offset: 3000,
  },
});
