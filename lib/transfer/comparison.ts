import isEqual from 'lodash/isEqual';
import sortBy from 'lodash/sortBy';
import sortedIndexBy from 'lodash/sortedIndexBy';
import groupBy from 'lodash/groupBy';
import { jsonAt, mergeJson } from '../content/inner';
import { compareDecimals } from '../fields/decimal';
import { isRecord, valueAt } from '../fields/json';
import {
  isGroup,
  joinPath,
  stepInto,
  type FieldNode,
  type Place,
  type Tree,
} from '../fields/tree';
import { isDamagedCopy } from './damaged-copy';
import type { ImportFileOptions, ImportReport } from './options';
import { quote, type Content, type SourceRecord } from './source';

const MOST_EXAMPLES = 5;

/** What the records of an import do to the stored values. */
export type Tally = Pick<
  ImportReport,
  'matched' | 'created' | 'values' | 'examples'
>;

/** One record, compared with what its owner stores. */
export interface Comparison {
  /** The paths that the record clears before it is written. */
  reset: string[];
  /** Whether writing the record would change anything. */
  differs: boolean;
  problems: string[];
}

/** A single value, which may be inside a list, a map or JSON. It is `holder[key]`. */
interface Leaf {
  holder: Content;
  key: string;
  field: FieldNode;
  path: string;
  /** The path with no indexes, which is the same for all the items of a list. */
  column: string;
  /** Its stored text, so that two spellings of one value are equal. */
  text: string;
}

function leavesOf(
  field: FieldNode,
  holder: Content,
  key: string,
  path: string,
  column = path,
): Leaf[] {
  const value = holder[key];
  if (value === undefined) return [];
  const isList = Array.isArray(value);
  const inside = Object.keys(isList || isRecord(value) ? value : {}).flatMap(
    (step) =>
      leavesOf(
        stepInto(field, step) ?? field,
        value as Content,
        step,
        `${path}.${step}`,
        isList ? column : `${column}.${step}`,
      ),
  );
  if (inside.length > 0) return inside;
  const text = field.codec.print(value) ?? `\0${JSON.stringify(value)}`;
  return [{ holder, key, field, path, column, text }];
}

const spelling = ({ holder, key }: Leaf): string =>
  typeof holder[key] === 'object' ? '' : String(holder[key]);

/** Pairs each new value with the old one of which it is a damaged copy. A list's items may have moved. */
function damagedCopies(before: Leaf[], after: Leaf[]): [Leaf, Leaf][] {
  const size = (leaf: Leaf): number => Number(spelling(leaf));
  const id = ({ column, text }: Leaf): string => JSON.stringify([column, text]);
  const missingFrom = (others: Leaf[], leaves: Leaf[]): Leaf[] => {
    const ids = new Set(others.map(id));
    return leaves.filter((leaf) => !isNaN(size(leaf)) && !ids.has(id(leaf)));
  };
  const gone = groupBy(sortBy(missingFrom(after, before), size), 'column');
  return missingFrom(before, after).flatMap((leaf): [Leaf, Leaf][] => {
    const olds = Object.hasOwn(gone, leaf.column) ? gone[leaf.column] : [];
    const at = sortedIndexBy(olds, leaf, size);
    const old = [olds[at], olds[at - 1]].find(
      (near) => near && isDamagedCopy(spelling(near), spelling(leaf)),
    );
    return old ? [[old, leaf]] : [];
  });
}

/** Whether a decimal differs from the stored one only in zeros, as 19.9 does from 19.90. */
const isSameDecimal = (old: Leaf, leaf: Leaf): boolean =>
  leaf.field.codec.kind === 'decimal' &&
  leaf.field.codec.print(leaf.text) !== undefined &&
  compareDecimals(old.text, leaf.text) === 0;

/**
 * Compares a record with its owner's stored content, and counts the result in `tally`.
 * A decimal that has only lost zeros gets them back in the record.
 */
export function compare(
  tree: Tree,
  record: SourceRecord,
  stored: Content | undefined,
  { clearEmpty, force }: Pick<ImportFileOptions, 'clearEmpty' | 'force'>,
  { values, examples }: Tally,
): Comparison {
  const found: Comparison = { reset: [], differs: false, problems: [] };
  const refuse = (path: string, problem: string): unknown =>
    found.problems.push(`${record.locate(path)}: ${problem}`);

  /** Refuses what the new value would lose by accident. */
  function protect({ node }: Place, before: Leaf[], after: Leaf[]): void {
    for (const [old, leaf] of damagedCopies(before, after)) {
      const what = node.secret
        ? 'the value is the stored one'
        : `${quote(spelling(leaf))} is the stored ${quote(spelling(old))}`;
      if (isSameDecimal(old, leaf)) leaf.holder[leaf.key] = old.text;
      else
        refuse(
          leaf.path,
          `${what} with digits lost, as a spreadsheet saves it. Export with \`spreadsheet\`, leave the column out with \`skip\`, or pass \`force\` to write it`,
        );
    }
    const lost = before.find(({ field }) =>
      [field, ...field.ancestors].some(({ path }) => record.lacks?.has(path)),
    );
    if (lost)
      refuse(
        node.path,
        `the rows replace the list ${node.path}, but no column has its stored ${lost.column}. Add that column, or pass \`force\` to lose the values`,
      );
  }

  function kindOfChange(
    place: Place,
    old: unknown,
    content: Content,
    key: string,
  ): keyof Tally['values'] {
    const { field, path } = place;
    if (content[key] === undefined) return clearEmpty ? 'cleared' : 'kept';
    if (old === undefined) return 'added';
    if (old === content[key]) return 'unchanged';
    const leaves = (value: unknown): Leaf[] =>
      leavesOf(field, { value }, 'value', path);
    const texts = (value: unknown): object =>
      Object.fromEntries(leaves(value).map((leaf) => [leaf.path, leaf.text]));
    if (!force)
      protect(place, leaves(old), leavesOf(field, content, key, path));
    // A write merges a map key by key.
    const value = clearEmpty
      ? content[key]
      : mergeJson(field, old, content[key]);
    return isEqual(texts(old), texts(value)) ? 'unchanged' : 'changed';
  }

  function visit(content: Content, parent?: string): void {
    for (const [key, value] of Object.entries(content)) {
      const place = tree.locate(joinPath(parent, key));
      // The write refuses an unknown key. An object's own cell is empty whenever its children hold its values.
      if (!place || (isGroup(place.node) && value === undefined)) continue;
      const { node, path, steps } = place;
      if (isGroup(node) && isRecord(value)) {
        visit(value, path);
        continue;
      }
      const oldValue = stored && jsonAt(valueAt(stored, node.path), steps);
      if (oldValue === undefined && value === undefined) continue;
      const kind = kindOfChange(place, oldValue, content, key);
      values[kind]++;
      found.differs ||= kind !== 'unchanged' && kind !== 'kept';
      if (kind !== 'changed' && kind !== 'cleared') continue;
      if (kind === 'cleared' || (clearEmpty && node.format === 'map'))
        found.reset.push(path);
      if (!node.secret && examples.length < MOST_EXAMPLES)
        examples.push({
          id: record.id,
          path,
          oldValue,
          newValue: content[key],
        });
    }
  }

  visit(record.content);
  return found;
}
