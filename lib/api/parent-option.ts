// Checks the `parent` option of `attach` and `settings`.
import type { Model, ModelStatic } from 'sequelize';
import { ContentError } from '../../models/errors';
import { isPlainObject } from '../fields/json';
import { checkCall } from '../options/calls';
import { getColumn } from '../sql/tables/owner-table';
import { OwnerBag } from '../values/bag';
import {
  listStoreChain,
  type Engine,
  type ParentLink,
} from '../values/context/store-context';
import { Store } from './store';

const MAX_LEVELS = 5;

export function parseParentOption(
  engine: Engine,
  name: string,
  model: ModelStatic<Model> | undefined,
  given: unknown,
): ParentLink | undefined {
  if (given === undefined) return undefined;
  const invalid = (message: string): ContentError =>
    new ContentError('INVALID_OPTION', message, { model: name });
  const isBag = given instanceof OwnerBag;
  if (isPlainObject(given)) checkCall('parent', given);
  const { store, key, id } = Object(given) as Record<string, unknown>;
  const higher = Store.getContext(store);
  if (!higher || higher.engine !== engine)
    throw invalid(
      'parent takes a bag, or { store, key }, from the same createContents',
    );
  const names = [name, ...listStoreChain(higher).map((level) => level.name)];
  if (names.lastIndexOf(name) > 0)
    throw invalid(`can't inherit from itself: ${names.join(' → ')}`);
  if (names.length > MAX_LEVELS)
    throw invalid(
      `a chain of parents can have at most ${MAX_LEVELS} stores: ${names.join(' → ')}`,
    );
  if (isBag) {
    if (typeof id !== 'string')
      throw invalid('its parent is an unsaved record: save that first');
    // A record tells its own tenant, and a parent that is gone must be skipped, not refused.
    return { store: higher.owners ? engine.getStore(higher.name) : higher, id };
  }

  if (higher.isSettings)
    throw invalid(
      `its parent "${higher.name}" is a settings bag: pass the bag itself`,
    );
  if (higher.tenant !== undefined)
    throw invalid(
      `its parent is one tenant's store: pass the store that attach gave`,
    );
  if (!model)
    throw invalid(
      'needs a model for the key of its parent: attach one, or pass a bag as the parent',
    );
  if (typeof key !== 'string' || !Object.hasOwn(model.getAttributes(), key))
    throw invalid(
      `has no attribute "${String(key)}" to hold the id of its parent: define the association before attach`,
    );
  if (!getColumn(model, key).kind)
    throw invalid(
      `needs "${key}" to be an integer, a UUID or a string, to hold the id of its parent`,
    );
  return { store: higher, key };
}

export const isSameLink = (a: ParentLink, b: ParentLink | undefined): boolean =>
  a.store.name === b?.store.name && a.key === b.key && a.id === b.id;
