import chunk from 'lodash/chunk';
import { ContentError } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { indexRows } from '../../models/type-rules';
import type { ScanOptions } from '../types/contents';
import { parseOptions } from '../fields/tree';
import { isUnreadable } from '../content/fold';
import { RowChanges, type StoredRow } from '../content/slots';
import { scanRows } from '../sql/scan';
import { accessFor, transact, type Session } from '../sql/transactions';
import { findTypes } from '../sql/type-rows';
import {
  OWNERS_PER_STATEMENT,
  restoreRevisions,
  saveRows,
} from '../sql/value-rows';
import type { Engine } from '../values/store-context';
import { lockAndRead } from '../values/write';
import { byModel } from './check';

interface Counts {
  rotated: number;
  unreadable: number;
}

async function rotateOwners(
  engine: Engine,
  model: string,
  ids: string[],
  isStale: (row: StoredRow) => boolean,
  session: Session,
): Promise<Counts> {
  const { db, registry } = engine;
  const changes = new RowChanges();
  let unreadable = 0;
  for (const { id, rows } of await lockAndRead(
    engine.store(model),
    ids,
    session,
  )) {
    for (const row of rows.filter(isStale)) {
      const binding = {
        model,
        ownerId: id as string,
        typeId: row.content_type_id,
        path: '',
      };
      try {
        changes.updates.push({
          ...row,
          model_id: binding.ownerId,
          value: registry.keys.seal(
            registry.keys.open(row.value as string, binding),
            binding,
          ),
        });
      } catch (error) {
        if (!isUnreadable(error)) throw error;
        unreadable++;
      }
    }
  }
  await saveRows(db, changes, session);
  // No value has changed, so an open form stays valid.
  await restoreRevisions(db, model, ids, session, true);
  await engine.clearAfter(session, model, ids);
  return { rotated: changes.updates.length, unreadable };
}

export async function rotateKeys(
  engine: Engine,
  options: ScanOptions = {},
): Promise<Counts> {
  const { db, registry } = engine;
  if (registry.keys.currentId === undefined)
    throw new ContentError(
      'INVALID_OPTION',
      'rotateKeys needs keys: pass them to createContents, the new one first',
    );
  const access = { ...accessFor(db, options), primary: true };
  const types: Map<number, TypeRow> = indexRows(
    (await findTypes(db, 'all', access)).filter(
      (row) => parseOptions(row)?.encrypted,
    ),
  );
  const total = { rotated: 0, unreadable: 0 };

  for await (const batch of scanRows(
    db,
    [...types.keys()],
    access,
    options.onProgress,
  )) {
    for (const [model, owners] of byModel(batch, types)) {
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
        const counts = await transact(db, access, (session) =>
          rotateOwners(engine, model, some, isStale, session),
        );
        total.rotated += counts.rotated;
        total.unreadable += counts.unreadable;
      }
    }
  }
  return total;
}
