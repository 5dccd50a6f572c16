import isEqual from 'lodash/isEqual';
import { compareDecimals } from '../fields/decimal';
import { isRecord, valueAt } from '../fields/json';
import { isGroup, joinPath, type FieldNode, type Tree } from '../fields/tree';
import { isDamagedCopy } from './damaged-copy';
import type { ImportOptions, ImportReport } from './options';
import { quote, type Content, type SourceRecord } from './source';

const MOST_EXAMPLES = 5;

/** What the records of an import do to the stored values. */
export type Tally = Pick<
  ImportReport,
  'matched' | 'created' | 'values' | 'examples'
>;

export const emptyTally = (): Tally => ({
  matched: 0,
  created: 0,
  values: { added: 0, changed: 0, unchanged: 0, cleared: 0, kept: 0 },
  examples: [],
});

/** One record, compared with what its owner stores. */
export interface Comparison {
  /** The paths that the record's empty cells clear. */
  reset: string[];
  /** Whether writing the record would change anything. */
  differs: boolean;
  problems: string[];
}

/** A value's stored texts, so that two spellings of one value compare equal. */
function textsOf({ format, codec }: FieldNode, value: unknown): unknown[] {
  const items = format === 'array' && Array.isArray(value) ? value : [value];
  return items.map((item) =>
    item === null ? null : (codec.print(item) ?? item),
  );
}

/** Whether a decimal differs from the stored one only in zeros, as 19.9 does from 19.90. */
const isSameDecimal = (
  { codec }: FieldNode,
  old: unknown,
  value: unknown,
): boolean =>
  codec.kind === 'decimal' &&
  typeof old === 'string' &&
  typeof value === 'string' &&
  codec.print(value) !== undefined &&
  value.length < old.length &&
  compareDecimals(old, value) === 0;

/**
 * Compares a record with its owner's stored content, and counts the result in `tally`.
 * A decimal that has only lost zeros is taken out of the record, so that the stored one stays.
 */
export function compare(
  tree: Tree,
  record: SourceRecord,
  stored: Content | undefined,
  {
    clearEmpty,
    force,
  }: Pick<ImportOptions, 'force'> & { clearEmpty?: boolean },
  { values, examples }: Tally,
): Comparison {
  const found: Comparison = { reset: [], differs: false, problems: [] };

  function count(
    kind: 'added' | 'changed' | 'cleared',
    node: FieldNode,
    oldValue: unknown,
    newValue: unknown,
  ): void {
    values[kind]++;
    found.differs = true;
    if (kind !== 'added' && !node.secret && examples.length < MOST_EXAMPLES)
      examples.push({ id: record.id, path: node.path, oldValue, newValue });
  }

  function refuseDamage(
    node: FieldNode,
    before: unknown[],
    after: unknown[],
  ): void {
    const index = before.findIndex(
      (old, at) =>
        typeof old === 'string' && isDamagedCopy(old, String(after[at])),
    );
    if (force || index < 0) return;
    const what = node.secret
      ? 'the value is the stored one'
      : `${quote(String(after[index]))} is the stored ${quote(String(before[index]))}`;
    found.problems.push(
      `${record.locate(node.path)}: ${what} with digits lost, as a spreadsheet saves it. Export with --spreadsheet, leave the column out with --skip, or pass --force to write it`,
    );
  }

  function visit(content: Content, parent?: string): void {
    for (const [key, value] of Object.entries(content)) {
      const node = tree.byPath.get(joinPath(parent, key));
      // The write refuses an unknown key. An object's own cell is empty whenever its children hold its values.
      if (!node || (isGroup(node) && value === undefined)) continue;
      const old = stored && valueAt(stored, node.path);
      if (isGroup(node) && isRecord(value)) visit(value, node.path);
      else if (old === undefined) {
        if (value !== undefined) count('added', node, old, value);
      } else if (value === undefined && !clearEmpty) values.kept++;
      else if (value === undefined) {
        count('cleared', node, old, value);
        found.reset.push(node.path);
      } else {
        const [before, after] = [textsOf(node, old), textsOf(node, value)];
        if (!force && isSameDecimal(node, old, value)) content[key] = undefined;
        if (content[key] === undefined || isEqual(before, after))
          values.unchanged++;
        else {
          count('changed', node, old, value);
          refuseDamage(node, before, after);
        }
      }
    }
  }

  visit(record.content);
  return found;
}
