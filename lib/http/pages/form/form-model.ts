import { getValueAt } from '../../../fields/json';
import {
  isGroup,
  listSubtree,
  Tree,
  type FieldNode,
} from '../../../fields/tree';
import { listClauses } from '../../../fields/tree/when';
import type { OwnerName } from '../../../types/bag';
import type { ContentBag } from '../../../types/store';
import type { StoreCall } from '../../request/store-call';
import { requireOwner, type Owner } from '../../services/owners';
import { toEntry, type FormEntry } from './entries';
import { buildShape, type Shape } from './shapes';

/** A field or a group, as it stands for one owner and one caller. */
export interface FormField {
  node: FieldNode;
  /** The path, percent-encoded so that no body parser reads it as nested keys. */
  key: string;
  shape: Shape;
  /** The effective value, in the `json` spelling. It is `undefined` for a secret. */
  value: unknown;
  /** What the owner itself stores for a list of objects or a map, with no defaults inside. */
  own: unknown;
  /** What its controls show. */
  entry: FormEntry;
  stored: boolean;
  /** The nearest ancestor that stores a value here, whether or not the owner overrides it. */
  inherited: OwnerName | undefined;
  /** Whether what is stored can't be read. The control is then empty. */
  damaged: boolean;
  /** Whether the caller may write all of it. */
  writable: boolean;
  editable: boolean;
}

/** One owner's form at one revision. */
export interface FormModel {
  id: string | undefined;
  owner: Owner;
  bag: ContentBag;
  tree: Tree;
  revision: number;
  /** The zone that its times are in. */
  zone: string;
  /** The fields that the caller may read and that apply or could be made to, by path, with parents first. */
  fields: Map<string, FormField>;
}

/** Loads the owner's columns that a `when` names. */
async function loadOwnerColumns(
  bag: ContentBag,
  tree: Tree,
): Promise<Record<string, unknown>> {
  if (tree.ownerColumns.length === 0) return {};
  const record = await bag.store.model?.unscoped().findByPk(bag.id, {
    attributes: tree.ownerColumns,
    paranoid: false,
    useMaster: true,
  });
  return record?.dataValues ?? {};
}

/** Keeps those of the readable fields that apply, or that an edit of the others could make apply. */
async function filterOfferedFields(
  owner: Owner,
  readable: FieldNode[],
  mayWrite: boolean,
): Promise<FieldNode[]> {
  owner.tree.checkSaved('fields');
  const { bag, fields: tree } = owner;
  if (!tree.isConditional) return readable;
  const applying = await owner.listApplicablePaths();
  const columns = mayWrite ? await loadOwnerColumns(bag, tree) : {};
  const mayRead = new Set(readable);
  const isOffered = (node: FieldNode): boolean =>
    applying.has(node.path) ||
    (mayWrite &&
      listClauses(node).every(({ name, field, texts }) =>
        field
          ? mayRead.has(field) && (isOffered(field) || texts.includes(null))
          : texts.includes(
              columns[name] === null ? null : String(columns[name]),
            ),
      ));
  return readable.filter(isOffered);
}

/** Loads one owner's form. The route must already have checked that the caller may read the owner. */
export async function loadForm(
  call: StoreCall,
  id: string | undefined,
  zone: string,
): Promise<FormModel> {
  // The read bypasses the cache, because an old revision would make every save look stale.
  const owner = await requireOwner(call, id, { fresh: true, computed: true });
  const { bag, fields: tree } = owner;
  const options = {
    as: 'json',
    skipDamaged: true,
    inapplicable: true,
  } as const;
  const snapshot = await owner.snapshot({ ...options, sources: true });
  const own = tree.all.some(({ item }) => item)
    ? (await owner.snapshot({ ...options, defaults: false })).content
    : {};
  const stored = new Set(snapshot.stored);
  const inherited = new Map(Object.entries(snapshot.inherited ?? {}));
  const damaged = new Set(snapshot.damagedContent?.map(({ path }) => path));
  const [read, write] = [call.may('read', id), call.may('write', id)];
  const mayWrite = await write.allows();

  const fields = new Map<string, FormField>();
  const readable = await read.filter(tree.all);
  for (const node of await filterOfferedFields(owner, readable, mayWrite)) {
    const { path, secret } = node;
    const shape = buildShape(call, node, zone);
    const value = secret ? undefined : getValueAt(snapshot.content, path);
    const whole = isGroup(node) ? listSubtree(node) : [node];
    const writable =
      mayWrite &&
      (await read.allowsAll(whole)) &&
      (await write.allowsAll(whole));
    fields.set(path, {
      node,
      key: encodeURIComponent(path),
      shape,
      value,
      own: getValueAt(own, path),
      entry: toEntry(shape, isGroup(node) ? undefined : value),
      stored: stored.has(path),
      inherited: inherited.get(path),
      damaged: damaged.has(path),
      writable,
      editable: writable && !whole.some(({ locked }) => locked),
    });
  }
  return { id, owner, bag, tree, fields, zone, revision: snapshot.revision };
}
