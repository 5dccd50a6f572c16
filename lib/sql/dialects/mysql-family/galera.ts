// Locks don't span the nodes of a Galera cluster: two transactions conflict only if they write the same row.
// So each lock has a set of fence rows. A writer writes one of them, and a field edit writes them all.
import { range } from 'lodash';
import { join, list, sql, type Sql } from '../../fragment';
import { toLockKey } from '../common';
import type { FieldLocks, LockScope } from '../dialect';

const NODES = 8;
const FENCES_PER_NODE = 128;
const FENCES = NODES * FENCES_PER_NODE;

/** Galera gives each node its own offset. Writers that share a fence only wait, or are retried. */
const OWN_FENCE = sql`@@auto_increment_offset % ${NODES} * ${FENCES_PER_NODE} + CONNECTION_ID() % ${FENCES_PER_NODE}`;

const getFirstFence = (scope: LockScope): number =>
  scope.length === 0 ? 0 : (toLockKey(scope) + 1) * FENCES;

/** Gives a row of the revisions table, under the one name that no model can have. */
const buildFenceRow = (fence: Sql | number): Sql => sql`('', ${fence}, 1)`;

export const fences: Pick<FieldLocks, 'listFenceRows' | 'raiseFences'> = {
  listFenceRows: (db, scopes) =>
    scopes
      // In format 2 no edit takes the lock on all tables.
      .filter((scope) => scope.length > 0 || !db.storage.hasTenantVersions)
      .map((scope) =>
        buildFenceRow(sql`${getFirstFence(scope)} + ${OWN_FENCE}`),
      ),

  async raiseFences(executor, scope) {
    const { revisions } = executor.db.tables;
    const first = getFirstFence(scope);
    const all = range(first, first + FENCES);
    await executor.run(
      sql`INSERT INTO ${revisions} (model, model_id, revision) VALUES ${join(all.map(buildFenceRow))} ON DUPLICATE KEY UPDATE revision = revision + 1`,
    );
    // Having written them is what counts, and thousands of tenants would leave millions.
    await executor.run(
      sql`DELETE FROM ${revisions} WHERE model = '' AND model_id IN ${list(all.map(String))}`,
    );
  },
};
