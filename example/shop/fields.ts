import type { Fields } from '../../lib';

/** The ids of the rows of `categories`. */
export const CATEGORY = { clothing: 1, books: 2, lamps: 3 } as const;

export const SIZES = ['S', 'M', 'L', 'XL'] as const;
export const COLOURS = ['black', 'blue', 'green', 'red', 'white'] as const;

export const productFields = {
  sku: { format: 'string', required: true, unique: true, displayName: 'SKU' },
  price: {
    format: 'string',
    cast: 'decimal',
    required: true,
    rules: { minimum: 0 },
  },
  // It is required, so a brand can't be destroyed while it has products.
  brand: { format: 'number', references: 'Brand', required: true },
  accessories: { format: 'array', items: 'number', references: 'Product' },
  names: {
    format: 'object',
    values: 'string',
    description: 'The name in each language',
  },
  variants: {
    format: 'array',
    required: true,
    when: { category_id: CATEGORY.clothing },
    items: {
      format: 'object',
      children: {
        size: { format: 'string', required: true, rules: { enum: SIZES } },
        colour: {
          format: 'string',
          default: 'black',
          rules: { enum: COLOURS },
        },
        stock: {
          format: 'number',
          default: 0,
          rules: { type: 'integer', minimum: 0 },
        },
      },
    },
  },
  isbn: {
    format: 'string',
    required: true,
    unique: true,
    when: { category_id: CATEGORY.books },
  },
  power: {
    format: 'string',
    default: 'mains',
    rules: { enum: ['mains', 'battery'] },
    when: { category_id: CATEGORY.lamps },
  },
  battery_hours: {
    format: 'number',
    required: true,
    when: { power: 'battery' },
  },
} as const satisfies Fields;
