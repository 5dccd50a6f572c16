import type { ContentBag } from '../../../index';
import type { Call } from '../../call';
import { isGroup, subtree, type FieldNode, Tree } from '../../../fields/tree';
import { valueAt } from '../../../fields/json';
import { findOwner } from '../../owners';
import { noOwner } from '../../problems';
import { controlFor } from './control-view';
import { shownText } from './controls';
import type { Control } from './controls';

/** A field or a group, as it stands for one owner and one caller. */
export interface FormField {
  node: FieldNode;
  /** The path, percent-encoded so that no body parser reads it as nested keys. */
  key: string;
  control: Control;
  isList: boolean;
  /** The value in the `text` spelling; `undefined` for a secret. */
  value: unknown;
  /** What its controls show: one text, or one for each item. */
  texts: string[];
  stored: boolean;
  /** Whether what is stored can't be read. The control is then empty. */
  damaged: boolean;
  /** Whether the caller may write all of it. */
  writable: boolean;
  editable: boolean;
}

/** One owner's form at one revision. */
export interface FormModel {
  id: string | undefined;
  bag: ContentBag;
  tree: Tree;
  revision: number;
  /** The fields that the caller may read, by path, with parents before children. */
  fields: Map<string, FormField>;
}

export const storedTexts = (value: unknown): string[] =>
  [value].flat().filter((text) => typeof text === 'string');

/**
 * Loads one owner's form. The route must already have checked that the caller may read the owner.
 * A field that doesn't apply is left out, unless it `isWanted`.
 */
export async function loadForm(
  call: Call,
  id: string | undefined,
  isWanted: (path: string) => boolean = () => false,
): Promise<FormModel> {
  const { bag, fields: tree } = await findOwner(call, id, 'text');
  if (!bag) throw noOwner();
  // The read bypasses the cache, because an old revision would make every save look stale.
  const snapshot = await bag.snapshot({
    as: 'text',
    fresh: true,
    skipDamaged: true,
  });
  const stored = new Set(snapshot.stored);
  const damaged = new Set(snapshot.damagedContent?.map(({ path }) => path));
  const [read, write] = [call.may('read', id), call.may('write', id)];
  const mayWrite = await write.allows();

  const fields = new Map<string, FormField>();
  const applying = tree.isConditional
    ? Tree.of(await bag.fields({ as: 'text' }))
    : tree;
  const isShown = (node: FieldNode): boolean =>
    applying.byPath.has(node.path) ||
    subtree(node).some(({ path }) => isWanted(path));
  for (const node of await read.filter(tree.all.filter(isShown))) {
    const { path, secret, definition } = node;
    const control = controlFor(call, node, 'UTC');
    const isList = definition.format === 'array' && !secret;
    const value = secret ? undefined : valueAt(snapshot.content, path);
    const texts = storedTexts(value);
    const whole = isGroup(node) ? subtree(node) : [node];
    const writable =
      mayWrite &&
      (await read.allowsAll(whole)) &&
      (await write.allowsAll(whole));
    fields.set(path, {
      node,
      key: encodeURIComponent(path),
      control,
      isList,
      value,
      texts: (isList ? texts : [texts[0] ?? '']).map((text) =>
        shownText(control, text),
      ),
      stored: stored.has(path),
      damaged: damaged.has(path),
      writable,
      editable: writable && !whole.some(({ locked }) => locked),
    });
  }
  return { id, bag, tree, fields, revision: snapshot.revision };
}
