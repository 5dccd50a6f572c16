// These functions give the addresses and titles of an owner's pages.
import { buildUrl } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import { loadOwnerLabel } from '../../services/owner-labels';
import { getStoreLink } from '../frame/send-page';
import type { Link } from '../frame/send-page';

export const getFormUrl = (call: StoreCall, id: string | undefined): string =>
  buildUrl(call, '_ui', call.name, id);

export const getHistoryUrl = (
  call: StoreCall,
  id: string | undefined,
): string => `${getFormUrl(call, id)}?history`;

export async function loadFormTitle(
  call: StoreCall,
  id: string | undefined,
): Promise<string> {
  const store = getStoreLink(call).label;
  if (id === undefined) return store;
  const label = await loadOwnerLabel(call, id);
  return label === id ? `${store}: ${id}` : label;
}

/** Builds the link back to the list, for those who may open it. */
export const buildListTrail = async (
  call: StoreCall,
  id: string | undefined,
): Promise<Link[]> =>
  id !== undefined && (await call.may('list').allows())
    ? [getStoreLink(call)]
    : [];
