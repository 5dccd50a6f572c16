import type { Model } from 'sequelize';
import type { Tree } from '../fields/tree';
import { createExecutor } from '../sql/transactions/transact';
import type { BagBackend } from './bag';
import { findConstraintProblems } from './write/constraints';
import { findDanglingProblems } from './write/references';
import { openStoredLog } from './read/history';
import { emitRead, OwnerLoader } from './read/owner-loader';
import { checkRecordSchema, type StoreContext } from './context/store-context';
import { writeOwners } from './write/checked-write';

export const buildConstraintCheck =
  (store: StoreContext): BagBackend['checkConstraints'] =>
  (draft, options) =>
    findConstraintProblems(
      store,
      [draft],
      createExecutor(store.engine.db, options).primary(),
      false,
    );

/** Creates the backend of an owner that is in the database. */
export function createDatabaseBackend(
  store: StoreContext,
  id: string,
  record: Model | undefined,
): BagBackend {
  const { db, fieldCache } = store.engine;
  return {
    id,
    storeDefaults: store.storeDefaults,

    read: (options, { checks, path, isSilent, needsRevision = false }, use) =>
      fieldCache.retryIfUnknown(store, async (isRetry) => {
        checkRecordSchema(store, record);
        const executor = createExecutor(
          db,
          isRetry ? { ...options, fresh: true } : options,
        );
        const isSecret = (tree: Tree): boolean =>
          options.reveal === true ||
          tree.locate(path as string)?.node.secret === true;
        const owner = await new OwnerLoader(executor, isSecret).loadOne(
          store,
          { id, record },
          {
            inFull: needsRevision,
            generations: needsRevision,
            recordsFor: checks ? 'validating' : 'reading',
          },
        );
        if (typeof path === 'string' && owner.tree.byPath.has(path))
          owner.tree.checkSaved('values', path);
        const result = await use(owner);
        if (!isSilent) await emitRead(store, [owner], path);
        return result;
      }),

    checkConstraints: buildConstraintCheck(store),

    findDangling: (keys, executor) =>
      findDanglingProblems(store, keys, executor, {
        keeps: true,
        areStored: true,
      }),

    log: (state, options, executor) =>
      openStoredLog(
        store,
        state,
        executor ?? createExecutor(db, options).primary(),
      ),

    async write(edit, options) {
      const [{ draft, revision }] = await writeOwners(
        store,
        [{ id, record, edits: [edit] }],
        options,
      );
      return { ...draft.after, revision };
    },
  };
}
