import { listSubtree } from '../fields/tree';
import { Executor } from '../sql/executor';
import { scanRows } from '../sql/tables/scan-values';
import type { UnitOfWork } from '../sql/transactions/unit-of-work';
import { moveFieldsVersion } from '../sql/tables/read-types';
import type { FieldsEvent } from '../types/events';
import type { StoreContext } from '../values/context/store-context';
import type { RowWriter } from '../values/write/row-writer';
import { eraseFromHistory } from './stored-data/rewrite-history';
import type { TypeDiff } from './type-diff';

/** Says which call made an edit, and for whom. */
export type EditCause = Pick<FieldsEvent, 'kind' | 'actor'>;

/** Erases the cached values of fields that have just become secret, which would otherwise stay until they expire. */
async function eraseFromCache(
  { engine, name }: StoreContext,
  diff: TypeDiff,
  unitOfWork: UnitOfWork,
): Promise<void> {
  const { cache, db, events } = engine;
  if (!cache) return;
  const typeIds = diff.updated
    .flatMap((row) => diff.newNode(row) ?? [])
    .flatMap(listSubtree)
    .filter(({ secret, row }) => secret && diff.oldNode(row)?.secret === false)
    .map(({ id }) => id);
  if (typeIds.length === 0) return;
  const keys = await engine.loadCacheKeys(name, unitOfWork);
  const erase = async (): Promise<void> => {
    const executor = new Executor(db, null, unitOfWork.log).primary();
    for await (const batch of scanRows(executor, [{ typeIds }]))
      if (!(await cache.erase(keys, [...batch.keys()]))) return;
  };
  unitOfWork.afterCommit(() =>
    erase().catch((error: unknown) => events.report(error)),
  );
}

/** Lets other processes, the history, the value cache and listeners know of an edit. */
export async function announceEdit(
  store: StoreContext,
  diff: TypeDiff,
  writer: RowWriter,
  cause: EditCause,
): Promise<void> {
  const { engine, name: model, tenant = '' } = store;
  const { unitOfWork } = writer;
  const edited = new Set(
    [...diff.added, ...diff.updated, ...diff.removed].map((row) => row.tenant),
  );
  await moveFieldsVersion(unitOfWork, store, [...new Set([tenant, ...edited])]);
  await eraseFromHistory(store, diff, writer);
  await writer.markFieldsStale(store);
  await eraseFromCache(store, diff, unitOfWork);
  if (tenant === '') engine.fieldCache.unsaved.settle(model, diff.paths);
  engine.fieldCache.forget(model, tenant);
  const event = {
    model,
    paths: diff.paths,
    tenant: edited.size === 1 ? [...edited][0] : tenant,
    ...cause,
  };
  unitOfWork.afterCommit(() => engine.events.emit('fieldsChanged', event));
}
