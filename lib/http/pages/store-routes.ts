import { dispatchByMethod } from '../request/store-call';
import type { StoreCall } from '../request/store-call';
import { createNoRouteError } from '../request/http-errors';
import { routeForm } from './form/routes';
import { sendListPage } from './list/list-page';

/**
 * Routes a store's pages. `/_ui/:store` is a list of owners or a settings bag's form, and `/_ui/:store/:id` is an
 * owner's form.
 */
export function routeStorePages(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (segments.length > (call.bag ? 0 : 1)) throw createNoRouteError();
  if (call.bag || segments.length === 1) return routeForm(call, segments.at(0));
  return dispatchByMethod(call, { GET: () => sendListPage(call) });
}
