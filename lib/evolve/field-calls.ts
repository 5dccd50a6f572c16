// The calls that edit fields. Each is a plan: a function from the types as they are to the types as they should be.
import { ContentError, refuse } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { ancestorRows, indexRows } from '../../models/type-rules';
import { refuseSafeguards } from '../fields/call-options';
import type { ValueOptions } from '../types/bag';
import type {
  ChangeOptions,
  ChangeReport,
  DropReport,
  EditOptions,
} from '../types/store';
import type { Field, Fields } from '../fields/definition';
import {
  definitionOf,
  innerNodes,
  isItem,
  subtree,
  treesOf,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import type { Access } from '../sql/database';
import { totalRows } from '../sql/scan';
import { accessFor } from '../sql/transactions';
import { loadTypes } from '../sql/type-rows';
import { viewOf } from '../values/bag';
import type { StoreContext } from '../values/store-context';
import { applyFields, printOptions, type Placement } from './apply-fields';
import {
  applyEdit,
  editTypes,
  planEdit,
  withTypesLocked,
  typesForEdit,
  type Plan,
} from './edit-types';
import { currentRows } from './edited-owners';
import { applyHistoryOption } from './history-setting';
import { keepSecrets } from './keep-secrets';
import type { Cause } from './announce';
import {
  changeInner,
  moveInner,
  renameInner,
  type InnerEdit,
} from './inner-fields';
import { StoredValues, type Conversion } from './stored-values';
import { SHARED, TypeDiff } from './type-diff';
import { followRename } from './when-check';

const treeOf = (
  { engine, name, tenant = '' }: StoreContext,
  rows: TypeRow[],
): Tree => treesOf(name, rows, engine.registry)(tenant);

const placementOf = (
  { engine, name, tenant = '' }: StoreContext,
  options: ValueOptions,
): Placement => ({
  model: name,
  tenant,
  registry: engine.registry,
  as: viewOf(options).as,
});

const replacing = (rows: TypeRow[], changed: TypeRow[]): TypeRow[] => [
  ...new Map([...indexRows(rows), ...indexRows(changed)]).values(),
];

/** Refuses the options that the call can't honour, and gives the `kind` and `actor` for its `fieldsChanged` event. */
function causeOf(kind: Cause['kind'], options: EditOptions): Cause {
  const hasDryRun = kind === 'change' || kind === 'drop';
  refuseSafeguards(
    `${kind}()`,
    options,
    'ifRevision',
    'filter',
    ...(hasDryRun ? [] : (['dryRun'] as const)),
  );
  return { kind, actor: options.actor };
}

/** An edit as a plan, with the conversion that the plan turns out to need. */
interface PlannedEdit {
  plan: Plan;
  conversion?: Conversion;
}

function planInner(
  store: StoreContext,
  { holder, definition, rewrite, rewritePast }: InnerEdit,
  options: ChangeOptions = {},
): PlannedEdit {
  const placement = {
    ...placementOf(store, { as: 'json' }),
    isWhole: true,
    replacesInner: true,
  };
  if (holder.row.tenant !== (store.tenant ?? ''))
    refuse(store.name, [
      { code: 'INVALID_FIELD', path: holder.path, message: SHARED },
    ]);
  return {
    plan: (rows) =>
      applyFields(
        rows,
        { [holder.name]: definition },
        placement,
        holder.parent,
      ),
    conversion: {
      id: holder.id,
      rewrite,
      rewritePast,
      convert: options.convert,
      onProgress: options.onProgress,
    },
  };
}

/** The inner field at a path, if there is one. */
function innerAt(
  store: StoreContext,
  rows: TypeRow[],
  path: string,
): FieldNode | undefined {
  const field = treeOf(store, rows).definedAt(path);
  return field?.holder && field;
}

/** Makes an edit, or with `dryRun` only reports on it. */
type Apply = (
  diff: TypeDiff,
  conversion?: Conversion,
) => Promise<ChangeReport | undefined>;

/** Runs `work` on the store's types: under their lock, or for a dry run with no lock and no write. */
async function editOrRehearse<T>(
  store: StoreContext,
  options: EditOptions & { dryRun?: boolean },
  cause: Cause,
  work: (rows: TypeRow[], apply: Apply, access: Access) => Promise<T>,
): Promise<T> {
  if (!options.dryRun)
    return withTypesLocked(store, options, (writer, rows) =>
      work(
        rows,
        (diff, conversion) => applyEdit(store, diff, writer, cause, conversion),
        writer.session,
      ),
    );
  const access = { ...accessFor(store.engine.db, options), primary: true };
  const rehearse: Apply = async (diff, conversion) =>
    conversion &&
    (await new StoredValues(store, diff, conversion).scan(access)).report;
  return work(await typesForEdit(store, access), rehearse, access);
}

export async function define(
  store: StoreContext,
  fields: Fields,
  options: ValueOptions & EditOptions = {},
): Promise<void> {
  const { db, registry } = store.engine;
  const cause = causeOf('define', options);
  const plan: Plan = (rows) =>
    applyFields(rows, fields, placementOf(store, options));
  // An application that defines its fields here may never call migrate().
  await applyHistoryOption(store, options, { onlyFirst: true });
  // A call that changes nothing shouldn't stop the writers to find that out.
  const access = { ...accessFor(db, options), primary: true };
  if (!access.transaction) {
    const { rows } = await loadTypes(db, store, [store.tenant ?? ''], access);
    if (new TypeDiff(store.name, rows, plan(rows), registry).isEmpty) return;
  }
  await editTypes(store, options, cause, plan);
}

export async function rename(
  store: StoreContext,
  path: string,
  newPath: string,
  options: EditOptions = {},
): Promise<void> {
  const cause = causeOf('rename', options);
  if (typeof newPath !== 'string')
    refuse(store.name, [
      {
        code: 'INVALID_FIELD',
        path,
        message: 'needs its new path as a string',
      },
    ]);
  const move: Plan = (rows) => {
    const tree = treeOf(store, rows);
    const { row } = tree.at(path);
    const dot = newPath.lastIndexOf('.');
    const parent = dot < 0 ? undefined : tree.at(newPath.slice(0, dot));
    const related_to = parent?.id ?? null;
    const end =
      Math.max(
        -1,
        ...(parent?.children ?? tree.roots).map((node) => node.row.position),
      ) + 1;
    const position = related_to === row.related_to ? row.position : end;
    const moved = {
      ...row,
      name: newPath.slice(dot + 1),
      related_to,
      position,
    };
    return keepSecrets(
      rows,
      followRename(replacing(rows, [moved]), tree.at(path), newPath),
    );
  };
  await withTypesLocked(store, options, (writer, rows) => {
    const inner = innerAt(store, rows, path);
    const { plan, conversion }: PlannedEdit = inner
      ? planInner(store, renameInner(inner, newPath))
      : { plan: move };
    return applyEdit(
      store,
      planEdit(store, rows, plan),
      writer,
      cause,
      conversion,
    );
  });
}

export async function reorder(
  store: StoreContext,
  paths: readonly string[],
  options: EditOptions = {},
): Promise<void> {
  return editTypes(store, options, causeOf('reorder', options), (rows) => {
    const tree = treeOf(store, rows);
    const nodes = Array.isArray(paths)
      ? paths.map((path) => tree.at(path))
      : [];
    const siblings = nodes[0]?.ancestors[0]?.children ?? tree.roots;
    const moving = new Set(nodes);
    if (
      !Array.isArray(paths) ||
      moving.size < nodes.length ||
      !nodes.every((node) => siblings.includes(node))
    ) {
      throw new ContentError(
        'INVALID_OPTION',
        'reorder takes an array of the paths of different fields in one object',
        { model: store.name },
      );
    }
    // Each takes over a position. Equal ones, which plain SQL leaves, are spread out first.
    let position = -Infinity;
    const positions = siblings.map(
      ({ row }) => (position = Math.max(position + 1, row.position)),
    );
    const ordered = siblings.map((node) =>
      moving.has(node) ? nodes.shift()! : node,
    );
    const moved = ordered
      .map(({ row }, index) => ({ ...row, position: positions[index] }))
      .filter(
        (row, index) =>
          row.tenant === (store.tenant ?? '') ||
          ordered[index] !== siblings[index],
      );
    return replacing(rows, moved);
  });
}

export async function setLock(
  store: StoreContext,
  path: string,
  locked: boolean,
  options: EditOptions = {},
): Promise<void> {
  return editTypes(
    store,
    options,
    causeOf(locked ? 'lock' : 'unlock', options),
    (rows) => {
      const node = treeOf(store, rows).at(path);
      return replacing(rows, [
        {
          ...node.row,
          options: printOptions({ ...node.options, locked }) ?? null,
        },
      ]);
    },
  );
}

export async function change(
  store: StoreContext,
  path: string,
  field: Field,
  options: ChangeOptions = {},
): Promise<ChangeReport> {
  const cause = causeOf('change', options);
  function prepare(rows: TypeRow[]): [TypeDiff, Conversion] {
    const placement = {
      ...placementOf(store, options),
      isWhole: true,
      replacesInner: true,
    };
    const inner = innerAt(store, rows, path);
    if (inner) {
      // The new definition is laid out alone first, since its defaults are in the caller's spelling.
      const alone = applyFields([], { [inner.name]: field }, placement, {
        id: 0,
        path: inner.parent!.path,
      }).map((row) => ({ ...row, related_to: row.related_to || null }));
      const { plan, conversion } = planInner(
        store,
        changeInner(
          inner,
          definitionOf(treeOf(store, alone).at(inner.name)),
          options,
        ),
        options,
      );
      return [planEdit(store, rows, plan), conversion!];
    }
    const node = treeOf(store, rows).at(path);
    if (node.row.tenant !== (store.tenant ?? ''))
      refuse(store.name, [{ code: 'INVALID_FIELD', path, message: SHARED }]);
    const { convert, onProgress, as } = options;
    const plan: Plan = () =>
      applyFields(rows, { [node.name]: field }, placement, node.parent);
    return [
      planEdit(store, rows, plan),
      { id: node.id, convert, onProgress, as },
    ];
  }
  return editOrRehearse(
    store,
    options,
    cause,
    async (rows, apply) => (await apply(...prepare(rows)))!,
  );
}

export async function drop(
  store: StoreContext,
  path: string,
  options: EditOptions & { dryRun?: boolean } = {},
): Promise<DropReport> {
  const cause = causeOf('drop', options);
  const plan: Plan = (rows) => {
    const { row: dropped } = treeOf(store, rows).at(path);
    const byId = indexRows(rows);
    return rows.filter(
      (row) => row !== dropped && !ancestorRows(row, byId).includes(dropped),
    );
  };
  return editOrRehearse(store, options, cause, async (rows, apply, access) => {
    const field = innerAt(store, rows, path);
    if (field) {
      const inner = planInner(store, moveInner(field, undefined));
      const { values } = (await apply(
        planEdit(store, rows, inner.plan),
        inner.conversion,
      ))!;
      const dropped = subtree(field).flatMap((node) => [
        node,
        ...innerNodes(node),
      ]);
      return { fields: dropped.filter((node) => !isItem(node)).length, values };
    }
    const diff = planEdit(store, rows, plan);
    const typeIds = diff.removed.map(({ id }) => id);
    const values = await totalRows(
      store.engine.db,
      currentRows(store, typeIds),
      access,
    );
    await apply(diff);
    return { fields: typeIds.length, values };
  });
}
