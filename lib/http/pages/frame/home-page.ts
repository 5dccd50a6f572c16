import type { StoreCall, Exchange } from '../../request/store-call';
import { createForbiddenError } from '../../request/http-errors';
import {
  buildEditorLinks,
  getHomeLink,
  sendPage,
  getStoreLink,
} from './send-page';
import { render } from './render';
import { getTranslator } from '../text/translate';

/** Sends the home page, which lists the stores that the caller can open. */
export async function sendHome(
  exchange: Exchange,
  calls: StoreCall[],
): Promise<void> {
  const t = getTranslator(exchange);
  const stores = [];
  for (const call of calls) {
    const { label, url } = getStoreLink(call);
    const mayOpen = await call.may(call.bag ? 'read' : 'list').allows();
    const links = await buildEditorLinks(call);
    const kind = t(call.bag ? 'Settings' : 'Records');
    if (mayOpen || links.length > 0)
      stores.push({ label, kind, links, url: mayOpen && url });
  }
  if (stores.length === 0) throw createForbiddenError();
  sendPage(exchange, {
    title: getHomeLink(exchange).label,
    content: render(exchange, 'frame/home', { stores }),
  });
}
