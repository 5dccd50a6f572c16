// What a definition needs of its store and its database, beside being sound in itself.
import { ContentError, refuse, type Problem } from '../../models/errors';
import type { FieldNode, StoredOptions } from '../fields/tree';
import { targetOf } from '../values/references';
import type { StoreContext } from '../values/store-context';
import type { TypeDiff } from './type-diff';

/** Processes of the release that wrote format 1 would ignore these. */
const KEYS_OF_FORMAT_2: (keyof StoredOptions)[] = [
  'values',
  'required',
  'unique',
  'references',
];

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

function referenceFault(
  { engine }: StoreContext,
  node: FieldNode,
  old: FieldNode | undefined,
): string | undefined {
  const { references } = node.options;
  // A migration may edit the field with no model at hand.
  if (
    references === undefined ||
    (references === old?.options.references && node.codec === old.codec)
  )
    return undefined;
  const { kind } = targetOf(engine, node);
  return kind === 'integer' || node.codec.kind === 'string'
    ? undefined
    : `must be a string to hold the keys of ${references}`;
}

export function checkAgainstStore(store: StoreContext, diff: TypeDiff): void {
  const problems: Problem[] = [];
  for (const node of [...diff.added, ...diff.updated].flatMap(
    (row) => diff.newNode(row) ?? [],
  )) {
    checkFormat(store, node);
    const message = referenceFault(store, node, diff.oldNode(node.row));
    if (message)
      problems.push({ code: 'INVALID_FIELD', path: node.path, message });
  }
  refuse(store.name, problems);
}
