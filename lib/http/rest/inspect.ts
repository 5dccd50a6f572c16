import { memoize } from 'lodash';
import { valueAt } from '../../fields/json';
import { isGroup, subtree, type Place, type Tree } from '../../fields/tree';
import type { ContentBag } from '../../types/store';
import type { Inspection, OwnerName } from '../../types/bag';
import type { Call } from '../call';
import { storeShowing } from '../other-stores';
import type { Permission } from '../permission';

type Source = Omit<Inspection, 'value'>;
/** An ancestor that the caller may not read has no `id`. */
type ToldSource = Pick<Source, 'source'> & { from?: Partial<OwnerName> };
type Snapshot = Awaited<ReturnType<ContentBag['snapshot']>>;

function sourceIn(
  { content, stored, inherited }: Snapshot,
  path: string,
): Source {
  if (valueAt(content, path) === undefined) return { source: 'unset' };
  if (stored.includes(path)) return { source: 'own' };
  return inherited && Object.hasOwn(inherited, path)
    ? { source: 'inherited', from: inherited[path] }
    : { source: 'default' };
}

/**
 * Where one value comes from, or for a group or the whole content, where each readable value in it does. A group has no
 * source of its own here, since that would tell of its refused fields.
 */
export async function inspect(
  call: Call,
  read: Permission,
  { bag, fields }: { bag: ContentBag; fields: Tree },
  snapshot: Snapshot,
  place: Place | undefined,
): Promise<ToldSource | { sources: Record<string, ToldSource> }> {
  // A chain has no store twice.
  const showing = memoize(
    (from: OwnerName) => storeShowing(call, from),
    ({ store }) => store,
  );
  const told = async ({ source, from }: Source): Promise<ToldSource> => ({
    source,
    from: from && ((await showing(from)) ? from : { store: from.store }),
  });
  if (place && !isGroup(place.node))
    // Each key of a map has its own source.
    return told(
      place.steps.length === 0
        ? sourceIn(snapshot, place.path)
        : await bag.inspect(place.path, { as: 'json' }),
    );
  const readable = await read.filter(
    (place ? subtree(place.node) : fields.all).filter(
      (field) => !isGroup(field) && !field.secret,
    ),
  );
  const sources = [];
  for (const { path } of readable)
    sources.push([path, await told(sourceIn(snapshot, path))]);
  return { sources: Object.fromEntries(sources) };
}
