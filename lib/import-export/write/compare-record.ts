import { isEqual } from 'lodash';
import { getJsonAt, applyPatch } from '../../content/json/subfields';
import { isPlainObject, getValueAt } from '../../fields/json';
import { isGroup, joinPath, type Place, type Tree } from '../../fields/tree';
import { findDamage } from './spreadsheet-damage';
import { collectLeaves, type Leaf } from './leaves';
import { quote } from '../messages';
import type { ImportFileOptions, ImportReport } from '../options';
import type { Content, SourceRecord } from '../survey/survey';

const MOST_EXAMPLES = 5;

/** An import's report while the import is still running. */
export type RunningReport = Omit<ImportReport, 'notes'> & {
  notes: Set<string>;
};

/** One record, compared with what its owner stores. */
export interface Comparison {
  /** The paths that the record clears before it is written. */
  reset: string[];
  /** Whether writing the record would change anything. */
  differs: boolean;
  problems: string[];
}

/**
 * Compares a record with its owner's stored content, and counts the result in the report. Where a value differs from
 * the stored one only harmlessly, as 1.5 does from 1.50, the stored value is put back into the record.
 */
export function compareRecord(
  tree: Tree,
  record: SourceRecord,
  stored: Content | undefined,
  { clearEmpty, force, format }: Partial<ImportFileOptions>,
  { values, examples, notes }: RunningReport,
): Comparison {
  const isCsv = format === 'csv' || format === 'tsv';
  const found: Comparison = { reset: [], differs: false, problems: [] };
  const refuse = (path: string, problem: string): unknown =>
    found.problems.push(`${record.locate(path)}: ${problem}`);

  /**
   * Refuses a new value that is a spreadsheet's damaged copy of the old one, or a list that would lose stored fields.
   */
  function protect({ node }: Place, before: Leaf[], after: Leaf[]): void {
    for (const { old, leaf, isHarmless } of findDamage(before, after, isCsv)) {
      const [was, is] = [old.container[old.key], leaf.container[leaf.key]];
      if (isHarmless) {
        leaf.container[leaf.key] = was;
        notes.add(
          `Values of ${node.path} that lost only spaces, quotes or a decimal's zeros stay as they are stored. Pass \`force\` to write them.`,
        );
        continue;
      }
      const what = node.secret
        ? 'the value is the stored one'
        : `${quote(String(is))} is the stored ${quote(String(was))}`;
      refuse(
        leaf.path,
        `${what}, damaged as a spreadsheet saves it. Export with \`spreadsheet\`, leave the column out with \`skip\`, or pass \`force\` to write it`,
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

  function classifyChange(
    place: Place,
    old: unknown,
    content: Content,
    key: string,
  ): keyof RunningReport['values'] {
    const { field, path } = place;
    if (content[key] === undefined) return clearEmpty ? 'cleared' : 'kept';
    if (old === undefined) return 'added';
    if (old === content[key]) return 'unchanged';
    const leaves = (value: unknown): Leaf[] =>
      collectLeaves(field, { value }, 'value', path);
    const texts = (value: unknown): object =>
      Object.fromEntries(leaves(value).map((leaf) => [leaf.path, leaf.text]));
    if (!force)
      protect(place, leaves(old), collectLeaves(field, content, key, path));
    // A write merges a map key by key.
    const value = clearEmpty
      ? content[key]
      : applyPatch(field, old, content[key]);
    return isEqual(texts(old), texts(value)) ? 'unchanged' : 'changed';
  }

  function visit(content: Content, parent?: string): void {
    for (const [key, value] of Object.entries(content)) {
      const place = tree.locate(joinPath(parent, key));
      // An unknown key is left for the write to refuse. An object's own cell is empty when its children hold its
      // values.
      if (!place || (isGroup(place.node) && value === undefined)) continue;
      const { node, path, steps } = place;
      if (isGroup(node) && isPlainObject(value)) {
        visit(value, path);
        continue;
      }
      const oldValue =
        stored && getJsonAt(getValueAt(stored, node.path), steps);
      if (oldValue === undefined && value === undefined) continue;
      const kind = classifyChange(place, oldValue, content, key);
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
