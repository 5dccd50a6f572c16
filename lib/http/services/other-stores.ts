// A request to one store may reveal records of another: those that it refers to, and those that it inherits from.
// The rules of that other store then apply, if the router serves it.
import type { OwnerName } from '../../types/bag';
import { toProblemDocument } from '../request/http-errors';
import {
  getMiddleware,
  openStore,
  type StoreCall,
} from '../request/store-call';

async function openAll(call: StoreCall): Promise<StoreCall[]> {
  const { settings } = call;
  const passed = getMiddleware(settings, call.name);
  const calls = [call];
  for (const name of Object.keys(settings.stores)) {
    const guards = getMiddleware(settings, name);
    if (name === call.name || !guards.every((each) => passed.includes(each)))
      continue;
    try {
      const other = await openStore(call, name);
      if (other) calls.push(other);
    } catch (error) {
      // The application may refuse a store by throwing.
      if (!toProblemDocument(error)) throw error;
    }
  }
  return calls;
}

const opened = new WeakMap<StoreCall, Promise<StoreCall[]>>();

/** The stores that this request could open, its own first. One whose middleware hasn't run for it is left out. */
function openStores(call: StoreCall): Promise<StoreCall[]> {
  if (!opened.has(call)) opened.set(call, openAll(call));
  return opened.get(call)!;
}

/** Finds the store that serves a model to this request. Of several, one that the caller may list is preferred. */
export async function findStoreServing(
  call: StoreCall,
  model: string,
): Promise<StoreCall | undefined> {
  const serving = (await openStores(call)).filter(
    ({ bag, store }) =>
      !bag &&
      store.model?.name === model &&
      store.sequelize === call.store.sequelize,
  );
  for (const other of serving)
    if (await other.may('list').allows()) return other;
  return serving[0];
}

/** Finds a store or a bag through which the caller may read an owner. */
export async function findStoreShowing(
  call: StoreCall,
  { store, id }: OwnerName,
): Promise<StoreCall | undefined> {
  for (const other of await openStores(call)) {
    if (other.store.name !== store) continue;
    const shows = other.bag
      ? other.bag.id === id && (await other.may('read').allows())
      : (await other.may('read', id).allows()) &&
        (await other.store.count({ ids: [id] })) > 0;
    if (shows) return other;
  }
  return undefined;
}
