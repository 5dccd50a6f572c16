// Sets of owners in memory. Each owner in question gets a small number, and a set has one bit for each number.
import { getText, toTexts, type JoinedIds } from '../sql/joined-texts';

/** Counts the bits that are set, by adding them up in pairs, then in fours, and then in bytes. */
function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const fours = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((fours + (fours >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export class OwnerSet {
  readonly #words: Int32Array;

  /** Makes an empty set for the numbers below `capacity`. */
  constructor(readonly capacity: number) {
    this.#words = new Int32Array(Math.ceil(capacity / 32));
  }

  /** It is false for -1, which stands for an owner that has no number. */
  has(number: number): boolean {
    return number >= 0 && (this.#words[number >> 5] & (1 << number)) !== 0;
  }

  add(number: number): void {
    this.#words[number >> 5] |= 1 << number;
  }

  /** Adds each of some numbers less `offset`, if that is within the set's capacity. */
  addAll(numbers: ArrayLike<number>, offset = 0): this {
    const [words, capacity] = [this.#words, this.capacity];
    for (let at = 0; at < numbers.length; at++) {
      const number = numbers[at] - offset;
      if (number >= 0 && number < capacity) words[number >> 5] |= 1 << number;
    }
    return this;
  }

  get size(): number {
    const words = this.#words;
    let size = 0;
    for (let at = 0; at < words.length; at++) size += countBits(words[at]);
    return size;
  }

  get isEmpty(): boolean {
    return this.#words.every((bits) => bits === 0);
  }

  /** The numbers in ascending order. */
  toArray(): number[] {
    const words = this.#words;
    const numbers = new Array<number>(this.size);
    for (let at = 0, length = 0; at < words.length; at++)
      for (let bits = words[at]; bits !== 0; bits &= bits - 1)
        numbers[length++] = at * 32 + 31 - Math.clz32(bits & -bits);
    return numbers;
  }

  #combine(
    other: OwnerSet,
    combine: (a: number, b: number) => number,
  ): OwnerSet {
    const result = new OwnerSet(this.capacity);
    const [ours, theirs, words] = [this.#words, other.#words, result.#words];
    for (let at = 0; at < words.length; at++)
      words[at] = combine(ours[at], theirs[at]);
    return result;
  }

  intersection(other: OwnerSet): OwnerSet {
    return this.#combine(other, (a, b) => a & b);
  }

  union(other: OwnerSet): OwnerSet {
    return this.#combine(other, (a, b) => a | b);
  }

  difference(other: OwnerSet): OwnerSet {
    return this.#combine(other, (a, b) => a & ~b);
  }
}

/** The range of the ids, if all are whole numbers that lie close enough together to serve as their own numbers. */
function findDenseRange(lists: Float64Array[]): [number, number] | undefined {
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

/** Translates between the ids of the owners in question and their numbers. */
export class OwnerNumbers {
  /** The owners in question. */
  readonly all: OwnerSet;
  readonly capacity: number;
  readonly #low: number = 0;
  readonly #ids: string[] | undefined;
  readonly #byId: Map<string, number> | undefined;

  constructor(lists: JoinedIds[]) {
    const range = findDenseRange(lists.map(({ integers }) => integers));
    if (range) {
      this.#low = range[0];
      this.capacity = range[1] - range[0] + 1;
      this.all = this.fromIds(lists);
      return;
    }
    const byId = (this.#byId = new Map<string, number>());
    for (const ids of lists)
      for (const id of toTexts(ids)) if (!byId.has(id)) byId.set(id, byId.size);
    this.#ids = [...byId.keys()];
    this.capacity = byId.size;
    this.all = this.fromNumbers([...byId.values()]);
  }

  /** Whether the numbers are in the order of the ids, taken as whole numbers. */
  get areInOrder(): boolean {
    return !this.#ids;
  }

  /** The number of one id in a list. An owner that isn't in question gets -1, or a number that is not in `all`. */
  getNumber(ids: JoinedIds, index: number): number {
    if (this.#byId) return this.#byId.get(getText(ids, index)) ?? -1;
    const number = ids.integers[index] - this.#low;
    return number >= 0 && number < this.capacity ? number : -1;
  }

  getId(number: number): string {
    return this.#ids ? this.#ids[number] : String(this.#low + number);
  }

  toIds(owners: OwnerSet): string[] {
    return owners.toArray().map((number) => this.getId(number));
  }

  /** The set of the ids in some lists. It may hold numbers that are not in `all`. */
  fromIds(lists: JoinedIds[]): OwnerSet {
    const owners = new OwnerSet(this.capacity);
    const byId = this.#byId;
    for (const ids of lists) {
      if (byId) owners.addAll(toTexts(ids).map((id) => byId.get(id) ?? -1));
      else owners.addAll(ids.integers, this.#low);
    }
    return owners;
  }

  fromNumbers(numbers: readonly number[]): OwnerSet {
    return new OwnerSet(this.capacity).addAll(numbers);
  }
}
