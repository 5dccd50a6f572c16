// The addresses and titles of an owner's pages.
import { urlOf } from '../../call';
import type { Call } from '../../call';
import { ownerLabel } from '../../labels';
import { storeLink } from '../render';
import type { Link } from '../render';

export const formUrl = (call: Call, id: string | undefined): string =>
  urlOf(call, '_ui', call.name, id);

export const historyUrl = (call: Call, id: string | undefined): string =>
  `${formUrl(call, id)}?history`;

export async function formTitle(
  call: Call,
  id: string | undefined,
): Promise<string> {
  const store = storeLink(call).label;
  if (id === undefined) return store;
  const label = await ownerLabel(call, id);
  return label === id ? `${store}: ${id}` : label;
}

/** The way back to the list, for those who may open it. */
export const listTrail = async (
  call: Call,
  id: string | undefined,
): Promise<Link[]> =>
  id !== undefined && (await call.may('list').allows())
    ? [storeLink(call)]
    : [];
