// A unique lock is a lock on a name, such as one value of a unique field, and is held until the transaction ends. It is a
// row of the revisions table, under the one model name that no store can have. Writing that row makes a second writer
// wait on one server, and conflict on a cluster, even if the row is deleted again at once. The row is kept only where no
// read gets past a transaction's snapshot. There it fails a transaction with an older snapshot that wants the same lock.
import { createHash } from 'node:crypto';
import { chunk } from 'lodash';
import { OWNERS_PER_STATEMENT, type Executor } from '../executor';
import { secret, sql } from '../fragment';
import { addRevisions, deleteRevisions } from '../tables/write-values';

const toDigest = (name: unknown): string =>
  `claim:${createHash('sha256').update(JSON.stringify(name)).digest('base64url').slice(0, 10)}`;

/** Locks some names, and waits for whoever holds one of them. A name is any JSON. */
export async function takeUniqueLocks(
  executor: Executor,
  names: readonly unknown[],
): Promise<void> {
  if (executor.dialect.isSingleWriter) return;
  const digests = [...new Set(names.map(toDigest))].sort();
  for (const some of chunk(digests, OWNERS_PER_STATEMENT)) {
    await addRevisions(
      executor,
      '',
      [],
      some.map((digest) => sql`('', ${secret(digest)}, 1)`),
    );
    if (executor.dialect.canReadPastSnapshot)
      await deleteRevisions(
        executor,
        '',
        some.map((digest) => secret(digest)),
      );
  }
}
