// What a definition needs of its store and its database, beside being sound in itself.
import { ContentError } from '../../models/errors';
import type { FieldNode, StoredOptions } from '../fields/tree';
import type { StoreContext } from '../values/store-context';
import type { TypeDiff } from './type-diff';

/** Processes of the release that wrote format 1 would ignore these. */
const KEYS_OF_FORMAT_2: (keyof StoredOptions)[] = ['values', 'required'];

function checkFormat({ engine }: StoreContext, node: FieldNode): void {
  const key =
    KEYS_OF_FORMAT_2.find((each) => node.options[each]) ??
    (node.item && 'items');
  if (key && engine.db.format === 1)
    throw new ContentError(
      'NOT_MIGRATED',
      `this use of "${key}" needs the tables in format version 2: upgrade them with migrate()`,
      node,
    );
}

export function checkAgainstStore(store: StoreContext, diff: TypeDiff): void {
  for (const node of [...diff.added, ...diff.updated].flatMap(
    (row) => diff.newNode(row) ?? [],
  ))
    checkFormat(store, node);
}
