import type { ContentRouterOptions } from '../lib/express';

export const HOST = '127.0.0.1';

/** The example has no users, so it trusts this machine. A real application asks who is signed in. */
export const authorize: ContentRouterOptions['authorize'] = ({ req }) =>
  [HOST, 'localhost'].includes(req.hostname);

/** Everyone who gets in may see every record, so totals and facet counts tell nothing that is hidden. */
export const namedList = { counts: true, nameAttribute: 'name' };

/** How the shop's products are listed, and which records its pickers offer. */
export const shopOptions = {
  lists: { products: namedList },
  references: {
    Brand: { nameAttribute: 'name' },
    Category: { nameAttribute: 'name' },
  },
} satisfies Partial<ContentRouterOptions>;
