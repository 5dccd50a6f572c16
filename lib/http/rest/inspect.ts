import { valueAt } from '../../fields/json';
import { isGroup, subtree, type Place, type Tree } from '../../fields/tree';
import type { ContentBag, Inspection } from '../../index';
import type { Permission } from '../permission';

type Source = Omit<Inspection, 'value'>;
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
  read: Permission,
  { bag, fields }: { bag: ContentBag; fields: Tree },
  snapshot: Snapshot,
  place: Place | undefined,
): Promise<Source | { sources: Record<string, Source> }> {
  if (place && !isGroup(place.node)) {
    if (place.steps.length === 0) return sourceIn(snapshot, place.path);
    // Each key of a map has its own source.
    const { source, from } = await bag.inspect(place.path, { as: 'json' });
    return { source, from };
  }
  const readable = await read.filter(
    (place ? subtree(place.node) : fields.all).filter(
      (field) => !isGroup(field) && !field.secret,
    ),
  );
  const sources = readable.map(({ path }) => [path, sourceIn(snapshot, path)]);
  return { sources: Object.fromEntries(sources) };
}
