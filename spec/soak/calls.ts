// The calls that the soak makes, and what each should do, with none of the library's code.
import omit from 'lodash/omit';
import range from 'lodash/range';
import { seeded } from '../races/support/random';

/** Most single calls go to this many owners, so that they race. These also compete for fewer unique values. */
export const HOT_OWNERS = 16;
const CONTESTED_SKUS = 12;
/** References go to a window of this many brands, which moves on as its oldest is destroyed. */
const BRAND_WINDOW = 200;
export const BRANDS = 5000;

/** The errors that racing calls are meant to meet: a value that is taken, and a brand that is gone. */
export const isExpected = ({ error, message }) =>
  error === 'NOT_UNIQUE' ||
  (error === 'INVALID_VALUE' && message.includes('existing Brand'));

/** Gives a function that makes up the next call. `revisions` has a revision that each owner is known to have reached. */
export function planner({ seed, owners, batch }, revisions) {
  const { below, pick } = seeded(seed);
  let oldestBrand = 1;
  const hotOwner = () => 1 + below(HOT_OWNERS);
  const contestedSku = () => `contested-${below(CONTESTED_SKUS)}`;
  const liveBrand = () => oldestBrand + 20 + below(BRAND_WINDOW);
  // This one is being destroyed, is about to be, or has just been.
  const doomedBrand = () => Math.max(1, oldestBrand - 1 + below(2));

  function setMany(number) {
    const first = HOT_OWNERS + 1 + below(owners - HOT_OWNERS - batch + 1);
    const brand = liveBrand();
    const entries = range(first, first + batch).map((id) => {
      const extras = [
        { sku: `${number}-${id}` },
        { brand },
        { title: `batch ${number}` },
        { tags: [`batch ${number}`, `owner ${id}`] },
      ];
      return [id, { stamp: number, ...extras[(number + id) % 20] }];
    });
    // A clash here must undo the whole batch.
    if (below(20) === 0)
      entries.push([hotOwner(), { stamp: number, sku: contestedSku() }]);
    return { method: 'setMany', args: [entries] };
  }

  function single(number) {
    if (below(200) === 0 && oldestBrand < BRANDS - 2 * BRAND_WINDOW)
      return { method: 'destroyBrand', args: [oldestBrand++] };
    const id = below(4) > 0 ? hotOwner() : 1 + below(owners);
    const sku = id <= HOT_OWNERS ? contestedSku() : `${number}-${id}`;
    const [method, ...args] = pick([
      ['set', 'title', `title ${number}`],
      ['set', 'sku', sku],
      ['set', 'brand', doomedBrand()],
      ['update', { stamp: number, sku, brand: liveBrand() }],
      ['update', { stamp: number, title: `title ${number}` }],
      ['increment', 'count', 1 + below(9)],
      ['push', 'tags', `a tag that call number ${number} added`],
      ['modify', 1 + below(9)],
      ['restore', Math.max(0, (revisions.get(id) ?? 0) - below(5))],
      ['reset', pick(['sku', 'sku', 'tags', 'brand'])],
    ]);
    return { method, id, args };
  }

  return (number, isBatch) => ({
    number,
    ...(isBatch ? setMany : single)(number),
  });
}

/** The owners that a call names. */
export const listOwners = ({ method, id, args }) =>
  method === 'setMany' ? args[0].map(([owner]) => owner) : id ? [id] : [];

/** What a call makes of an owner's content. `states` has that content at each revision so far. */
export function contentAfter({ method, args }, id, states) {
  const content = states.at(-1);
  const { count = 0, tags = [] } = content;
  switch (method) {
    case 'set':
      return { ...content, [args[0]]: args[1] };
    case 'update':
      return { ...content, ...args[0] };
    case 'setMany':
      return { ...content, ...args[0].find(([owner]) => owner === id)?.[1] };
    case 'increment':
      return { ...content, count: count + args[1] };
    case 'push':
      return { ...content, tags: [...tags, args[1]] };
    case 'modify':
      return {
        ...content,
        count: count + args[0],
        title: `${count + args[0]} in stock`,
      };
    case 'restore':
      return states[args[0]];
    case 'reset':
      return omit(content, args[0]);
    case 'destroyBrand':
      return content.brand === args[0] ? omit(content, 'brand') : content;
  }
}
