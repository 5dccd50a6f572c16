import type { ProblemDetail } from './problems';
import { MARKER, type TypeRow, type ValueRow } from './rows';

type StoredRow = Pick<ValueRow, 'position' | 'value'>;

/** A map is an object that is stored as one value. */
type StoredFormat = TypeRow['format'] | 'map';

/** Gives what a marker row holds when its array or object is empty. For null, the row holds NULL. */
export const emptyMark = (format: StoredFormat): string =>
  format === 'array' ? '[]' : '{}';

/** Rules 1 and 2: which rows one owner may have for one type. */
export function findRowsProblem(
  format: StoredFormat,
  rows: readonly StoredRow[],
): ProblemDetail | undefined {
  const items = rows.filter(({ position }) => position !== MARKER);
  if (format !== 'array' && rows.length > 1) {
    return { reason: 'secondRow' };
  }
  if (new Set(rows.map(({ position }) => position)).size < rows.length) {
    return { reason: 'positionTaken' };
  }
  if (
    items.some(
      ({ position }) =>
        !Number.isInteger(position) || position < 0 || position >= 2 ** 31,
    )
  ) {
    return { reason: 'invalidPosition' };
  }
  const marker = rows.find(({ position }) => position === MARKER);
  const isContainer = format === 'array' || format === 'object';
  if (!isContainer) {
    return rows.some(({ position }) => position !== 0)
      ? { reason: 'positionNotZero' }
      : undefined;
  }
  const holdsValue =
    marker && marker.value !== null && marker.value !== emptyMark(format);
  if (format === 'object' && (items.length > 0 || holdsValue)) {
    return { reason: 'valueInObject' };
  }
  return holdsValue ? { reason: 'reservedPosition' } : undefined;
}
