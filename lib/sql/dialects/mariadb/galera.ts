// Locks don't span the nodes of a Galera cluster: two transactions conflict only if they write the same row.
// So each writer writes one fence row, and a field change writes them all.
import range from 'lodash/range';
import type { Access, Database } from '../../database';
import { mariadb } from '.';

const NODES = 8;
const FENCES_PER_NODE = 128;
/** Galera gives each node its own offset. Writers that share a fence only wait, or are retried. */
const OWN_FENCE = `@@auto_increment_offset % ${NODES} * ${FENCES_PER_NODE} + CONNECTION_ID() % ${FENCES_PER_NODE}`;

/** A row of the revisions table, under the one name that no model can have. */
const fenceRow = (fence: string | number): string => `('', ${fence}, 1)`;

const known = new WeakMap<Database, boolean>();

async function isGalera(db: Database, access: Access): Promise<boolean> {
  if (db.dialect !== mariadb) return false;
  if (!known.has(db)) {
    // Not @@wsrep_on, which is an error on a server built without Galera.
    const rows = await db.select(
      `SHOW GLOBAL VARIABLES WHERE Variable_name = 'wsrep_on' AND Value = 'ON'`,
      access,
    );
    known.set(db, rows.length > 0);
  }
  return known.get(db)!;
}

/** The rows that a writer must add one to, beside those of its owners. */
export async function writerFences(
  db: Database,
  access: Access,
): Promise<string[]> {
  return (await isGalera(db, access)) ? [fenceRow(OWN_FENCE)] : [];
}

/** Makes the transaction conflict with every write that overlaps it on another node. The types must be locked. */
export async function fenceOutWriters(
  db: Database,
  access: Access,
): Promise<void> {
  if (!(await isGalera(db, access))) return;
  const rows = range(NODES * FENCES_PER_NODE).map(fenceRow);
  await db.run(
    `INSERT INTO ${db.tables.revisions} (model, model_id, revision) VALUES ${rows.join(', ')} ON DUPLICATE KEY UPDATE revision = revision + 1`,
    access,
  );
}
