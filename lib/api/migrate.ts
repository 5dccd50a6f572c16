import { ContentValidationError } from '../../models/errors';
import { applyDeclared } from '../field-changes/declared-fields';
import { applyHistoryOption } from '../field-changes/history-option';
import { getDriverError } from '../sql/errors';
import { FORMAT_VERSION } from '../sql/tables/inspect';
import { lockAllTables } from '../sql/transactions/field-locks';
import {
  createTables,
  upgradeTables,
  upgradeWouldCommit,
} from '../sql/tables/create-tables';
import { createExecutor } from '../sql/transactions/transact';
import { findTypes } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import type { Engine } from '../values/context/store-context';
import { withWriter } from '../values/write/row-writer';
import { deleteAllTypes } from '../sql/tables/write-types';

/** Tables in the old format keep working, so an application that may not change them can still start. */
async function upgradeIfAble(
  { db, events }: Engine,
  options: CallOptions,
): Promise<void> {
  if (db.format === FORMAT_VERSION) return;
  const warn = (reason: string): void =>
    events.report(
      new Error(
        `the tables stay in format version ${db.format}, because ${reason}`,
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

/** A definition that one store refuses doesn't keep the others from theirs. The first refusal is thrown at the end. */
async function defineDeclared(
  engines: readonly Engine[],
  options: CallOptions,
): Promise<void> {
  const refusals: unknown[] = [];
  for (const store of engines.flatMap(({ attached }) => [
    ...attached.values(),
  ])) {
    try {
      await applyHistoryOption(store, options);
      await applyDeclared(store, options);
    } catch (error) {
      if (!(error instanceof ContentValidationError)) throw error;
      if (refusals.push(error) > 1) store.engine.events.report(error);
    }
  }
  if (refusals.length > 0) throw refusals[0];
}

/** Creates or upgrades the tables that these engines share, and defines the fields that each declares. */
export async function migrate(
  engines: readonly Engine[],
  options: CallOptions,
): Promise<void> {
  for (const { db } of engines) await createTables(db, options);
  if (engines.every(({ upgrades }) => upgrades))
    await upgradeIfAble(engines[0], options);
  await defineDeclared(engines, options);
}

/** Empties the tables that these engines share, and defines their declared fields again. */
export async function reset(
  engines: readonly Engine[],
  options: CallOptions,
): Promise<void> {
  const [{ db }] = engines;
  if (!(await createExecutor(db, options).primary().hasTables())) return;
  for (const engine of engines) {
    await withWriter(engine, options, async (writer) => {
      const { unitOfWork } = writer;
      await lockAllTables(unitOfWork);
      const names = (await findTypes(unitOfWork, 'all')).map(
        ({ model }) => model,
      );
      await writer.removeEverything(
        [...new Set([...names, ...engine.attached.keys()])].map((name) =>
          engine.store(name),
        ),
      );
      await deleteAllTypes(unitOfWork);
    });
  }
  await defineDeclared(engines, options);
}
