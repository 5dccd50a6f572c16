// A claim is a lock on a name, held until the transaction ends. It is a row of the revisions table, under the one
// model name that no store can have. Writing that row makes a second claimant wait on one server, and conflict on a
// cluster. The row stays afterwards, so that a transaction with an older snapshot fails when it claims the name.
import { createHash } from 'node:crypto';
import chunk from 'lodash/chunk';
import type { Access, Database } from './database';
import { secret, sql } from './fragment';
import { OWNERS_PER_STATEMENT } from './read-rows';
import { addRevisions } from './write-rows';

const digestOf = (name: unknown): string =>
  `claim:${createHash('sha256').update(JSON.stringify(name)).digest('base64url').slice(0, 10)}`;

/** Waits for whoever has claimed one of the names. A name is any JSON. */
export async function claim(
  db: Database,
  names: readonly unknown[],
  access: Access,
): Promise<void> {
  if (db.dialect.singleWriter) return;
  const digests = [...new Set(names.map(digestOf))].sort();
  for (const some of chunk(digests, OWNERS_PER_STATEMENT))
    await addRevisions(
      db,
      '',
      [],
      some.map((digest) => sql`('', ${secret(digest)}, 1)`),
      access,
    );
}
