// Creates, upgrades and resets the tables, and saves the declared fields, for one engine or for all that share them.
import { ContentValidationError } from '../../models/errors';
import { applyDeclared } from '../field-changes/declared-fields';
import { applyHistoryOption } from '../field-changes/history-option';
import { getDriverError } from '../sql/errors';
import { lockAllTables } from '../sql/transactions/field-locks';
import {
  createTables,
  upgradeTables,
  upgradeWouldCommit,
} from '../sql/tables/create-tables';
import { createExecutor } from '../sql/transactions/transact';
import { findTypes } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import {
  omitRedeclared,
  type Member,
  type MigrationSteps,
} from '../sequelize/table-set';
import type { Engine, StoreContext } from '../values/context/store-context';
import { withWriter } from '../values/write/row-writer';
import { deleteAllTypes } from '../sql/tables/write-types';

/** Upgrades the tables, or warns why it can't. The old format keeps working, so the application can still start. */
async function upgradeIfAble(
  { db, events }: Engine,
  options: CallOptions,
): Promise<void> {
  if (!db.storage.isOutdated) return;
  const warn = (reason: string): void =>
    events.report(
      new Error(
        `the tables stay in format version ${db.storage.version}, because ${reason}`,
      ),
    );
  if (upgradeWouldCommit(db, options))
    return warn(
      'upgrading them would commit the transaction: run migrate() outside of one',
    );
  try {
    await upgradeTables(db, options);
  } catch (error) {
    const cause = getDriverError(error);
    if (
      !cause ||
      !db.dialect.isForbidden(cause) ||
      createExecutor(db, options).transaction
    )
      throw error;
    warn(
      `this account may not change them (${cause.message}): run "sequelize-contents migrate" with one that may`,
    );
  }
}

async function saveDeclared(
  store: StoreContext,
  withHistory: boolean,
  options: CallOptions,
): Promise<Error | undefined> {
  try {
    if (withHistory) await applyHistoryOption(store, options);
    await applyDeclared(store, options);
  } catch (error) {
    if (error instanceof ContentValidationError) return error;
    throw error;
  }
}

async function emptyTables(
  engine: Engine,
  options: CallOptions,
): Promise<void> {
  await withWriter(engine, options, async (writer) => {
    const { unitOfWork } = writer;
    await lockAllTables(unitOfWork);
    const names = (await findTypes(unitOfWork, 'all')).map(
      ({ model }) => model,
    );
    await writer.removeEverything(
      [...new Set([...names, ...engine.attached.keys()])].map((name) =>
        engine.getStore(name),
      ),
    );
    await deleteAllTypes(unitOfWork);
  });
}

/**
 * Saves what the engines declare. Where two declare the same field, the newer one counts. A definition that one store
 * refuses doesn't keep the others from theirs, and the first refusal is thrown at the end.
 */
async function saveAllDeclared(
  members: readonly Member[],
  options: CallOptions,
): Promise<void> {
  const refusals: Error[] = [];
  for (const [index, { engine, steps, stores }] of members.entries()) {
    for (const store of [...stores.values()]) {
      const newer = members
        .slice(index + 1)
        .flatMap((member) => member.stores.get(store.name) ?? []);
      const redeclared = newer.flatMap(({ declared }) => declared);
      const declared = store.declared.map((fields) =>
        redeclared.reduce(omitRedeclared, fields),
      );
      const refusal = await steps.saveDeclared(
        redeclared.length > 0 ? { ...store, declared } : store,
        !newer.some((each) => each.engine.historyOptions.has(store.name)),
        options,
      );
      if (refusal && refusals.push(refusal) > 1) engine.events.report(refusal);
    }
  }
  if (refusals.length > 0) throw refusals[0];
}

/** Creates or upgrades the tables that these engines share, and defines the fields that each declares. */
export async function migrate(
  members: readonly Member[],
  options: CallOptions,
): Promise<void> {
  for (const { engine, steps } of members)
    await steps.createTables(engine, options);
  const [first] = members;
  if (members.every(({ engine }) => engine.upgrades))
    await first.steps.upgradeTables(first.engine, options);
  await saveAllDeclared(members, options);
}

/** Empties the tables that these engines share, and defines their declared fields again. */
async function reset(
  members: readonly Member[],
  options: CallOptions,
): Promise<void> {
  const [first] = members;
  if (!(await first.steps.hasTables(first.engine, options))) return;
  for (const { engine, steps } of members)
    await steps.emptyTables(engine, options);
  await saveAllDeclared(members, options);
}

export const MIGRATION_STEPS: MigrationSteps = {
  createTables: ({ db }, options) => createTables(db, options),
  upgradeTables: upgradeIfAble,
  emptyTables,
  saveDeclared,
  reset,
};
