import { findNameProblem, suggestName } from '../../../models/names';
import { DEFAULT_LIMITS, type FieldDefinitions } from '../../fields/definition';
import { own } from '../../fields/json';
import { Tree, type FieldNode } from '../../fields/tree';
import { quote } from '../messages';
import {
  findLoosely,
  normalizeName,
  stripPunctuation,
  applyRename,
} from '../survey/names';
import type { ImportFileOptions } from '../options';

const { nameLength } = DEFAULT_LIMITS;

const extractUnits = (text: string): string =>
  text.replace(/[^\p{Sc}%‰°]/gu, '');
const extractSymbols = (text: string): string =>
  text.replace(/[^\p{S}#%‰]/gu, '');

/** Splits a header at the dots that nest. `image.url` is split, but `Avg. price`, `No.` and `PM2.5` are not. */
function splitHeader(header: string): string[] {
  return /^\.|\.$|\.[\s.]|\s\./.test(header)
    ? [header]
    : header.split(/(?<!\d)\.|\.(?!\d)/);
}

export const getParentPaths = (path: string): string[] =>
  [...path.matchAll(/\./g)].map(({ index }) => path.slice(0, index));

/**
 * Returns a field name for a header. The header is lower-cased first, so that it gives the same name in any letter
 * case.
 */
function toFieldName(label: string, index: number): string {
  const lower = normalizeName(label);
  if (!findNameProblem(lower, 'lower', nameLength)) return lower;
  if (stripPunctuation(label) === '') return `column_${index + 1}`;
  const name = suggestName(lower).replace(/_-_/g, '_');
  // This leaves room for a suffix such as `_2`, which tells two columns of one name apart.
  return [...name]
    .slice(0, nameLength - 4)
    .join('')
    .replace(/_$/, '');
}

/** Returns the existing field that a label names. An exact name wins, then a display name, and then a loose match. */
function findExistingName(
  siblings: FieldDefinitions,
  label: string,
  suggested: string,
): string | undefined {
  const names = Object.keys(siblings);
  if (names.includes(label)) return label;
  const displayed = names.find(
    (name) =>
      normalizeName(siblings[name].displayName ?? name) ===
      normalizeName(label),
  );
  return (
    displayed ??
    (names.includes(suggested) ? suggested : names[findLoosely(names, label)])
  );
}

/** A column as the file names it. */
export interface Header {
  index: number;
  header: string;
  /** The header, or for a blank one `column_3`. */
  name: string;
  /** The key that `rename` needs for this column. */
  renameKey: string;
  /** The name after `rename`. */
  label: string;
  isId: boolean;
}

export const parseHeaders = (
  texts: string[],
  idIndex: number,
  { rename }: ImportFileOptions,
): Header[] =>
  texts.map((header, index) => {
    const name = header.trim() || `column_${index + 1}`;
    const renameKey = header.trim() ? header : name;
    const label = applyRename(renameKey, rename);
    return { index, header, name, renameKey, label, isId: index === idIndex };
  });

/** The field that a column is imported into. */
export interface ColumnTarget {
  path: string;
  /** The display name of each part of the path. */
  labels: string[];
}

/** Gives each header a path of its own: an existing field's, or a new lower-case one. */
export class ColumnPaths {
  /** The paths of new columns that hold values, so that nothing can nest in them. */
  readonly values = new Set<string>();
  readonly #taken = new Set<string>();
  readonly #tree: Tree;

  constructor(
    private readonly existing: FieldDefinitions,
    private readonly notes = new Set<string>(),
  ) {
    this.#tree = Tree.of(existing);
  }

  /** Returns the existing field at a path, which may lead into a map or a list, as `names.de` does. */
  fieldAt(path: string): FieldNode | undefined {
    return this.#tree.locate(path)?.field;
  }

  #holdsValues(path: string): boolean {
    const field = this.fieldAt(path);
    return field ? field.format !== 'object' : this.values.has(path);
  }

  /** Checks whether a field's label and a header name different units, as `Price (€)` and `Price ($)` do. */
  #hasOtherUnit(path: string, labels: string[]): boolean {
    const node = this.#tree.byPath.get(path);
    const label = labels[labels.length - 1];
    const displayName = node?.definition.displayName;
    if (displayName === undefined || label === node?.name) return false;
    const extract =
      extractSymbols(displayName) && extractSymbols(label)
        ? extractSymbols
        : extractUnits;
    return extract(label) !== '' && extract(label) !== extract(displayName);
  }

  #toLabels(header: string): string[] {
    return this.fieldAt(header)
      ? header.split('.')
      : splitHeader(header.trim());
  }

  #toPath(labels: string[], index: number): string {
    if (this.fieldAt(labels.join('.'))) return labels.join('.');
    let siblings = this.existing;
    const names = labels.map((label) => {
      const suggested = toFieldName(label, index);
      const name = findExistingName(siblings, label, suggested) ?? suggested;
      siblings = own(siblings, name)?.children ?? {};
      return name;
    });
    return names.join('.');
  }

  /** Returns the path that a header would take, and whether it spells that field's name or display name. */
  find(header: string, index: number): { path: string; isExact: boolean } {
    const path = this.#toPath(this.#toLabels(header), index);
    const { displayName = path } = this.fieldAt(path)?.definition ?? {};
    const isExact = [path, displayName]
      .map(normalizeName)
      .includes(normalizeName(header));
    return { path, isExact };
  }

  /**
   * Reserves a path for a header. It adds a suffix if the path is taken, or if that field is labelled with another
   * unit.
   */
  reserve(header: string, index: number): ColumnTarget {
    const labels = this.#toLabels(header);
    const parents = this.fieldAt(header)
      ? []
      : getParentPaths(this.#toPath(labels, index));
    const level = parents.findIndex((path) => this.#holdsValues(path));
    if (level >= 0) labels.push(labels.splice(level).join('.'));
    const first = this.#toPath(labels, index);
    let path = first;
    for (
      let twin = 2;
      this.#taken.has(path) || this.#hasOtherUnit(path, labels);
      twin++
    )
      path = `${first}_${twin}`;
    if (path !== first)
      this.notes.add(
        this.#taken.has(first)
          ? `Two columns have the name "${first}", so column ${index + 1} is "${path}".`
          : `The field "${first}" is labelled with another unit, so the column ${quote(header)} is "${path}". Pass \`rename\` if it is the same.`,
      );
    if (level >= 0)
      this.notes.add(
        `"${parents[level]}" holds values of its own, so the column ${quote(header)} is "${path}".`,
      );
    this.#taken.add(path);
    return {
      path,
      labels: labels.map((label) =>
        label
          .normalize('NFC')
          .replace(/[\s\p{Cc}]+/gu, ' ')
          .slice(0, 255)
          .trim(),
      ),
    };
  }
}
