import { toMessage } from '../../../models/problems';
import { findMissingValues } from '../../content/write/check-required';
import { listSubtree } from '../../fields/tree';
import { listClauses, listControllingFields } from '../../fields/tree/when';
import type { Executor } from '../../sql/executor';
import { scanRows } from '../../sql/tables/scan-values';
import type { Finding } from '../../types/contents';
import { OwnerLoader } from '../../values/read/owner-loader';
import type { StoreContext } from '../../values/context/store-context';
import { agreesWithAncestors } from '../../content/read/inheritance';

/**
 * Goes through a store's owners. A record may have no row at all, so they come from the model's table where there is
 * one.
 */
async function* scanOwnerIds(
  store: StoreContext,
  typeIds: number[],
  executor: Executor,
): AsyncGenerator<string[]> {
  if (store.owners) return yield* store.owners.scanIds(executor);
  for await (const batch of scanRows(executor, [{ typeIds }]))
    yield [...batch.keys()];
}

/** Finds the required values that a store's owners lack. `typeIds` are the store's types. */
export async function* scanMissingValues(
  store: StoreContext,
  typeIds: number[],
  executor: Executor,
): AsyncGenerator<Finding> {
  for await (const ids of scanOwnerIds(store, typeIds, executor)) {
    const states = await new OwnerLoader(executor).loadMany(
      store,
      ids.map((id) => ({ id })),
      { inFull: false },
    );
    for (const state of states.filter(agreesWithAncestors)) {
      for (const node of state.tree.required) {
        // The shared fields have a pass of their own.
        if (node.row.tenant !== (store.tenant ?? node.row.tenant)) continue;
        // A computed default needs the application's code, which this engine may lack.
        if (listSubtree(node).some(({ options }) => options.defaultFrom))
          continue;
        // With no model, the owner's columns are unknown.
        if (
          !store.owners &&
          [node, ...listControllingFields(node)]
            .flatMap(listClauses)
            .some(({ field }) => !field)
        )
          continue;
        for (const { path } of findMissingValues(node, state))
          yield {
            kind: 'required',
            model: store.name,
            path,
            id: state.id,
            message: toMessage({ reason: 'required' }),
            fixed: false,
          };
      }
    }
  }
}
