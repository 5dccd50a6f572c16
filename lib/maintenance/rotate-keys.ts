import { chunk } from 'lodash';
import { ContentError } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { indexRows } from '../../models/type-rules';
import { checkCall } from '../options/calls';
import type { ScanOptions } from '../types/contents';
import { parseOptions } from '../fields/tree';
import { RowChanges, type StoredRow } from '../content/stored-values';
import { OWNERS_PER_STATEMENT } from '../sql/executor';
import {
  readRowsByTypes,
  scanRows,
  groupByModel,
} from '../sql/tables/scan-values';
import { createExecutor } from '../sql/transactions/transact';
import { findTypes } from '../sql/tables/read-types';
import type { Engine, StoreContext } from '../values/context/store-context';
import { withWriter, type RowWriter } from '../values/write/row-writer';
import { isUnreadable } from '../content/decode';

interface Counts {
  rotated: number;
  unreadable: number;
}

/**
 * Encrypts some owners' secrets with the current key. No value changes, so no revision moves, and an open form stays
 * valid.
 */
async function rotateOwners(
  store: StoreContext,
  ids: string[],
  types: TypeRow[],
  isStale: (row: StoredRow) => boolean,
  writer: RowWriter,
): Promise<Counts> {
  const { keys } = store.engine.registry;
  await writer.lock(
    store,
    ids,
    types.map(({ tenant }) => tenant),
  );
  const rows = await readRowsByTypes(
    writer.unitOfWork,
    ids,
    types.map(({ id }) => id),
  );
  const changes = new RowChanges();
  let unreadable = 0;
  for (const row of rows.filter(isStale)) {
    const binding = {
      model: store.name,
      ownerId: row.model_id,
      typeId: row.content_type_id,
      path: '',
    };
    try {
      const value = keys.seal(keys.open(row.value as string, binding), binding);
      changes.updates.push({ ...row, value, isSecret: true });
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      unreadable++;
    }
  }
  await writer.save(store, changes);
  return { rotated: changes.updates.length, unreadable };
}

export async function rotateKeys(
  engine: Engine,
  options: ScanOptions = {},
): Promise<Counts> {
  checkCall('contents.rotateKeys', options);
  const { db, registry } = engine;
  if (registry.keys.currentId === undefined)
    throw new ContentError(
      'INVALID_OPTION',
      'rotateKeys needs keys: pass them to createContents, the new one first',
    );
  const executor = createExecutor(db, options).primary();
  const types: Map<number, TypeRow> = indexRows(
    (await findTypes(executor, 'all')).filter(
      (row) => parseOptions(row)?.encrypted,
    ),
  );
  const total = { rotated: 0, unreadable: 0 };

  for await (const batch of scanRows(
    executor,
    [{ typeIds: [...types.keys()] }],
    options.onProgress,
  )) {
    for (const [model, owners] of groupByModel(batch, types)) {
      const isStale = ({
        content_type_id,
        position,
        value,
      }: StoredRow): boolean =>
        types.get(content_type_id)?.model === model &&
        position >= 0 &&
        value !== null &&
        !value.startsWith(registry.keys.currentPrefix);
      const ids = [...owners]
        .filter(([, rows]) => rows.some(isStale))
        .map(([id]) => id);
      for (const some of chunk(ids.sort(), OWNERS_PER_STATEMENT)) {
        const typeIds = new Set(
          some.flatMap((id) =>
            owners.get(id)!.map((row) => row.content_type_id),
          ),
        );
        const ofOwners = [...typeIds].map((id) => types.get(id)!);
        const counts = await withWriter(
          engine,
          executor.callOptions,
          (writer) =>
            rotateOwners(
              engine.getStore(model),
              some,
              ofOwners,
              isStale,
              writer,
            ),
        );
        total.rotated += counts.rotated;
        total.unreadable += counts.unreadable;
      }
    }
  }
  return total;
}
