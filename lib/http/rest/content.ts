// The routes of a store's content: the list of its owners, one owner, and one path.
import { createNoRouteError } from '../request/http-errors';
import { dispatchByMethod, type StoreCall } from '../request/store-call';
import { sendList } from './list';
import { getContent, type Address } from './read-content';
import { writeContent } from './write-content';

export function parseAddress(call: StoreCall, segments: string[]): Address {
  const [id, path, ...rest] = call.bag ? [undefined, ...segments] : segments;
  if (rest.length > 0 || (!call.bag && id === undefined))
    throw createNoRouteError();
  return { id, path };
}

/** `/:store`, `/:store/:id` and `/:store/:id/:path`; a bag has no `:id`. */
export function routeContent(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (!call.bag && segments.length === 0)
    return dispatchByMethod(call, { GET: () => sendList(call) });
  const address = parseAddress(call, segments);
  return dispatchByMethod(call, {
    GET: () => getContent(call, address),
    PUT: () => writeContent(call, address, 'replace'),
    PATCH: () => writeContent(call, address, 'merge'),
    DELETE: () => writeContent(call, address, 'reset'),
  });
}
