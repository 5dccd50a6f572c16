// Keeps other definitions true when a field is renamed or moved.
import type { TypeRow } from '../../../models/rows';
import { indexRows, listAncestorRows } from '../../../models/type-rules';
import { isWithin, parseOptions, type FieldNode } from '../../fields/tree';
import { printOptions } from './apply-definitions';

/** Has each `when` that names a field, or something in it, follow the field to its new path. */
export function followRename(
  rows: TypeRow[],
  { path, row: { tenant } }: FieldNode,
  newPath: string,
): TypeRow[] {
  const isMoved = (name: string): boolean => isWithin(name, path);
  return rows.map((row) => {
    const options = parseOptions(row);
    const entries = Object.entries(options?.when ?? {});
    if (
      (tenant !== '' && tenant !== row.tenant) ||
      !entries.some(([name]) => isMoved(name))
    )
      return row;
    const when = Object.fromEntries(
      entries.map(([name, values]) => [
        isMoved(name) ? newPath + name.slice(path.length) : name,
        values,
      ]),
    );
    return { ...row, options: printOptions({ ...options, when })! };
  });
}

function isSecret(row: TypeRow, all: Map<number, TypeRow>): boolean {
  return [row, ...listAncestorRows(row, all)].some((each) => {
    const options = parseOptions(each);
    return !options || options.hidden || options.encrypted;
  });
}

/** Hides each field that leaves a hidden object, so that no move reveals a value. */
export function keepSecrets(before: TypeRow[], after: TypeRow[]): TypeRow[] {
  const [old, next] = [indexRows(before), indexRows(after)];
  return after.map((row) => {
    const parent = old.get(old.get(row.id)?.related_to as number);
    const isRevealed =
      parent &&
      parent.id !== row.related_to &&
      isSecret(parent, old) &&
      !isSecret(row, next);
    return isRevealed
      ? {
          ...row,
          options: printOptions({ ...parseOptions(row), hidden: true })!,
        }
      : row;
  });
}
