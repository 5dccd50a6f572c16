import type { TypeRow } from '../../models/rows';
import { listAncestorRows, indexRows } from '../../models/type-rules';
import { parseOptions } from '../fields/tree';
import { printOptions } from './plan/apply-definitions';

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
