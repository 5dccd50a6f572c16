import type { ContentBag, Spelling } from '../index';
import type { Call } from './call';
import { Tree } from '../fields/tree';
import { hasCode } from './problems';

/** An owner's fields, and its bag unless the owner is missing. */
export interface FoundOwner {
  fields: Tree;
  bag: ContentBag | undefined;
}

/**
 * The owner's bag, if the id is spelt exactly as it is stored. Otherwise `01` could get round a rule about owner
 * `1`.
 */
async function bagOf(
  { store }: Call,
  id: string,
): Promise<ContentBag | undefined> {
  const bag = store.of(id);
  if (bag.id !== id) return undefined;
  if (!store.model) return bag;
  // Unlike the bag, this heeds the model's default scope and soft deletes.
  const found = await store.count({ ids: [id], useMaster: true });
  return found > 0 ? bag : undefined;
}

/**
 * Finds an owner and its fields. A missing owner gets the store's fields, so that access can be checked before a
 * 404 reveals its absence. Fields that don't apply are included, since a write may make them apply and set them.
 */
export async function findOwner(
  call: Call,
  id: string | undefined,
  as: Spelling,
): Promise<FoundOwner> {
  try {
    const bag = id === undefined ? call.bag : await bagOf(call, id);
    if (bag)
      return {
        bag,
        fields: Tree.of(await bag.fields({ as, inapplicable: true })),
      };
  } catch (error) {
    if (!hasCode(error, 'INVALID_OWNER', 'OWNER_NOT_FOUND')) throw error;
  }
  const fields = Tree.of(await call.store.fields({ as }));
  return { bag: undefined, fields };
}
