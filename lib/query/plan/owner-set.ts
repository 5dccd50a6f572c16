import { getText, toTexts, type JoinedIds } from '../sql/joined-texts';

/** A set of owners: 1 at the number of each. */
export type Mask = Uint8Array;

/** The range of the ids, if they are all whole numbers and lie close enough together to be their own numbers. */
function denseRange(lists: Float64Array[]): [number, number] | undefined {
  let low = Infinity;
  let high = -1;
  let count = 0;
  for (const ids of lists) {
    count += ids.length;
    for (let index = 0; index < ids.length; index++) {
      if (ids[index] < low) low = ids[index];
      if (ids[index] > high) high = ids[index];
    }
  }
  return count > 0 && low >= 0 && high - low < count * 64
    ? [low, high]
    : undefined;
}

/** Gives each of the owners in question a small number, so that a set of them is an array of bytes. */
export class OwnerNumbers {
  /** The owners in question. */
  readonly all: Mask;
  readonly #low: number = 0;
  readonly #ids: string[] | undefined;
  readonly #byId: Map<string, number> | undefined;

  constructor(lists: JoinedIds[]) {
    const range = denseRange(lists.map(({ integers }) => integers));
    if (range) {
      this.#low = range[0];
      this.all = new Uint8Array(range[1] - range[0] + 1);
      for (const { integers } of lists) this.#markIntegers(this.all, integers);
    } else {
      const byId = (this.#byId = new Map<string, number>());
      for (const ids of lists)
        for (const id of toTexts(ids))
          if (!byId.has(id)) byId.set(id, byId.size);
      this.#ids = [...byId.keys()];
      this.all = new Uint8Array(byId.size).fill(1);
    }
  }

  /** The number of the nth text as an id. It is -1 for most ids that aren't in question, and not in `all` for the rest. */
  numberAt(ids: JoinedIds, index: number): number {
    if (this.#byId) return this.#byId.get(getText(ids, index)) ?? -1;
    const id = ids.integers[index];
    return id >= this.#low && id - this.#low < this.all.length
      ? id - this.#low
      : -1;
  }

  idOf(number: number): string {
    return this.#ids ? this.#ids[number] : String(this.#low + number);
  }

  /** Whether the numbers are in the order of the ids, taken as whole numbers. */
  get areInOrder(): boolean {
    return !this.#ids;
  }

  #markIntegers(mask: Mask, ids: Float64Array): void {
    const low = this.#low;
    for (let index = 0; index < ids.length; index++)
      if (ids[index] >= low && ids[index] - low < mask.length)
        mask[ids[index] - low] = 1;
  }

  /** The set of the ids in some lists. It may hold numbers that are not in `all`. */
  maskOf(...lists: JoinedIds[]): Mask {
    const mask = new Uint8Array(this.all.length);
    for (const ids of lists) {
      if (!this.#byId) this.#markIntegers(mask, ids.integers);
      else
        for (const id of toTexts(ids))
          if (this.#byId.has(id)) mask[this.#byId.get(id)!] = 1;
    }
    return mask;
  }

  /** The set of some numbers. */
  maskAt(numbers: readonly number[]): Mask {
    const mask = new Uint8Array(this.all.length);
    for (let index = 0; index < numbers.length; index++)
      mask[numbers[index]] = 1;
    return mask;
  }

  idsOf(mask: Mask): string[] {
    return numbersIn(mask).map((number) => this.idOf(number));
  }
}

export function numbersIn(mask: Mask): number[] {
  const numbers = new Array<number>(sizeOf(mask));
  for (let number = 0, at = 0; number < mask.length; number++)
    if (mask[number]) numbers[at++] = number;
  return numbers;
}

export function sizeOf(mask: Mask): number {
  let size = 0;
  for (let number = 0; number < mask.length; number++) size += mask[number];
  return size;
}

export function intersection(a: Mask, b: Mask): Mask {
  const both = new Uint8Array(a.length);
  for (let number = 0; number < a.length; number++)
    both[number] = a[number] & b[number];
  return both;
}

export function union(a: Mask, b: Mask): Mask {
  const either = new Uint8Array(a.length);
  for (let number = 0; number < a.length; number++)
    either[number] = a[number] | b[number];
  return either;
}

export function complement(mask: Mask): Mask {
  const others = new Uint8Array(mask.length);
  for (let number = 0; number < mask.length; number++)
    others[number] = mask[number] ^ 1;
  return others;
}
