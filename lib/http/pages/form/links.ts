// The addresses and titles of an owner's pages.
import { buildUrl } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import { loadOwnerLabel } from '../../services/owner-labels';
import { storeLink } from '../render';
import type { Link } from '../render';

export const formUrl = (call: StoreCall, id: string | undefined): string =>
  buildUrl(call, '_ui', call.name, id);

export const historyUrl = (call: StoreCall, id: string | undefined): string =>
  `${formUrl(call, id)}?history`;

export async function formTitle(
  call: StoreCall,
  id: string | undefined,
): Promise<string> {
  const store = storeLink(call).label;
  if (id === undefined) return store;
  const label = await loadOwnerLabel(call, id);
  return label === id ? `${store}: ${id}` : label;
}

/** The way back to the list, for those who may open it. */
export const listTrail = async (
  call: StoreCall,
  id: string | undefined,
): Promise<Link[]> =>
  id !== undefined && (await call.may('list').allows())
    ? [storeLink(call)]
    : [];
