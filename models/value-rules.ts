import { MARKER, type TypeRow, type ValueRow } from './rows';

type StoredRow = Pick<ValueRow, 'position' | 'value'>;

/** A map is an object that is stored as one value. */
type StoredFormat = TypeRow['format'] | 'map';

/** What a marker row holds when its array or object is empty, not null. */
export const emptyMark = (format: StoredFormat): string =>
  format === 'array' ? '[]' : '{}';

/** Rules 1 and 2: which rows one owner may have for one type. */
export function findRowsProblem(
  format: StoredFormat,
  rows: readonly StoredRow[],
): string | undefined {
  const items = rows.filter(({ position }) => position !== MARKER);
  if (format !== 'array' && rows.length > 1) {
    return 'can hold one value for each owner: only an array holds more';
  }
  if (new Set(rows.map(({ position }) => position)).size < rows.length) {
    return 'has an item at that position already';
  }
  if (
    items.some(
      ({ position }) =>
        !Number.isInteger(position) || position < 0 || position >= 2 ** 31,
    )
  ) {
    return 'needs a position that is a whole number from 0';
  }
  const marker = rows.find(({ position }) => position === MARKER);
  const isContainer = format === 'array' || format === 'object';
  if (!isContainer) {
    return rows.some(({ position }) => position !== 0)
      ? 'is not an array, so its value must be at position 0'
      : undefined;
  }
  const holdsValue =
    marker && marker.value !== null && marker.value !== emptyMark(format);
  if (format === 'object' && (items.length > 0 || holdsValue)) {
    return 'is an object, and holds no value itself: write to its children';
  }
  return holdsValue
    ? `can't have an item at position ${MARKER}, which is reserved for marking an empty or null array`
    : undefined;
}
