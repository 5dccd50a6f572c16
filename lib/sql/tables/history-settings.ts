// Which stores record their history. It is JSON in the meta table's row, which is read with the fields anyway. So
// an application that keeps no history never touches the history's table, and needs no rights on it.
import { isPlainObject, parseJson } from '../../fields/json';
import type { Executor } from '../executor';
import { sql } from '../fragment';

/** Whether a store records its history, and after how many days an entry may be pruned. */
export interface HistorySetting {
  isOn: boolean;
  days?: number;
}

/** Gives the setting of each store whose history has ever been on. */
export function parseHistorySettings(
  text: string | null,
): Map<string, HistorySetting> {
  const settings = parseJson(text ?? '{}');
  return new Map(
    Object.entries(isPlainObject(settings) ? settings : {}),
  ) as Map<string, HistorySetting>;
}

export async function readHistorySettings(
  executor: Executor,
): Promise<Map<string, HistorySetting>> {
  if (!executor.db.storage.hasHistory) return new Map();
  const [row] = await executor.select<{ history: string | null }>(
    executor.latest(
      sql`SELECT history FROM ${executor.tables.meta} WHERE id = 1`,
    ),
  );
  return parseHistorySettings(row?.history ?? null);
}

/** The transaction must have written the meta table's row, so that no other store's setting is lost. */
export async function saveHistorySetting(
  executor: Executor,
  model: string,
  setting: HistorySetting,
): Promise<void> {
  const settings = (await readHistorySettings(executor)).set(model, setting);
  await executor.run(
    sql`UPDATE ${executor.tables.meta} SET history = ${JSON.stringify(Object.fromEntries(settings))} WHERE id = 1`,
  );
}
