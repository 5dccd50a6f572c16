import { ContentError, refuse } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { ancestorRows, indexRows } from '../../models/type-rules';
import type { CallOptions, ValueOptions } from '../types/bag';
import type { ChangeOptions, ChangeReport, DropReport } from '../types/store';
import type { Field, Fields } from '../fields/definition';
import { treesOf, type Tree } from '../fields/tree';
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
  type Plan,
} from './edit-types';
import { StoredValues } from './stored-values';
import { SHARED, TypeDiff } from './type-diff';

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

export async function define(
  store: StoreContext,
  fields: Fields,
  options: ValueOptions = {},
  isWhole = false,
): Promise<void> {
  const { db, registry } = store.engine;
  const plan: Plan = (rows) =>
    applyFields(rows, fields, { ...placementOf(store, options), isWhole });
  // Most starts of an application change nothing, and shouldn't stop its writers to find that out.
  if (!accessFor(db, options).transaction) {
    const { rows } = await loadTypes(db, store.name, [store.tenant ?? ''], {
      transaction: null,
      primary: true,
    });
    if (new TypeDiff(store.name, rows, plan(rows), registry).isEmpty) return;
  }
  await editTypes(store, options, plan);
}

export function rename(
  store: StoreContext,
  path: string,
  newPath: string,
  options: CallOptions = {},
): Promise<void> {
  return editTypes(store, options, (rows) => {
    const tree = treeOf(store, rows);
    const { row, secret, hidden, options } = tree.at(path);
    if (typeof newPath !== 'string')
      refuse(store.name, [
        {
          code: 'INVALID_FIELD',
          path,
          message: 'needs its new path as a string',
        },
      ]);
    const dot = newPath.lastIndexOf('.');
    const parent = dot < 0 ? undefined : tree.at(newPath.slice(0, dot));
    const related_to = parent?.id ?? null;
    const end =
      Math.max(
        -1,
        ...(parent?.children ?? tree.roots).map((node) => node.row.position),
      ) + 1;
    return replacing(rows, [
      {
        ...row,
        // Leaving a hidden object must not reveal it.
        ...(secret &&
          !hidden &&
          !parent?.secret && {
            options: printOptions({ ...options, hidden: true }),
          }),
        name: newPath.slice(dot + 1),
        related_to,
        position: related_to === row.related_to ? row.position : end,
      },
    ]);
  });
}

export function reorder(
  store: StoreContext,
  paths: readonly string[],
  options: CallOptions = {},
): Promise<void> {
  return editTypes(store, options, (rows) => {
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

export function setLock(
  store: StoreContext,
  path: string,
  locked: boolean,
  options: CallOptions = {},
): Promise<void> {
  return editTypes(store, options, (rows) => {
    const node = treeOf(store, rows).at(path);
    return replacing(rows, [
      {
        ...node.row,
        options: printOptions({ ...node.options, locked }) ?? null,
      },
    ]);
  });
}

export async function change(
  store: StoreContext,
  path: string,
  field: Field,
  options: ChangeOptions = {},
): Promise<ChangeReport> {
  const { engine } = store;
  const conversion = {
    id: 0,
    convert: options.convert,
    onProgress: options.onProgress,
    as: options.as,
  };
  const plan: Plan = (rows) => {
    const node = treeOf(store, rows).at(path);
    if (node.row.tenant !== (store.tenant ?? ''))
      refuse(store.name, [{ code: 'INVALID_FIELD', path, message: SHARED }]);
    conversion.id = node.id;
    return applyFields(
      rows,
      { [node.name]: field },
      { ...placementOf(store, options), isWhole: true },
      node.ancestors[0],
    );
  };
  if (options.dryRun) {
    const access = { ...accessFor(engine.db, options), primary: true };
    return new StoredValues(
      engine.db,
      await planEdit(store, plan, access),
      conversion,
    ).scan(access);
  }
  return withTypesLocked(
    engine,
    options,
    async (session) =>
      (await applyEdit(
        store,
        await planEdit(store, plan, session),
        session,
        conversion,
      ))!,
  );
}

export async function drop(
  store: StoreContext,
  path: string,
  options: CallOptions & { dryRun?: boolean } = {},
): Promise<DropReport> {
  const { engine } = store;
  const plan: Plan = (rows) => {
    const { row: dropped } = treeOf(store, rows).at(path);
    const byId = indexRows(rows);
    return rows.filter(
      (row) => row !== dropped && !ancestorRows(row, byId).includes(dropped),
    );
  };
  const count = async (
    { removed }: TypeDiff,
    access: Access,
  ): Promise<DropReport> => ({
    fields: removed.length,
    values: await totalRows(
      engine.db,
      removed.map(({ id }) => id),
      access,
    ),
  });
  if (options.dryRun) {
    const access = { ...accessFor(engine.db, options), primary: true };
    return count(await planEdit(store, plan, access), access);
  }
  return withTypesLocked(engine, options, async (session) => {
    const diff = await planEdit(store, plan, session);
    const report = await count(diff, session);
    await applyEdit(store, diff, session);
    return report;
  });
}
