import { nameProblem, suggestName } from '../../../models/names';
import { DEFAULT_LIMITS, type FieldDefinitions } from '../../fields/definition';
import { own } from '../../fields/json';
import { Tree, type FieldNode } from '../../fields/tree';
import { quote } from '../messages';
import { findLoosely, folded, loose, renamed } from '../names';
import type { ImportFileOptions } from '../options';

const { nameLength } = DEFAULT_LIMITS;

const unitOf = (text: string): string => text.replace(/[^\p{Sc}%‰°]/gu, '');
const signOf = (text: string): string => text.replace(/[^\p{S}#%‰]/gu, '');

/** Splits a header at the dots that nest. `image.url` is split, but `Avg. price`, `No.` and `PM2.5` are not. */
function partsOf(header: string): string[] {
  return /^\.|\.$|\.[\s.]|\s\./.test(header)
    ? [header]
    : header.split(/(?<!\d)\.|\.(?!\d)/);
}

export const parentsOf = (path: string): string[] =>
  [...path.matchAll(/\./g)].map(({ index }) => path.slice(0, index));

/** A field name for a header. The header is lower-cased first, so that it gives the same name in any letter case. */
function newName(label: string, index: number): string {
  const lower = folded(label);
  if (!nameProblem(lower, 'lower', nameLength)) return lower;
  if (loose(label) === '') return `column_${index + 1}`;
  const name = suggestName(lower).replace(/_-_/g, '_');
  // This leaves room for a suffix such as `_2`, which tells two columns of one name apart.
  return [...name]
    .slice(0, nameLength - 4)
    .join('')
    .replace(/_$/, '');
}

/** The existing field that a label names. An exact name wins, then a display name, and then a loose match. */
function existingName(
  siblings: FieldDefinitions,
  label: string,
  suggested: string,
): string | undefined {
  const names = Object.keys(siblings);
  if (names.includes(label)) return label;
  const displayed = names.find(
    (name) => folded(siblings[name].displayName ?? name) === folded(label),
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

export const headersOf = (
  texts: string[],
  idIndex: number,
  { rename }: ImportFileOptions,
): Header[] =>
  texts.map((header, index) => {
    const name = header.trim() || `column_${index + 1}`;
    const renameKey = header.trim() ? header : name;
    const label = renamed(renameKey, rename);
    return { index, header, name, renameKey, label, isId: index === idIndex };
  });

/** A column's place among the fields. */
export interface Target {
  path: string;
  /** The display name of each part of the path. */
  labels: string[];
}

/** Gives each header a path of its own: an existing field's, or a new lower-case one. */
export class Targets {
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

  /** The existing field at a path, which may lead into a map or a list, as `names.de` does. */
  fieldAt(path: string): FieldNode | undefined {
    return this.#tree.locate(path)?.field;
  }

  #holdsValues(path: string): boolean {
    const field = this.fieldAt(path);
    return field ? field.format !== 'object' : this.values.has(path);
  }

  /** Whether a field's label and a header name different units, as `Price (€)` and `Price ($)` do. */
  #hasOtherUnit(path: string, labels: string[]): boolean {
    const node = this.#tree.byPath.get(path);
    const label = labels[labels.length - 1];
    const shown = node?.definition.displayName;
    if (shown === undefined || label === node?.name) return false;
    const symbolOf = signOf(shown) && signOf(label) ? signOf : unitOf;
    return symbolOf(label) !== '' && symbolOf(label) !== symbolOf(shown);
  }

  #labelsOf(header: string): string[] {
    return this.fieldAt(header) ? header.split('.') : partsOf(header.trim());
  }

  #pathOf(labels: string[], index: number): string {
    if (this.fieldAt(labels.join('.'))) return labels.join('.');
    let siblings = this.existing;
    const names = labels.map((label) => {
      const suggested = newName(label, index);
      const name = existingName(siblings, label, suggested) ?? suggested;
      siblings = own(siblings, name)?.children ?? {};
      return name;
    });
    return names.join('.');
  }

  /** The path that a header would take, and whether it spells that field's name or display name. */
  find(header: string, index: number): { path: string; isExact: boolean } {
    const path = this.#pathOf(this.#labelsOf(header), index);
    const { displayName = path } = this.fieldAt(path)?.definition ?? {};
    const isExact = [path, displayName].map(folded).includes(folded(header));
    return { path, isExact };
  }

  /**
   * Reserves a path for a header. It adds a suffix if the path is taken, or if that field is labelled with another
   * unit.
   */
  claim(header: string, index: number): Target {
    const labels = this.#labelsOf(header);
    const parents = this.fieldAt(header)
      ? []
      : parentsOf(this.#pathOf(labels, index));
    const level = parents.findIndex((path) => this.#holdsValues(path));
    if (level >= 0) labels.push(labels.splice(level).join('.'));
    const first = this.#pathOf(labels, index);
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
