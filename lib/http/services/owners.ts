import type { ContentBag } from '../../types/store';
import type { Spelling } from '../../fields/definition';
import type { StoreCall } from '../request/store-call';
import { toDefinitions, Tree, type FieldNode } from '../../fields/tree';
import { hasCode } from '../request/http-errors';

/** An owner that exists. */
export interface Owner {
  /** `undefined` when the URL names a bag. */
  id: string | undefined;
  bag: ContentBag;
  /** A field counts as a secret here for as long as it inherits one. */
  fields: Tree;
}

/** An owner's fields, and its bag unless the owner is missing. */
interface FoundOwner {
  fields: Tree;
  bag: ContentBag | undefined;
}

/**
 * The owner's bag, if the id is spelt exactly as it is stored. Otherwise `01` could get round a rule about owner
 * `1`.
 */
async function bagOf(
  { store }: StoreCall,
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
  call: StoreCall,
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

/**
 * An owner's fields, in which one that only inherits a secret is plain. The values that the owner itself stores in such
 * a field are no secret: the history keeps them, and a replace or a restore changes them.
 */
export async function declaredFields(
  call: StoreCall,
  { bag, fields }: FoundOwner,
): Promise<Tree> {
  const hidden = fields.all.filter(({ options }) => options.hidden);
  if (!bag || hidden.length === 0) return fields;
  const shared = Tree.of(await call.store.fields()).byPath;
  // A store that spans tenants doesn't list a tenant's own fields, so each of those that inherits counts as plain.
  const { inherited = {} } = hidden.every(({ path }) => shared.has(path))
    ? {}
    : await bag.snapshot({
        as: 'json',
        sources: true,
        skipDamaged: true,
        inapplicable: true,
      });
  const isPlain = ({ path }: FieldNode): boolean =>
    shared.has(path)
      ? !shared.get(path)?.hidden
      : Object.hasOwn(inherited, path);
  return Tree.of(
    toDefinitions(fields.roots, (node) =>
      isPlain(node) ? { ...node.definition, hidden: false } : node.definition,
    ),
  );
}
