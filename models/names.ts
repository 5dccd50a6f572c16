import { isStorable } from './formats';
import type { ProblemDetail } from './problems';

/** Which names a field may have: lower-case ones, or any with no dot or control character. */
export type NamePolicy = 'lower' | 'any';

const LOWER = /^[\p{Ll}\p{Lo}\p{Lm}\p{M}\p{Nd}_-]+$/u;
const ANY = /^[^.\p{Cc}]+$/u;

/** Suggests a lower-case name that is close to `text`: "Regular price" and "regularPrice" give `regular_price`. */
export function suggestName(text: string): string {
  const name = text
    .replace(/(\p{Ll}|\p{Nd})(\p{Lu})/gu, '$1_$2')
    .toLowerCase()
    .split(/[^\p{Ll}\p{Lo}\p{Lm}\p{M}\p{Nd}-]+/u)
    .filter(Boolean)
    .join('_');
  return name || 'field';
}

/** Says why `name` can't name a field, if it can't. */
export function findNameProblem(
  name: unknown,
  policy: NamePolicy,
  maxLength: number,
): ProblemDetail | undefined {
  if (typeof name !== 'string' || name === '') return { reason: 'missingName' };
  if (name.length > maxLength * 2 || [...name].length > maxLength)
    return { reason: 'nameTooLong', limit: maxLength };
  const isPossible = name !== '__proto__' && ANY.test(name) && isStorable(name);
  if (isPossible && (policy === 'any' || LOWER.test(name))) return undefined;
  return { reason: 'invalidName', suggestion: suggestName(name), isPossible };
}
