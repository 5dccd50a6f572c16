// Saves the fields that the code declares. Administrators may edit those too, so each type remembers its definition as
// the code last declared it, and `migrate()` applies only what the code has changed since. That is a three-way merge.
import { isEqual } from 'lodash';
import type { CallOptions } from '../types/bag';
import { listDeclaredPaths } from '../values/cache/unsaved-fields';
import { ContentValidationError } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { getRowPath } from '../../models/type-rules';
import { keyByKey, mergeJson, type MergeRule } from '../content/json/merge';

import { isPlainObject, parseJson } from '../fields/json';
import {
  parseOptions,
  buildTenantTrees,
  type FieldNode,
  type StoredOptions,
} from '../fields/tree';
import { listControllingFields } from '../fields/tree/when';
import type { Executor } from '../sql/executor';
import { createExecutor } from '../sql/transactions/transact';
import {
  loadDeclared,
  loadTypes,
  moveFieldsVersion,
} from '../sql/tables/read-types';
import type { EditOptions } from '../types/store';
import type { StoreContext } from '../values/context/store-context';
import { keepsShape } from './stored-data/affected-types';
import { applyFields, printOptions } from './plan/apply-definitions';
import { applyEdit, buildCheckedDiff, withTypesLocked } from './apply-edit';
import { TypeDiff } from './type-diff';
import { saveDeclared } from '../sql/tables/write-types';

type FlatDefinition = StoredOptions & Pick<TypeRow, 'format' | 'display_name'>;

const toFlatDefinition = (row: TypeRow): FlatDefinition => ({
  format: row.format,
  display_name: row.display_name,
  ...parseOptions(row),
});

const withDefinition = (
  row: TypeRow,
  { format, display_name, ...options }: FlatDefinition,
): TypeRow => ({
  ...row,
  format,
  display_name,
  options: printOptions(options) ?? null,
});

/**
 * Gives the code's choices in its order, without those that an administrator removed, and then those that one added.
 */
function mergeChoices(
  base: unknown[],
  code: unknown[],
  stored: unknown[],
): unknown[] {
  const [inBase, inCode, inStored] = [base, code, stored].map((choices) => {
    const texts = new Set(choices.map((choice) => JSON.stringify(choice)));
    return (choice: unknown): boolean => texts.has(JSON.stringify(choice));
  });
  return [
    ...code.filter((choice) => inStored(choice) || !inBase(choice)),
    ...stored.filter((choice) => !inBase(choice) && !inCode(choice)),
  ];
}

/**
 * Merges one part of a definition. `base` is what the code declared last time. Where both sides changed it, the code
 * wins.
 */
const mergeThreeWays: MergeRule = ([stored, code, base], { key }) => {
  if (isEqual(base, code)) return stored;
  if (
    isEqual(base, stored) ||
    ['default', 'cast', 'validator'].includes(key ?? '')
  )
    return code;
  if (key === 'enum' && [base, code, stored].every(Array.isArray))
    return mergeChoices(
      base as unknown[],
      code as unknown[],
      stored as unknown[],
    );
  const sides = [stored ?? {}, code ?? {}, base ?? {}];
  return sides.every(isPlainObject)
    ? keyByKey(sides, { dropsEmpty: true })
    : code;
};

/** Gives the types as they should be, and the definitions that the code declares, by path. */
function planDeclared(
  { engine: { registry }, name: model, declared: declaredFields }: StoreContext,
  rows: TypeRow[],
  lastDeclared: Map<number, string>,
): { after: TypeRow[]; declared: Map<string, string> } {
  const apply = (start: TypeRow[]): TypeRow[] =>
    declaredFields.reduce(
      (rest, fields) =>
        applyFields(rest, fields, {
          model,
          tenant: '',
          registry,
          isWhole: true,
        }),
      start,
    );
  const after = new Map(apply(rows).map((row) => [row.id, row]));
  // A lock stays unless the code names it, so the code's own definitions are those that it gives over no locks.
  const unlocked = rows
    .filter(({ tenant }) => tenant === '')
    .map((row) =>
      withDefinition(row, { ...toFlatDefinition(row), locked: undefined }),
    );
  const inCode = buildTenantTrees(model, apply(unlocked), registry)('');
  const stored = new Map(rows.map((row) => [row.id, row]));
  const storedTree = buildTenantTrees(model, rows, registry)('');

  const declared = new Map<string, string>();
  for (const path of listDeclaredPaths({ declared: declaredFields })) {
    const { row } = inCode.at(path);
    const code = toFlatDefinition(row);
    declared.set(path, JSON.stringify(code));
    const [old, base] = [
      stored.get(row.id),
      parseJson(lastDeclared.get(row.id) ?? ''),
    ];
    if (!old || !isPlainObject(base) || !parseOptions(old)) continue;
    // The code relies on the type of its values, so it never accepts another.
    const oldNode = storedTree.byId.get(row.id);
    if (!oldNode || !keepsShape(oldNode, inCode.at(path))) continue;
    const merged = mergeJson(
      [toFlatDefinition(old), code, base],
      mergeThreeWays,
    ) as FlatDefinition;
    const locked = code.locked
      ? merged.locked
      : parseOptions(after.get(row.id)!)?.locked;
    const next = withDefinition(old, { ...merged, locked });
    after.set(
      row.id,
      isEqual(toFlatDefinition(next), toFlatDefinition(old)) ? old : next,
    );
  }
  return { after: [...after.values()], declared };
}

/** Finds the declared definitions that differ from the remembered ones, by type id. */
function findChangedDeclarations(
  { engine, name }: StoreContext,
  rows: TypeRow[],
  declared: Map<string, string>,
  lastDeclared: Map<number, string>,
): Map<number, string> {
  if (!engine.db.storage.hasDeclarations) return new Map();
  const tree = buildTenantTrees(name, rows, engine.registry)('');
  return new Map(
    [...declared]
      .map(([path, text]): [number, string] => [tree.at(path).id, text])
      .filter(([id, text]) => lastDeclared.get(id) !== text),
  );
}

/** Runs a check, and gives its refusal instead of throwing it. */
function catchRefusal(
  check: () => unknown,
): ContentValidationError | undefined {
  try {
    return void check();
  } catch (error) {
    if (error instanceof ContentValidationError) return error;
    throw error;
  }
}

/** Finds the shared fields whose edits meet the tenants' fields at some paths: by name, as a parent, or in a `when`. */
function findConflicting(diff: TypeDiff, paths: Set<string>): FieldNode[] {
  const { after } = diff;
  const shared = diff.newTree('');
  const edited = new Set([...diff.added, ...diff.updated].map(({ id }) => id));
  return [...after.values()]
    .filter((row) => row.tenant !== '' && paths.has(getRowPath(row, after)))
    .flatMap((row) =>
      [getRowPath(row, after), ...Object.keys(parseOptions(row)?.when ?? {})]
        .map((path) => shared.byPath.get(path))
        .concat(shared.byId.get(row.related_to as number)),
    )
    .flatMap((node) => (node && edited.has(node.id) ? node : []))
    .filter(({ path, format }) => paths.has(path) || format !== 'object');
}

/**
 * Checks the planned types. If only tenants' own fields stand in the way, it holds back the declared fields that they
 * conflict with and those that rely on these, so that the rest can be saved. It then gives the refusal too.
 */
function holdBackConflicts(
  store: StoreContext,
  rows: TypeRow[],
  planned: TypeRow[],
): { diff: TypeDiff; held: Set<string>; refusal?: ContentValidationError } {
  const isShared = ({ tenant }: TypeRow): boolean => tenant === '';
  const held = new Set<string>();
  let refusal: ContentValidationError | undefined;
  for (let after = planned; ;) {
    const diff = new TypeDiff(store.name, rows, after, store.engine.registry);
    const error = catchRefusal(() => buildCheckedDiff(store, rows, after));
    if (!error) return { diff, held, refusal };
    refusal ??= error;
    const conflicting = findConflicting(
      diff,
      new Set(error.errors.map(({ path }) => path)),
    );
    if (
      conflicting.length === 0 ||
      catchRefusal(() =>
        buildCheckedDiff(store, rows.filter(isShared), after.filter(isShared)),
      )
    )
      throw refusal;
    const direct = new Set(conflicting);
    const nodes = diff
      .newTree('')
      .all.filter((node) =>
        [node, ...listControllingFields(node)].some((each) =>
          [each, ...each.ancestors].some((one) => direct.has(one)),
        ),
      );
    const ids = new Set(nodes.map(({ id }) => id));
    for (const { path } of nodes) held.add(path);
    after = after.flatMap((row) =>
      ids.has(row.id) ? (diff.before.get(row.id) ?? []) : row,
    );
  }
}

async function isUpToDate(
  store: StoreContext,
  executor: Executor,
): Promise<boolean> {
  const { registry } = store.engine;
  const { rows, knowsOwners } = await loadTypes(executor, store, []);
  if (store.declared.length === 0) return knowsOwners;
  const lastDeclared = await loadDeclared(executor, store.name);
  const { after, declared } = planDeclared(store, rows, lastDeclared);
  return (
    knowsOwners &&
    new TypeDiff(store.name, rows, after, registry).isEmpty &&
    findChangedDeclarations(store, rows, declared, lastDeclared).size === 0
  );
}

async function saveChanges(
  store: StoreContext,
  options: EditOptions,
): Promise<void> {
  const { db } = store.engine;
  const executor = createExecutor(db, options).primary();
  // Most starts of an application change nothing, and shouldn't stop its writers to find that out.
  if (
    (!executor.transaction || store.declared.length === 0) &&
    (await isUpToDate(store, executor))
  )
    return;

  const refusal = await withTypesLocked(
    store,
    options,
    async (writer, rows) => {
      const { unitOfWork } = writer;
      const lastDeclared = await loadDeclared(unitOfWork, store.name);
      const { after, declared } = planDeclared(store, rows, lastDeclared);
      const { diff, held, refusal } = holdBackConflicts(store, rows, after);
      for (const path of held) declared.delete(path);
      await applyEdit(store, diff, writer, {
        kind: 'migrate',
        actor: options.actor,
      });
      const saved = await loadTypes(unitOfWork, store, []);
      await saveDeclared(
        unitOfWork,
        findChangedDeclarations(store, saved.rows, declared, lastDeclared),
      );
      if (!saved.knowsOwners) await moveFieldsVersion(unitOfWork, store, ['']);
      return refusal;
    },
  );
  if (refusal) throw refusal;
}

/**
 * Brings one store's shared fields in line with what its code declares. If a tenant's field conflicts with some of
 * them, it saves the others and then throws.
 */
export async function applyDeclared(
  store: StoreContext,
  options: CallOptions,
): Promise<void> {
  try {
    await saveChanges(store, options);
  } catch (error) {
    // The caller hears of the refused fields now, and may choose to go on without them.
    if (error instanceof ContentValidationError) {
      const { fieldCache } = store.engine;
      fieldCache.unsaved.settle(store.name, listDeclaredPaths(store));
      fieldCache.forget(store.name);
    }
    throw error;
  }
}
