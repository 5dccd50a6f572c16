// Gives the layers above the API what the public calls don't: a store's field tree, and an owner's tree, values and
// revision from a single read.
//
// They are handed public objects. One that this copy of the package didn't make, such as an application's wrapper or a
// store of a second copy, has no inside to open, so the same answers are put together from its public calls.
import {
  describeFields,
  describeForOwner,
} from '../content/describe/definitions';
import { ignoreWhen, type OwnerState } from '../content/owner-state';
import { inheritsSecret } from '../content/read/inheritance';
import { applies } from '../content/read/resolve';
import type { FieldDefinitions } from '../fields/definition';
import { toDefinitions, toTypeRow, Tree, type FieldNode } from '../fields/tree';
import { AttributeName } from '../query/filter/context';
import { exists } from '../query/find';
import { createExecutor } from '../sql/transactions/transact';
import type { Bag, CallOptions, ReadOptions, ValueOptions } from '../types/bag';
import type { ContentBag, ContentStore } from '../types/store';
import { OwnerBag, toSnapshot } from '../values/bag';
import { emitRead } from '../values/read/owner-loader';
import { Store } from './store';

/** An owner's content at one revision, as `bag.snapshot()` gives it. */
export type OwnerSnapshot = Awaited<ReturnType<Bag['snapshot']>>;

/** The options of `bag.snapshot()` that only choose how the values are presented. */
type SnapshotView = Pick<ReadOptions, 'as' | 'defaults' | 'skipDamaged'> & {
  inapplicable?: boolean;
  sources?: boolean;
};

/** How an owner is read. */
export interface OpenOptions extends CallOptions, Pick<ReadOptions, 'fresh'> {
  /** Runs the application's `defaultFrom` and `enumFrom` functions, and puts their results into `fields`. */
  computed?: boolean;
}

/** One owner as it was at the moment of the read. Its trees are shared, and must not be changed. */
export interface OpenedOwner {
  /** The fields as they are defined, including the tenant's and those whose `when` doesn't hold. */
  readonly tree: Tree;
  /** The same fields as they hold for this owner: one that inherits a secret is a secret too. */
  readonly fields: Tree;
  /** How many owners with the same key have been destroyed. Their revisions also started at 0. The public calls don't tell this. */
  readonly generation: number | undefined;
  /** Resolves the values, and emits `read`. */
  snapshot(view?: SnapshotView): Promise<OwnerSnapshot>;
  /** The paths of the fields whose `when` holds. */
  listApplicablePaths(): Promise<Set<string>>;
}

/** Copies a tree with other definitions for its fields, which keep their ids, tenants and order. */
function redefine(
  tree: Tree,
  define: (node: FieldNode) => FieldNode['definition'],
): Tree {
  const rows = tree.all.map((node) => toTypeRow(define(node), node.row).row);
  return new Tree(tree.model, rows, tree.registry);
}

function findDefinition(
  definitions: FieldDefinitions,
  { name, ancestors }: FieldNode,
): FieldNode['definition'] {
  return ancestors.reduceRight(
    (siblings, group) => siblings[group.name].children!,
    definitions,
  )[name];
}

/** Loads a store's fields. With `as`, their defaults are spelt as `store.fields({ as })` gives them. */
export async function loadTree(
  store: ContentStore,
  options: ValueOptions = {},
): Promise<Tree> {
  const context = Store.getContext(store);
  if (!context)
    return Tree.fromDefinitions(
      await store.fields({ ...options, as: options.as ?? 'json' }),
    );
  const { engine, name, tenant = '' } = context;
  const executor = createExecutor(engine.db, options);
  const { tree } = await engine.fieldCache.loadFields(name, tenant, executor);
  if (options.as === undefined) return tree;
  const definitions = describeFields(tree, options.as);
  return redefine(tree, (node) => findDefinition(definitions, node));
}

/** Whether the option `referable` lets a store's fields refer to a model. */
export const mayReferToModel = (
  store: ContentStore,
  modelName: string,
): boolean => Store.getContext(store)?.engine.isReferable(modelName) ?? true;

/** Whether a store lists an owner. Unlike a bag, this heeds the model's default scope, its hooks and soft deletes. */
export async function hasOwner(
  store: ContentStore,
  id: string,
): Promise<boolean> {
  const context = Store.getContext(store);
  if (context) return exists(context, id);
  return (await store.count({ ids: [id], useMaster: true })) > 0;
}

/**
 * Gives what stands for one of the owner's attributes in `sort` and `searchIn`, where a field of the same name would
 * otherwise be meant. The public calls have no such thing, so for a store with no inside to open it is `undefined`.
 */
export function referToAttribute(
  store: ContentStore,
  attribute: string,
): string | undefined {
  return Store.getContext(store) && (new AttributeName(attribute) as never);
}

/** The fields as they hold for one owner. For most owners that is the store's own tree. */
async function resolveFields(
  state: OwnerState,
  computed: boolean,
): Promise<Tree> {
  const { tree } = state;
  const isComputed = ({ options }: FieldNode): boolean =>
    Boolean(options.defaultFrom || options.enumFrom);
  if (computed && tree.all.some(isComputed)) {
    const definitions = await describeForOwner(ignoreWhen(state), 'json');
    return redefine(tree, (node) => findDefinition(definitions, node));
  }
  const secrets = new Set(
    state.parent ? tree.all.filter((node) => inheritsSecret(node, state)) : [],
  );
  if (secrets.size === 0) return tree;
  return redefine(tree, (node) =>
    secrets.has(node) ? { ...node.definition, hidden: true } : node.definition,
  );
}

/** Takes back the `hidden` that `bag.fields()` gives to each field that only inherits a secret. */
async function unmarkInheritedSecrets(
  bag: Bag,
  fields: Tree,
  options: CallOptions,
): Promise<Tree> {
  const { store } = bag as Partial<ContentBag>;
  const hidden = fields.all.filter((node) => node.options.hidden);
  if (!store || hidden.length === 0) return fields;
  const shared = (await loadTree(store, options)).byPath;
  // A store that spans tenants doesn't list a tenant's own fields, so each of those that inherits counts as plain.
  const { inherited = {} } = hidden.every(({ path }) => shared.has(path))
    ? {}
    : await bag.snapshot({
        ...options,
        as: 'json',
        sources: true,
        skipDamaged: true,
        inapplicable: true,
      });
  const isPlain = ({ path }: FieldNode): boolean =>
    shared.has(path)
      ? !shared.get(path)?.hidden
      : Object.hasOwn(inherited, path);
  return Tree.fromDefinitions(
    toDefinitions(fields.roots, (node) =>
      isPlain(node) ? { ...node.definition, hidden: false } : node.definition,
    ),
  );
}

async function openThroughPublicCalls(
  bag: Bag,
  options: Omit<OpenOptions, 'computed'>,
): Promise<OpenedOwner> {
  const loadFields = async (inapplicable: boolean): Promise<Tree> =>
    Tree.fromDefinitions(
      await bag.fields({ ...options, as: 'json', inapplicable }),
    );
  const fields = await loadFields(true);
  return {
    tree: await unmarkInheritedSecrets(bag, fields, options),
    fields,
    generation: undefined,
    snapshot: (view) => bag.snapshot({ ...options, ...view }),
    listApplicablePaths: async () =>
      new Set((await loadFields(false)).byPath.keys()),
  };
}

/** Reads an owner's fields, values and revision, with the statements that `bag.snapshot()` takes. */
export function openOwner(
  bag: Bag,
  { computed = false, ...options }: OpenOptions = {},
): Promise<OpenedOwner> {
  const backend = OwnerBag.getBackend(bag);
  if (!backend) return openThroughPublicCalls(bag, options);
  // A fake bag has no store, and so no listeners.
  const context = Store.getContext((bag as Partial<ContentBag>).store);
  const purpose = { checks: computed, needsRevision: true, isSilent: true };
  return backend.read(options, purpose, async (state) => ({
    tree: state.tree,
    generation: state.generation ?? 0,
    fields: await resolveFields(state, computed),
    async snapshot(view = {}) {
      const snapshot = toSnapshot(state, view);
      if (context) await emitRead(context, [state]);
      return snapshot;
    },
    listApplicablePaths: async () =>
      new Set(
        state.tree.all
          .filter((node) => applies(node, state))
          .map(({ path }) => path),
      ),
  }));
}
