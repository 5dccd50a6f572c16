import { getValueAt } from '../../../fields/json';
import type { FieldNode } from '../../../fields/tree';
import type { StoreCall } from '../../request/store-call';
import { listAvailableColumns, holdsNumbers } from '../../list/columns';
import { sendCsv } from '../../list/csv-download';
import type { CsvCell } from '../../list/csv-download';
import { hasLabels, loadOwnerLabels } from '../../services/owner-labels';
import type { Listing } from '../../list/listing';
import { getViewerZone } from '../text/times';
import { toLocalTime } from '../../list/time-zones';
import { getTranslator } from '../text/translate';
import { chooseColumns, loadFormatters } from './table';
import { getUnit } from './formatters';
import { getFullLabel } from '../text/labels';
import type { ValueFormatter } from './formatters';

// A spreadsheet keeps no more digits of a number than this.
const MAX_DIGITS = 15;

/**
 * Converts a value to a cell. Numbers and times are written as a spreadsheet reads them, and all else as the page
 * shows it.
 */
function toCell(
  field: FieldNode,
  value: unknown,
  format: ValueFormatter,
  zone: string,
): CsvCell {
  if (value === undefined || value === null) return '';
  if (field.format === 'array') return format(value);
  if (field.options.cast === 'date') return { plain: String(value) };
  if (field.codec.kind === 'datetime') {
    const clock = toLocalTime(new Date(String(value)), zone);
    return { plain: clock.replace('T', ' ').replace(/\.000$/, '') };
  }
  const { references, rules } = field.options;
  if (!holdsNumbers(field) || references || rules?.enum) return format(value);
  const isExact =
    typeof value === 'number' ||
    String(value).replace(/\D/g, '').length <= MAX_DIGITS;
  return isExact ? { plain: String(value) } : String(value);
}

function toHeading(call: StoreCall, field: FieldNode): string {
  const note =
    field.codec.kind === 'datetime' ? getViewerZone(call) : getUnit(field);
  return getFullLabel(field) + (note ? ` (${note})` : '');
}

/** Sends every page of the current view, for a spreadsheet. */
export function sendDownload(listing: Listing): Promise<void> {
  const { call } = listing;
  const [t, zone] = [getTranslator(call), getViewerZone(call)];
  return sendCsv(listing, async (first) => {
    const columns = chooseColumns(
      listing,
      await listAvailableColumns(listing, first),
    );
    const isNamed = hasLabels(call);
    return {
      headings: [
        t('Id'),
        ...(isNamed ? [t('Name')] : []),
        ...columns.map((field) => toHeading(call, field)),
      ],
      keepsCodes: true,
      async rows(owners) {
        const formatters = await loadFormatters(call, columns, owners);
        const labels = await loadOwnerLabels(
          call,
          owners.map(({ id }) => id),
        );
        return owners.map(({ id, content }) => [
          id,
          ...(isNamed ? [labels.get(id) ?? id] : []),
          ...columns.map((field, index) =>
            toCell(
              field,
              getValueAt(content, field.path),
              formatters[index],
              zone,
            ),
          ),
        ]);
      },
    };
  });
}
