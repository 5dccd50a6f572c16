// Whether a store records its history is kept in the database, so that a process which lacks the option, such as a
// migration or the command line, records it too.
import { isEqual } from 'lodash';
import { ContentError } from '../../models/errors';
import { isPlainObject } from '../fields/json';
import { checkCall } from '../options/calls';
import {
  saveHistorySetting,
  type HistorySetting,
} from '../sql/tables/history-settings';
import { getEditScope, fenceOutWriters } from '../sql/transactions/field-locks';
import { createExecutor } from '../sql/transactions/transact';
import { loadTypes, moveAllVersions } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import type { StoreContext } from '../values/context/store-context';
import { withTypesLocked } from './apply-edit';

/** Parses the option `history` of `attach` and `settings`. */
export function parseHistoryOption(
  option: unknown,
): HistorySetting | undefined {
  if (option === undefined) return undefined;
  if (typeof option === 'boolean') return { isOn: option };
  if (isPlainObject(option)) checkCall('history', option);
  const days = isPlainObject(option) && option.days;
  if (typeof days === 'number' && days > 0 && days < Infinity)
    return { isOn: true, days };
  throw new ContentError(
    'INVALID_OPTION',
    'history takes true, false, or { days } with a number above 0',
  );
}

/** Keeps the option for `migrate()`. */
export function declareHistory(
  { engine: { historyOptions }, name }: StoreContext,
  setting: HistorySetting,
): void {
  if (!isEqual(setting, historyOptions.get(name) ?? setting))
    throw new ContentError(
      'INVALID_OPTION',
      'is attached already, with another history option',
      { model: name },
    );
  historyOptions.set(name, setting);
}

/** Stores the option that the store was attached with. With `onlyFirst`, a choice that is stored already stays. */
export async function applyHistoryOption(
  { engine, name }: StoreContext,
  options: CallOptions,
  { onlyFirst = false } = {},
): Promise<void> {
  const { db, fieldCache, historyOptions } = engine;
  const option = historyOptions.get(name);
  if (!option) return;
  const store = engine.getStore(name);
  const executor = createExecutor(db, options).primary();
  const { history: stored } = await loadTypes(executor, store, []);
  // Entries still expire after the history is turned off.
  const wanted = option.isOn ? option : stored && { ...stored, isOn: false };
  if (!wanted || isEqual(wanted, stored) || (stored && onlyFirst)) return;
  if (!db.storage.hasHistory)
    throw new ContentError(
      'NOT_MIGRATED',
      'the option history needs the tables in format version 2: upgrade them with "sequelize-contents migrate"',
      { model: name },
    );
  await withTypesLocked(store, options, async ({ unitOfWork }) => {
    await fenceOutWriters(unitOfWork, getEditScope(db, name));
    // Other processes load the setting with the fields. Every version moves, because the store may have no field yet.
    await moveAllVersions(unitOfWork);
    await saveHistorySetting(unitOfWork, name, wanted);
    fieldCache.forget(name);
  });
}
