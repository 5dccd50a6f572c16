import { createHash } from 'node:crypto';
import { createInputError, quote } from '../messages';
import type { Locate } from './survey';

const MOST_NAMED = 10;
const MOST_PLACES = 3;

const hashId = (id: string): number =>
  createHash('sha256').update(id).digest().readUIntBE(0, 6);

/**
 * Finds repeated ids with eight bytes of memory for each record. It keeps only hashes, and reads the ids again if two
 * of them are equal.
 */
export class RepeatedIds {
  count = 0;
  #hashes = new Float64Array(1024);

  add(id: string): void {
    if (this.count === this.#hashes.length) {
      const larger = new Float64Array(this.count * 2);
      larger.set(this.#hashes);
      this.#hashes = larger;
    }
    this.#hashes[this.count++] = hashId(id);
  }

  async refuse(
    reread: () => AsyncIterable<{ id: string; locate: Locate }>,
    advice = "Give each record its own id, name another column with `id`, or number a file's records with `id: false`",
  ): Promise<void> {
    const sorted = this.#hashes.subarray(0, this.count).sort();
    const suspects = new Set<number>();
    for (
      let index = 1;
      index < sorted.length && suspects.size < 1000;
      index++
    ) {
      if (sorted[index] === sorted[index - 1]) suspects.add(sorted[index]);
    }
    if (suspects.size === 0) return;

    const places = new Map<string, string[]>();
    for await (const { id, locate } of reread()) {
      if (!suspects.has(hashId(id))) continue;
      const seen = places.get(id) ?? [];
      if (seen.length <= MOST_PLACES)
        places.set(id, [...seen, seen.length < MOST_PLACES ? locate() : '…']);
    }
    const lines = [...places]
      .filter(([, seen]) => seen.length > 1)
      .map(
        ([id, seen]) => `The id ${quote(id)} is repeated: ${seen.join('; ')}`,
      );
    if (lines.length > MOST_NAMED)
      lines.splice(MOST_NAMED, Infinity, 'and more');
    if (lines.length > 0) throw createInputError([...lines, advice].join('\n'));
  }
}
