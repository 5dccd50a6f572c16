// These functions compare the names of a source's columns and keys with those in the options and the fields.
import { escapeRegExp } from 'lodash';
import { findNameProblem } from '../../../models/names';
import { DEFAULT_LIMITS } from '../../fields/definition';
import { own } from '../../fields/json';

export const normalizeName = (text: string): string =>
  text.normalize('NFC').trim().toLowerCase();
export const stripPunctuation = (text: string): string =>
  normalizeName(text).replace(/[^\p{L}\p{M}\p{N}]/gu, '');

/** Returns the index of the text that `wanted` names: as it is, in another letter case, or with other punctuation. */
export function findLoosely(texts: readonly string[], wanted: string): number {
  for (const spell of [String, normalizeName, stripPunctuation]) {
    const index =
      spell(wanted) === ''
        ? -1
        : texts.findIndex((text) => spell(text) === spell(wanted));
    if (index >= 0) return index;
  }
  return -1;
}

/** Creates a test of a name against patterns in which `*` stands for any text. Letter case is ignored. */
export function createNameMatcher(
  patterns: readonly string[] = [],
): (name: string) => boolean {
  const tests = patterns.map(
    (pattern) =>
      new RegExp(`^${pattern.split('*').map(escapeRegExp).join('.*')}$`, 'is'),
  );
  return (name) => tests.some((test) => test.test(name));
}

/** Returns a column's or key's name after the `rename` option. */
export const applyRename = (
  name: string,
  rename?: Readonly<Record<string, string>>,
): string => own(rename, name) ?? name;

/** Checks whether every part of a dotted path can be a field's name. */
export const isValidPath = (path: string): boolean =>
  !path
    .split('.')
    .some((name) => findNameProblem(name, 'any', DEFAULT_LIMITS.nameLength));
