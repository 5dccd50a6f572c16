// The parameter `inspect`, which says where each effective value comes from.
import { memoize } from 'lodash';
import type { OwnerSnapshot } from '../../api/open';
import { getValueAt } from '../../fields/json';
import { isGroup, listSubtree, type Place } from '../../fields/tree';
import type { Inspection, OwnerName } from '../../types/bag';
import type { Permission } from '../request/permission';
import type { StoreCall } from '../request/store-call';
import { findStoreShowing } from '../services/other-stores';
import type { Owner } from '../services/owners';

type ValueSource = Omit<Inspection, 'value'>;
/** An ancestor that the caller may not read has no `id`. */
type PublicValueSource = Pick<ValueSource, 'source'> & {
  from?: Partial<OwnerName>;
};

function getValueSource(
  { content, stored, inherited }: OwnerSnapshot,
  path: string,
): ValueSource {
  if (getValueAt(content, path) === undefined) return { source: 'unset' };
  if (stored.includes(path)) return { source: 'own' };
  return inherited && Object.hasOwn(inherited, path)
    ? { source: 'inherited', from: inherited[path] }
    : { source: 'default' };
}

/**
 * Where one value comes from, or for a group or the whole content, where each readable value in it does. A group has no
 * source of its own here, since that would reveal something about its refused fields.
 */
export async function inspect(
  call: StoreCall,
  read: Permission,
  { bag, fields }: Owner,
  snapshot: OwnerSnapshot,
  place: Place | undefined,
): Promise<PublicValueSource | { sources: Record<string, PublicValueSource> }> {
  // A store occurs only once among an owner's ancestors, so its name will do as the key.
  const showing = memoize(
    (from: OwnerName) => findStoreShowing(call, from),
    ({ store }) => store,
  );
  const toPublic = async ({
    source,
    from,
  }: ValueSource): Promise<PublicValueSource> => ({
    source,
    from: from && ((await showing(from)) ? from : { store: from.store }),
  });
  if (place && !isGroup(place.node))
    // Each key of a map has its own source.
    return toPublic(
      place.steps.length === 0
        ? getValueSource(snapshot, place.path)
        : await bag.inspect(place.path, { as: 'json' }),
    );
  const readable = await read.filter(
    (place ? listSubtree(place.node) : fields.all).filter(
      (field) => !isGroup(field) && !field.secret,
    ),
  );
  const sources = [];
  for (const { path } of readable)
    sources.push([path, await toPublic(getValueSource(snapshot, path))]);
  return { sources: Object.fromEntries(sources) };
}
