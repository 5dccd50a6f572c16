// The writes of `check({ fix: true })`. The check takes no locks, so each write reads its owners again once it has
// locked them.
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
import { loadTenantsOrRefuse } from '../../sql/tables/row-security';

/** Makes each repair that these owners' rows still need. */
export async function repair(
  store: StoreContext,
  ids: string[],
  executor: Executor,
): Promise<void> {
  for (const batch of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
    await withWriter(store.engine, executor.callOptions, async (writer) => {
      const changes = new RowChanges();
      const drafts = new Map<string, Draft>();
      for (const state of await writer.lockAndRead(
        store,
        batch.map((id) => ({ id })),
        { parents: 'none' },
      )) {
        const draft = new Draft(state);
        const repairs = findRowProblems(state).flatMap(
          (problem) => problem.repair ?? [],
        );
        for (const { node, stored } of repairs)
          draft.setStoredValue(node, stored);
        const nodes = [...new Set(repairs.map(({ node }) => node))];
        changes.add(state.id!, state.rows, nodes, draft.after.stored);
        drafts.set(state.id!, draft);
      }
      await writer.save(store, changes, {
        changed: batch,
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
  for (const batch of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
    await withWriter(store.engine, executor.callOptions, async (writer) => {
      await writer.lock(
        store,
        batch,
        [...types.values()].map(({ tenant }) => tenant),
      );
      // An owner may have moved back since it was read.
      const tenants = await loadTenantsOrRefuse(
        writer.unitOfWork,
        store.owners!,
        batch,
        'check()',
      );
      const changes = new RowChanges();
      for (const row of await readRowsByTypes(writer.unitOfWork, batch, [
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
