import type { StoreCall, Exchange } from '../request/store-call';
import { forbidden } from '../request/http-errors';
import { editorLinks, homeLink, sendPage, storeLink } from './render';
import { render } from './templates';
import { translator } from './words';

/** The stores that the caller can open. */
export async function sendHome(
  exchange: Exchange,
  calls: StoreCall[],
): Promise<void> {
  const t = translator(exchange);
  const stores = [];
  for (const call of calls) {
    const { label, url } = storeLink(call);
    const mayOpen = await call.may(call.bag ? 'read' : 'list').allows();
    const links = await editorLinks(call);
    const kind = t(call.bag ? 'Settings' : 'Records');
    if (mayOpen || links.length > 0)
      stores.push({ label, kind, links, url: mayOpen && url });
  }
  if (stores.length === 0) throw forbidden();
  sendPage(exchange, {
    title: homeLink(exchange).label,
    content: render(exchange, 'frame/home', { stores }),
  });
}
