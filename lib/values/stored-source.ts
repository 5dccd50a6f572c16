import type { Model } from 'sequelize';
import type { Tree } from '../fields/tree';
import { createExecutor } from '../sql/transactions/transact';
import type { BagSource } from './bag';
import { crossProblems } from './cross-checks';
import { storedLog } from './history';
import { ParentReader } from './parents';
import { loadRecords, readSnapshot, tellRead } from './read';
import { checkSchemaOf, type StoreContext } from './store-context';
import { write } from './write';

export const crossCheckOf =
  (store: StoreContext): BagSource['crossCheck'] =>
  (draft, options) =>
    crossProblems(
      store,
      [draft],
      createExecutor(store.engine.db, options).primary(),
      false,
    );

/** The content of an owner that is in the database. */
export function storedSource(
  store: StoreContext,
  id: string,
  record: Model | undefined,
): BagSource {
  const { db, types } = store.engine;
  return {
    id,
    storeDefaults: store.storeDefaults,

    read: (options, { checks, path, isSilent, needsRevision = false }, use) =>
      types.retryIfUnknown(store, async (isRetry) => {
        checkSchemaOf(store, record);
        const executor = createExecutor(
          db,
          isRetry ? { ...options, fresh: true } : options,
        );
        const isSecret = (tree: Tree): boolean =>
          options.reveal === true ||
          tree.locate(path as string)?.node.secret === true;
        const snapshot = await readSnapshot(store, id, executor, {
          revision: needsRevision,
          secrets: isSecret,
        });
        if (store.parent)
          await new ParentReader(
            executor,
            (tree) => isSecret(tree) || isSecret(snapshot.tree),
          ).give(store, [snapshot]);
        snapshot.owner = record;
        snapshot.transaction = executor.transaction ?? undefined;
        if (checks ? snapshot.tree.checksOwner : snapshot.tree.readsOwner)
          await loadRecords(store, [snapshot], executor);
        const result = await use(snapshot);
        if (!isSilent) await tellRead(store, [snapshot], path);
        return result;
      }),

    crossCheck: crossCheckOf(store),

    log: (state, options, executor) =>
      storedLog(
        store,
        state,
        executor ?? createExecutor(db, options).primary(),
      ),

    async write(edit, options) {
      const [{ draft, revision }] = await write(
        store,
        [{ id, record, edits: [edit] }],
        options,
      );
      return { ...draft.after, revision };
    },
  };
}
