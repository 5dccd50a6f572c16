import { isStorable } from './formats';

/** Which names a field may have: lower-case ones, or any with no dot or control character. */
export type NamePolicy = 'lower' | 'any';

const LOWER = /^[\p{Ll}\p{Lo}\p{Lm}\p{M}\p{Nd}_-]+$/u;
const ANY = /^[^.\p{Cc}]+$/u;

/** A lower-case name close to `text`: "Regular price" and "regularPrice" give `regular_price`. */
export function suggestName(text: string): string {
  const name = text
    .replace(/(\p{Ll}|\p{Nd})(\p{Lu})/gu, '$1_$2')
    .toLowerCase()
    .split(/[^\p{Ll}\p{Lo}\p{Lm}\p{M}\p{Nd}-]+/u)
    .filter(Boolean)
    .join('_');
  return name || 'field';
}

/** Why `name` can't name a field, if it can't. */
export function findNameProblem(
  name: unknown,
  policy: NamePolicy,
  maxLength: number,
): string | undefined {
  if (typeof name !== 'string' || name === '') return 'needs a name';
  if (name.length > maxLength * 2 || [...name].length > maxLength) {
    return `has a name longer than ${maxLength} characters (limits.nameLength)`;
  }
  const isPossible = name !== '__proto__' && ANY.test(name) && isStorable(name);
  if (isPossible && (policy === 'any' || LOWER.test(name))) return undefined;
  const option = isPossible ? `, or pass names: 'any' to createContents` : '';
  return `is not a valid name: use "${suggestName(name)}"${option}`;
}
