import { byMethod } from '../call';
import type { Call } from '../call';
import { noRoute } from '../problems';
import { formRoutes } from './form/routes';
import { sendListPage } from './list/page';

/** `/_ui/:store` is a bag's form or a list of owners; `/_ui/:store/:id` is an owner's form. */
export function storePages(call: Call, segments: string[]): Promise<void> {
  if (segments.length > (call.bag ? 0 : 1)) throw noRoute();
  if (call.bag || segments.length === 1)
    return formRoutes(call, segments.at(0));
  return byMethod(call, { GET: () => sendListPage(call) });
}
