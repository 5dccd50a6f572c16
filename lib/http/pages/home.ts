import type { Call, Exchange } from '../call';
import { forbidden } from '../problems';
import { editorLinks, pageOptions, sendPage, storeLink } from './render';
import { render } from './templates';
import { wordsOf } from './words';

/** The stores that the caller can open. */
export async function sendHome(
  exchange: Exchange,
  calls: Call[],
): Promise<void> {
  const say = wordsOf(exchange);
  const stores = [];
  for (const call of calls) {
    const { label, url } = storeLink(call);
    const mayOpen = await call.may(call.bag ? 'read' : 'list').allows();
    const links = await editorLinks(call);
    const kind = say(call.bag ? 'home.settings' : 'home.records');
    if (mayOpen || links.length > 0)
      stores.push({ label, kind, links, url: mayOpen && url });
  }
  if (stores.length === 0) throw forbidden();
  sendPage(exchange, {
    title: pageOptions(exchange).title ?? say('home.title'),
    content: render(exchange, 'frame/home', { stores }),
  });
}
