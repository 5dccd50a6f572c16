// Finds the owner that a URL names, and tells whether it has changed since a client read it.
import {
  hasOwner,
  loadTree,
  openOwner,
  type OpenedOwner,
  type OpenOptions,
} from '../../api/open';
import type { WriteOptions } from '../../types/bag';
import type { ContentBag } from '../../types/store';
import { IF_GENERATION } from '../../values/write/checked-write';
import { hasCode, createNoOwnerError } from '../request/http-errors';
import type { StoreCall } from '../request/store-call';

/** An owner that exists. */
export interface Owner extends OpenedOwner {
  /** The id in the URL, which is `undefined` when the URL names a bag. */
  id: string | undefined;
  bag: ContentBag;
}

/** The fields that a request is checked against, and the owner unless it is missing. */
interface OwnerLookup extends Pick<OpenedOwner, 'tree' | 'fields'> {
  owner: Owner | undefined;
}

/** Finds the bag only if the id is spelt exactly as it is stored. Otherwise `01` could get round a rule about owner `1`. */
async function findBag(
  { store }: StoreCall,
  id: string,
): Promise<ContentBag | undefined> {
  const bag = store.of(id);
  if (bag.id !== id) return undefined;
  return !store.model || (await hasOwner(store, id)) ? bag : undefined;
}

/** Opens an owner. A missing one gets the store's fields, so that access can be checked before a 404 reveals its absence. */
export async function findOwner(
  call: StoreCall,
  id: string | undefined,
  options?: OpenOptions,
): Promise<OwnerLookup> {
  try {
    const bag = id === undefined ? call.bag : await findBag(call, id);
    if (bag) {
      const owner = { ...(await openOwner(bag, options)), id, bag };
      return { owner, tree: owner.tree, fields: owner.fields };
    }
  } catch (error) {
    if (!hasCode(error, 'INVALID_OWNER', 'OWNER_NOT_FOUND')) throw error;
  }
  const tree = await loadTree(call.store);
  return { owner: undefined, tree, fields: tree };
}

/** Opens an owner, or refuses with 404. The caller must have checked access already. */
export async function requireOwner(
  call: StoreCall,
  id: string | undefined,
  options?: OpenOptions,
): Promise<Owner> {
  const { owner } = await findOwner(call, id, options);
  if (!owner) throw createNoOwnerError();
  return owner;
}

/**
 * Names one state of an owner's content, for an ETag or a form. That is the revision, with a suffix if the key has had
 * other owners before, since their revisions had the same numbers.
 */
export const toVersion = (
  { generation }: OpenedOwner,
  revision: number,
): string => (generation ? `${revision}.${generation}` : String(revision));

/** The options with which a write fails unless the owner is still the one that was opened, and is at this revision. */
export const toPrecondition = (
  { generation }: OpenedOwner,
  revision: number | undefined,
): WriteOptions =>
  revision === undefined
    ? {}
    : { ifRevision: revision, ...{ [IF_GENERATION]: generation } };
