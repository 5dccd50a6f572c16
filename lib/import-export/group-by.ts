/** Adds an item to the list that a map holds for a key. */
export function addToGroup<Key, Item>(
  groups: Map<Key, Item[]>,
  key: Key,
  item: Item,
): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

/**
 * Groups items by a key, in the order in which the keys first appear. Lodash's `groupBy` would turn the keys into
 * strings and put those that look like numbers first, and Node 20 has no `Map.groupBy`.
 */
export function groupBy<Key, Item>(
  items: Iterable<Item>,
  getKey: (item: Item) => Key,
): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) addToGroup(groups, getKey(item), item);
  return groups;
}
