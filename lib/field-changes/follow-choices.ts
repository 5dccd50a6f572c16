// Has each `when` follow the values of its controlling field when `change()` converts them, as it does when a choice is
// renamed. That includes the conditions of every tenant and of every child store.
//
// The stores of a chain are changed one after another, and a child's effective value may come from any of them. So a
// condition keeps the old value beside the new one until no store of its chain can hold the old value.
import { isEqual, uniqBy } from 'lodash';
import { ContentError } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { storedToJson } from '../content/json/subfields';
import {
  createState,
  ignoreWhen,
  type OwnerState,
} from '../content/owner-state';
import { isStored } from '../content/stored-values';
import { Draft } from '../content/write/draft';
import { toCanonicalText } from '../fields/codecs';
import {
  isWithin,
  parseOptions,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import { inherits } from '../fields/tree/ancestor-stores';
import { toWhenText } from '../fields/tree/when';
import type { Executor } from '../sql/executor';
import { loadTypes } from '../sql/tables/read-types';
import {
  listStoreChain,
  type StoreContext,
} from '../values/context/store-context';
import { buildCheckedDiff, lockTypes } from './apply-edit';
import type { UnitOfWork } from '../sql/transactions/unit-of-work';
import { listDescendantStores } from './checks/inheritance-check';
import { canHold, listChoices } from './checks/when-check';
import { buildPartialTrees } from './partial-trees';
import { printOptions } from './plan/apply-definitions';
import { keepsShape } from './stored-data/affected-types';
import { convertField, type Conversion } from './stored-data/convert-value';
import { scanOwners } from './stored-data/edited-owners';
import { TypeDiff } from './type-diff';

/** One entry of a `when`, whose controlling field gets its values from a field that is converted. */
interface Condition {
  row: TypeRow;
  /** This is the controlling field, in the condition's own store. */
  field: FieldNode;
  /** This is the converted field as it was. In the edited store it is the controlling field itself. */
  source: FieldNode;
  values: unknown[];
}

/** An edit of one store's types. */
export interface StoreEdit {
  store: StoreContext;
  diff: TypeDiff;
}

const toText = (
  node: FieldNode,
  { stored }: OwnerState,
): string | undefined => {
  const text = stored.get(node.id);
  return typeof text === 'string'
    ? toCanonicalText(node.codec, text)
    : undefined;
};

/** Gives the rows with new values in some conditions. */
function replaceValues(
  rows: TypeRow[],
  conditions: Condition[],
  getValues: (condition: Condition) => unknown[],
): TypeRow[] {
  const byId = new Map(rows.map((row) => [row.id, row]));
  for (const condition of conditions) {
    const values = getValues(condition);
    if (isEqual(values, condition.values)) continue;
    const row = byId.get(condition.row.id)!;
    const options = parseOptions(row)!;
    const { path } = condition.field;
    const isList = values.length > 1 || Array.isArray(options.when![path]);
    const when = {
      ...options.when,
      [path]: isList ? values : values[0],
    } as typeof options.when;
    byId.set(row.id, { ...row, options: printOptions({ ...options, when })! });
  }
  return [...byId.values()];
}

/** Learns what one conversion makes of the values that conditions name, and rewrites those conditions. */
class ChoiceFollower {
  /** By the id of a converted field, it has the new texts for each old text. `convert` may tell owners apart. */
  readonly #translations = new Map<number, Map<string, Set<string>>>();
  /** It has the fields of the other stores in the edited store's chains, by store. */
  readonly #trees = new Map<string, (tenant: string) => Tree>();
  readonly #subject: FieldNode;

  constructor(
    private readonly store: StoreContext,
    private readonly diff: TypeDiff,
    private readonly conversion: Conversion,
  ) {
    this.#subject = diff.oldNode(diff.before.get(conversion.id)!)!;
  }

  /** Loads the types of an ancestor store or a child store. */
  async loadRelated(
    related: StoreContext,
    executor: Executor,
  ): Promise<TypeRow[]> {
    const { tenant, engine } = this.store;
    const { rows } = await loadTypes(
      executor.fromSnapshot(),
      related,
      tenant === undefined ? 'all' : [tenant],
    );
    this.#trees.set(
      related.name,
      buildPartialTrees(related.name, rows, engine.registry),
    );
    return rows;
  }

  /** Finds the conditions among a store's types that depend on the converted field, or on one of its children. */
  findConditions(model: string, rows: TypeRow[]): Condition[] {
    const { diff } = this;
    const isEdited = model === diff.model;
    const getTree = isEdited
      ? diff.oldTree
      : buildPartialTrees(model, rows, diff.registry);
    return rows.flatMap((row) => {
      const node =
        String(row.options).includes('"when"') &&
        getTree(row.tenant).byId.get(row.id);
      return (node ? node.clauses : []).flatMap(({ name, field }) => {
        if (
          !node ||
          !field ||
          !isWithin(name, this.#subject.path) ||
          !(isEdited || inherits(field))
        )
          return [];
        const source = findField(diff.oldTree, field);
        const given = node.options.when![name];
        // A condition that the caller has rewritten in the same call names the new values already.
        const isRewritten =
          isEdited &&
          !isEqual(given, parseOptions(diff.after.get(row.id)!)?.when?.[name]);
        return source && !isRewritten
          ? { row, field, source, values: [given].flat() }
          : [];
      });
    });
  }

  /** Converts one owner's value in memory, and notes what becomes of the controlling fields in it. */
  async #observe(old: OwnerState, newTree: Tree): Promise<void> {
    const [from, to] = [old.tree, newTree].map(({ byId }) =>
      byId.get(this.conversion.id),
    );
    if (!from || !to || !isStored(from, old.stored)) return;
    const draft = new Draft(
      { ...old, tree: newTree, stored: new Map() },
      this.conversion.as,
    );
    try {
      await convertField(draft, from, to, old, this.conversion);
    } catch (error) {
      // The check of the stored values reports what can't be read.
      if (error instanceof ContentError) return;
      throw error;
    }
    for (const id of old.stored.keys()) {
      const translation = this.#translations.get(id);
      const oldText = translation && toText(old.tree.byId.get(id)!, old);
      if (oldText === undefined) continue;
      const texts = translation!.get(oldText) ?? new Set();
      const newText = toText(newTree.byId.get(id)!, draft.after);
      translation!.set(
        oldText,
        newText === undefined ? texts : texts.add(newText),
      );
    }
  }

  /** Converts the stored values in memory. A value that no owner has is converted as if the last owner had it. */
  async learn(conditions: Condition[], executor: Executor): Promise<void> {
    const { store, diff } = this;
    for (const { source } of conditions)
      this.#translations.set(source.id, new Map());
    const typeIds = diff.listSubtreeIds([this.conversion.id]);
    const { oldTree, newTree } = diff.buildValueTrees(typeIds);
    let lastId = '';
    for await (const batch of scanOwners(
      store,
      diff,
      typeIds.filter((id) => diff.before.has(id)),
      executor,
    ))
      for (const { id, rows, tenant } of batch.filter(
        ({ hasLeft }) => !hasLeft,
      )) {
        lastId = id;
        await this.#observe(
          ignoreWhen(createState(oldTree(tenant), rows, id, tenant)),
          newTree(tenant),
        );
      }

    const sources = uniqBy(conditions, ({ source }) => source.id);
    for (const { source, values } of [
      ...conditions,
      ...sources.map(({ source }) => ({
        source,
        values: listChoices(source) ?? [],
      })),
    ])
      for (const value of values) {
        const text = canHold(source, value)
          ? toWhenText(source, value)
          : undefined;
        const translation = this.#translations.get(source.id)!;
        if (typeof text !== 'string' || translation.has(text)) continue;
        translation.set(text, new Set());
        const { tenant } = source.row;
        const state = ignoreWhen(
          createState(oldTree(tenant), [], lastId, tenant),
        );
        state.stored.set(source.id, text);
        await this.#observe(state, newTree(tenant));
      }
  }

  /** Gives the values that a condition of a store must name after the conversion. */
  follow(store: StoreContext, { field, source, values }: Condition): unknown[] {
    const target = this.diff.newNode(source.row)!;
    const translation = this.#translations.get(source.id)!;
    const getTexts = (text: unknown): string[] => [
      ...(translation.get(text as string) ?? []),
    ];
    const isChoice = (text: string): boolean =>
      listChoices(source) !== undefined &&
      canHold(source, storedToJson(source, text));
    const others = (inherits(field) ? listStoreChain(store) : [])
      .filter(({ name }) => name !== this.store.name)
      .flatMap(({ name }) => findField(this.#trees.get(name)!, field) ?? []);
    const isOwn = store.name === this.store.name;

    const followed = values.flatMap((value) => {
      const text = toWhenText(source, value);
      // Owners that have always had another choice must not gain the field, so a merge into that choice isn't followed.
      const texts = getTexts(text).filter(
        (each) =>
          each === text || !(isChoice(each) && getTexts(each).includes(each)),
      );
      // When choices are swapped, a condition can't name both, so it changes together with its own store.
      const isSwapped = texts.some((each) => each !== text && isChoice(each));
      const next = texts
        .map((each) =>
          toWhenText(target, value) === each
            ? value
            : storedToJson(target, each),
        )
        .filter((each) => isOwn || toWhenText(field, each) !== undefined);
      if (next.length === 0 || (isSwapped && !isOwn)) return [value];
      const isKept =
        !isSwapped &&
        toWhenText(isOwn ? target : field, value) !== undefined &&
        others.some((other) => canHold(other, value));
      return isKept ? [value, ...next] : next;
    });
    return [...new Set(followed)];
  }
}

/** Finds the field at another's path, among the shared fields and those of that field's tenant. */
const findField = (
  getTree: (tenant: string) => Tree,
  { path, row }: FieldNode,
): FieldNode | undefined =>
  getTree('').byPath.get(path) ?? getTree(row.tenant).byPath.get(path);

/**
 * Checks a planned change, and extends it so that the conditions follow the converted values. It gives the store's own
 * edit first, and then those of its child stores, whose types it locks. A dry run has no `unitOfWork`.
 */
export async function followChoices(
  store: StoreContext,
  {
    before,
    after,
    conversion,
  }: { before: TypeRow[]; after: TypeRow[]; conversion: Conversion },
  executor: Executor,
  unitOfWork: UnitOfWork | undefined,
): Promise<StoreEdit[]> {
  const toEdit = (rows: TypeRow[]): StoreEdit => ({
    store,
    diff: buildCheckedDiff(store, before, rows),
  });
  if (conversion.rewrite) return [toEdit(after)];
  const diff = new TypeDiff(store.name, before, after, store.engine.registry);
  const follower = new ChoiceFollower(store, diff, conversion);
  const own = follower.findConditions(store.name, before);
  // Without `convert` the conditions' values stay right, and in a dry run they have no effect on the report, unless a
  // new format would refuse them.
  if (
    (!conversion.convert || !unitOfWork) &&
    own.every(({ source }) => keepsShape(source, diff.newNode(source.row)))
  )
    return [toEdit(after)];
  // The definitions must be valid before `convert` runs. Until then null stands in for the conditions' values.
  const checked = toEdit(replaceValues(after, own, () => [null]));

  const children = [];
  for (const child of unitOfWork ? listDescendantStores(store) : []) {
    if (
      follower.findConditions(
        child.name,
        await follower.loadRelated(child, executor),
      ).length === 0
    )
      continue;
    const edited = { ...child, tenant: store.tenant };
    const rows = await lockTypes(edited, unitOfWork!);
    children.push({
      edited,
      rows,
      conditions: follower.findConditions(child.name, rows),
    });
  }
  const all = [...own, ...children.flatMap(({ conditions }) => conditions)];
  if (all.length === 0) return [checked];

  for (const ancestor of listStoreChain(store).slice(1))
    await follower.loadRelated(ancestor, executor);
  const learn = (): Promise<void> => follower.learn(all, executor);
  await (unitOfWork ? unitOfWork.runCallback(learn) : learn());
  return [
    toEdit(
      replaceValues(after, own, (condition) =>
        follower.follow(store, condition),
      ),
    ),
    ...children.map(({ edited, rows, conditions }) => ({
      store: edited,
      diff: buildCheckedDiff(
        edited,
        rows,
        replaceValues(rows, conditions, (condition) =>
          follower.follow(edited, condition),
        ),
      ),
    })),
  ];
}
