import { toTexts, type JoinedTexts } from './joined-texts';

/** A set of owners: 1 at the number of each. */
export type Mask = Uint8Array;

const ZERO = '0'.charCodeAt(0);

/** The whole number that a part of a text spells in the usual way, or -1. */
function integerAt(text: string, start: number, end: number): number {
  if (
    end - start > 15 ||
    end === start ||
    (text.charCodeAt(start) === ZERO && end - start > 1)
  )
    return -1;
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}

/** The range of the ids, if they are all whole numbers and lie close enough together to be their own numbers. */
function denseRange({
  text,
  separator,
  rows,
}: JoinedTexts): [number, number] | undefined {
  let [low, high] = [Infinity, -1];
  for (let at = 0, end; at < text.length; at = end + 1) {
    end = text.indexOf(separator, at);
    const id = integerAt(text, at, end);
    if (id < 0) return undefined;
    if (id < low) low = id;
    if (id > high) high = id;
  }
  return rows > 0 && high - low < rows * 32 ? [low, high] : undefined;
}

/** Gives each of the owners in question a small number, so that a set of them is an array of bytes. */
export class OwnerNumbers {
  /** The owners in question. */
  readonly all: Mask;
  readonly #low: number = 0;
  readonly #ids: string[] | undefined;
  readonly #byId: Map<string, number> | undefined;

  constructor(ids: JoinedTexts) {
    const range = denseRange(ids);
    if (range) {
      this.#low = range[0];
      this.all = new Uint8Array(range[1] - range[0] + 1);
      this.#mark(this.all, ids);
    } else {
      const byId = (this.#byId = new Map<string, number>());
      for (const id of toTexts(ids)) if (!byId.has(id)) byId.set(id, byId.size);
      this.#ids = [...byId.keys()];
      this.all = new Uint8Array(byId.size).fill(1);
    }
  }

  /** The number of the id in a part of a text. It is -1 for most ids that aren't in question, and not in `all` for the rest. */
  numberAt(text: string, start = 0, end = text.length): number {
    if (this.#byId) return this.#byId.get(text.slice(start, end)) ?? -1;
    const id = integerAt(text, start, end);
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

  #mark(mask: Mask, { text, separator }: JoinedTexts): void {
    for (let at = 0, end; at < text.length; at = end + 1) {
      end = text.indexOf(separator, at);
      const number = this.numberAt(text, at, end);
      if (number >= 0) mask[number] = 1;
    }
  }

  /** The set of the ids in some lists. It may hold numbers that are not in `all`. */
  maskOf(...lists: JoinedTexts[]): Mask {
    const mask = new Uint8Array(this.all.length);
    for (const ids of lists) this.#mark(mask, ids);
    return mask;
  }

  idsOf(mask: Mask): string[] {
    return numbersIn(mask).map((number) => this.idOf(number));
  }
}

export function numbersIn(mask: Mask): number[] {
  const numbers: number[] = [];
  for (let number = 0; number < mask.length; number++)
    if (mask[number]) numbers.push(number);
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
