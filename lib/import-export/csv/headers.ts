import { findNameProblem, suggestName } from '../../../models/names';
import { DEFAULT_LIMITS } from '../../fields/definition';
import type { FieldNode, Tree } from '../../fields/tree';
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

/** Follows names down through groups. It doesn't enter lists and maps. */
function findByNames(
  siblings: readonly FieldNode[],
  [name, ...rest]: string[],
): FieldNode | undefined {
  const node = siblings.find((each) => each.name === name);
  return node && rest.length > 0 ? findByNames(node.children, rest) : node;
}

/** Returns the existing field that a label names. An exact name wins, then a display name, and then a loose match. */
function findExistingName(
  siblings: readonly FieldNode[],
  label: string,
  suggested: string,
): string | undefined {
  const names = siblings.map(({ name }) => name);
  if (names.includes(label)) return label;
  const displayed = siblings.find(
    ({ name, definition }) =>
      normalizeName(definition.displayName ?? name) === normalizeName(label),
  )?.name;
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

/** The existing fields that headers are matched against: those of a store, or those of a list's items. */
export interface FieldScope {
  roots: readonly FieldNode[];
  /** Returns the field at a path from the roots, which may lead into a map or a list, as `names.de` does. */
  findField(path: string): FieldNode | undefined;
}

export const getStoreScope = (tree: Tree): FieldScope => ({
  roots: tree.roots,
  findField: (path) => tree.locate(path)?.field,
});

/** Returns the scope of a list's items, which is empty if the list isn't defined yet. */
export const getItemScope = (
  tree: Tree,
  list: FieldNode | undefined,
): FieldScope => ({
  roots: list?.item?.children ?? [],
  findField: (path) => list && tree.locate(`${list.path}.0.${path}`)?.field,
});

/** Gives each header a path of its own: an existing field's, or a new lower-case one. */
export class ColumnPaths {
  /** The paths of new columns that hold values, so that nothing can nest in them. */
  readonly values = new Set<string>();
  readonly #taken = new Set<string>();

  constructor(
    private readonly scope: FieldScope,
    private readonly notes = new Set<string>(),
  ) {}

  #holdsValues(path: string): boolean {
    const field = this.scope.findField(path);
    return field ? field.format !== 'object' : this.values.has(path);
  }

  /** Checks whether a field's label and a header name different units, as `Price (€)` and `Price ($)` do. */
  #hasOtherUnit(path: string, labels: string[]): boolean {
    const node = findByNames(this.scope.roots, path.split('.'));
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
    return this.scope.findField(header)
      ? header.split('.')
      : splitHeader(header.trim());
  }

  #toPath(labels: string[], index: number): string {
    if (this.scope.findField(labels.join('.'))) return labels.join('.');
    let siblings = this.scope.roots;
    const names = labels.map((label) => {
      const suggested = toFieldName(label, index);
      const name = findExistingName(siblings, label, suggested) ?? suggested;
      siblings = findByNames(siblings, [name])?.children ?? [];
      return name;
    });
    return names.join('.');
  }

  /** Returns the existing field that a header would fill. */
  findField(header: string, index: number): FieldNode | undefined {
    return this.scope.findField(this.find(header, index).path);
  }

  /** Returns the path that a header would take, and whether it spells that field's name or display name. */
  find(header: string, index: number): { path: string; isExact: boolean } {
    const path = this.#toPath(this.#toLabels(header), index);
    const { displayName = path } = this.scope.findField(path)?.definition ?? {};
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
    const parents = this.scope.findField(header)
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
