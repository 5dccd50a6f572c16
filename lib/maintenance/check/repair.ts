// The writes of `check({ fix: true })`. Each looks at its owners again once it has locked them.
import { chunk, groupBy } from 'lodash';
import type { TypeRow } from '../../../models/rows';
import { diffDraft } from '../../content/history/stored-changes';
import { Draft } from '../../content/write/draft';
import { RowChanges } from '../../content/stored-values';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import { readRowsByTypes } from '../../sql/tables/scan-values';
import type { StoreContext } from '../../values/context/store-context';
import { withWriter } from '../../values/write/row-writer';
import { findRowProblems } from './row-problems';
import { deleteChanges } from '../../sql/tables/history';

/** Repairs owners under their locks, from their rows as they are by then. */
export async function repair(
  store: StoreContext,
  ids: string[],
  executor: Executor,
): Promise<void> {
  for (const some of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
    await withWriter(store.engine, executor.callOptions, async (writer) => {
      const changes = new RowChanges();
      const drafts = new Map<string, Draft>();
      for (const state of await writer.lockAndRead(
        store,
        some.map((id) => ({ id })),
        { parents: 'none' },
      )) {
        const draft = new Draft(state);
        const repairs = findRowProblems(state).flatMap(
          (fault) => fault.repair ?? [],
        );
        for (const { node, slot } of repairs) draft.store(node, slot);
        const nodes = [...new Set(repairs.map(({ node }) => node))];
        changes.add(state.id!, state.rows, nodes, draft.after.stored);
        drafts.set(state.id!, draft);
      }
      await writer.save(store, changes, {
        changed: some,
        getChanges: (id) => diffDraft(drafts.get(id)!),
      });
    });
  }
}

/** Removes the rows that owners have in the fields of other tenants than their own. */
export async function removeLeftBehind(
  store: StoreContext,
  ids: string[],
  types: Map<number, TypeRow>,
  executor: Executor,
): Promise<void> {
  for (const some of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
    await withWriter(store.engine, executor.callOptions, async (writer) => {
      await writer.lock(
        store,
        some,
        [...types.values()].map(({ tenant }) => tenant),
      );
      // An owner may have moved back since it was read.
      const tenants = await store.owners!.loadTenants(some, writer.unitOfWork);
      const changes = new RowChanges();
      for (const row of await readRowsByTypes(writer.unitOfWork, some, [
        ...types.keys(),
      ]))
        if (
          types.get(row.content_type_id)!.tenant !== tenants.get(row.model_id)
        )
          changes.deletes.push(row);
      await writer.save(store, changes);
      // The history would still hold the values, and show them if the owner moved back.
      if (!(await writer.recorder.hasEntries(store))) return;
      for (const rows of Object.values(
        groupBy(changes.deletes, 'content_type_id'),
      ))
        await deleteChanges(writer.unitOfWork, [rows[0].content_type_id], {
          model: store.name,
          ids: [...new Set(rows.map(({ model_id }) => model_id))],
        });
    });
  }
}
