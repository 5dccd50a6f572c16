// Checks the updates of an owner's record that bear on its content. A change of its key is refused. A change of its
// tenant runs while the owner is locked, and is taken back if `unique` or `references` don't hold in the new tenant.
import { chunk } from 'lodash';
import {
  ContentError,
  throwIfProblems,
  type Problem,
} from '../../../models/errors';
import { copyProblem, createProblem } from '../../../models/problems';
import { Draft } from '../../content/write/draft';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import { becomeWriter } from '../../sql/transactions/field-locks';
import { getColumn } from '../../sql/tables/owner-table';
import { raw, sql } from '../../sql/fragment';
import { runUndoably } from '../../sql/transactions/savepoints';
import { findConstraintProblems } from '../../values/write/constraints';
import { OwnerLoader, type LoadedOwner } from '../../values/read/owner-loader';
import {
  knowsReferencedModel,
  getReferencedTable,
} from '../../values/write/references';
import type { Engine, StoreContext } from '../../values/context/store-context';
import { withWriter, type RowWriter } from '../../values/write/row-writer';
import { loadKeys } from './cascades';
import { createHookExecutor, pickJoinOptions } from '../model-calls';
import type { Mutation } from '../../sequelize-compat';
import {
  createHiddenRecordsError,
  loadVisibility,
} from '../../sql/tables/row-security';

/** Refuses to change the key of an owner that has content, which would stay behind for the next record with that key. */
async function refuseKeyChange(
  store: StoreContext,
  update: Mutation,
  newKey: unknown,
  executor: Executor,
): Promise<void> {
  const owners = store.owners!;
  const keys = await loadKeys(executor, owners.model, update);
  const moved = keys.filter(
    (id) => id !== owners.asStored(owners.key, String(newKey)),
  );
  for (const ids of chunk(moved, OWNERS_PER_STATEMENT)) {
    const loaded = await new OwnerLoader(executor).loadMany(
      store,
      ids.map((id) => ({ id })),
      { parents: 'none' },
    );
    const held = loaded.find(({ stored }) => stored.size > 0);
    if (!held) continue;
    const message = `owner ${JSON.stringify(held.id)} has content, so its key can't change: create a record with the new key and that content, and destroy this one`;
    throw new ContentError('INVALID_OWNER', message, { model: store.name });
  }
}

/** Whether any tenant may have a field that is unique or refers to a record. */
async function hasTenantConstraints(
  { engine: { db }, name }: StoreContext,
  executor: Executor,
): Promise<boolean> {
  if (!db.storage.hasExtendedFields) return false;
  if (executor.transaction) await becomeWriter(executor);
  const isCompared = raw(
    `(options LIKE '%"unique"%' OR options LIKE '%"references"%')`,
  );
  const found = await executor.select(
    sql`SELECT id FROM ${db.tables.types} WHERE model = ${name} AND ${isCompared} LIMIT 1`,
  );
  return found.length > 0;
}

/** Builds a draft that writes anew each value whose constraints depend on the owner's tenant. */
function buildArrivalDraft(engine: Engine, state: LoadedOwner): Draft {
  const draft = new Draft({ ...state, stored: new Map() });
  for (const [id, value] of state.stored) {
    const node = state.tree.byId.get(id)!;
    const { unique, references } = node.options;
    if (
      unique ||
      (references &&
        knowsReferencedModel(engine, node) &&
        getReferencedTable(engine, node).tenantKey)
    )
      draft.setStoredValue(node, value);
  }
  return draft;
}

async function moveToTenant(
  store: StoreContext,
  update: Mutation,
  writer: RowWriter,
): Promise<unknown> {
  const { engine } = store;
  const owners = store.owners!;
  const { unitOfWork } = writer;
  await becomeWriter(unitOfWork);
  const ids = (await loadKeys(unitOfWork, owners.model, update)).sort();
  for (const some of chunk(ids, OWNERS_PER_STATEMENT))
    await writer.lock(store, some);
  const before = await owners.loadTenants(ids, unitOfWork);

  return runUndoably(unitOfWork, async () => {
    const result = await unitOfWork.runCallback(() =>
      update.perform(unitOfWork.callOptions),
    );
    const after = await owners.loadTenants(ids, unitOfWork);
    if (
      after.size < before.size &&
      (await loadVisibility(unitOfWork, owners)) !== 'all'
    )
      throw createHiddenRecordsError(
        owners,
        'checking the values in the new tenant',
      );
    const moved = [...after.keys()].filter(
      (id) => after.get(id) !== before.get(id),
    );
    await writer.lock(
      store,
      [],
      moved.map((id) => after.get(id)!),
    );
    const problems: Problem[] = [];
    for (const some of chunk(moved, OWNERS_PER_STATEMENT)) {
      const drafts = (
        await new OwnerLoader(unitOfWork).loadMany(
          store,
          some.map((id) => ({ id })),
          { parents: 'none' },
        )
      ).map((state) => buildArrivalDraft(engine, state));
      for (const problem of await findConstraintProblems(
        store,
        drafts,
        unitOfWork,
        true,
      ))
        problems.push(
          copyProblem(
            createProblem(
              problem.path,
              { reason: 'inNewTenant', cause: problem },
              problem.code,
            ),
            { id: problem.id },
          ),
        );
      throwIfProblems(store.name, problems);
    }
    return result;
  });
}

/** Runs an update of a store's model, with the checks that its columns call for. */
export async function updateOwners(
  store: StoreContext,
  update: Mutation,
): Promise<unknown> {
  const { engine } = store;
  const { model, key, tenantKey } = store.owners!;
  const { kind, record, columns, values, options } = update;
  const keyColumn = getColumn(model, key).field;
  // A record's own update, and an upsert, name the key that the row has already.
  const setsKey = kind === 'update' && !record && columns.includes(keyColumn);
  const setsTenant =
    tenantKey !== undefined &&
    columns.includes(getColumn(model, tenantKey).field);
  if (!setsKey && !setsTenant) return update.perform({});

  const executor = createHookExecutor(engine.db, options).primary();
  if (!(await executor.hasTables())) return update.perform({});
  if (setsKey)
    await refuseKeyChange(store, update, values?.[keyColumn], executor);
  if (!setsTenant || !(await hasTenantConstraints(store, executor)))
    return update.perform({});
  return withWriter(engine, pickJoinOptions(options), (writer) =>
    moveToTenant(store, update, writer),
  );
}
