import { valueAt } from '../../../fields/json';
import type { FieldNode } from '../../../fields/tree';
import type { StoreCall } from '../../request/store-call';
import { listAvailableColumns, holdsNumbers } from '../../list/columns';
import { sendCsv } from '../../list/csv-download';
import type { CsvCell } from '../../list/csv-download';
import { hasLabels, loadOwnerLabels } from '../../services/owner-labels';
import type { Listing } from '../../list/listing';
import { zoneOf } from '../times';
import { toLocalTime } from '../../list/time-zones';
import { translator } from '../words';
import { chosenColumns, wordingsOf } from './table';
import { unitOf } from './values';
import { fullLabelOf } from '../wording';
import type { Wording } from './values';

// A spreadsheet keeps no more of a number.
const MAX_DIGITS = 15;

/** Numbers and times are written as a spreadsheet reads them, and all else as the page shows it. */
function cellOf(
  field: FieldNode,
  value: unknown,
  wording: Wording,
  zone: string,
): CsvCell {
  if (value === undefined || value === null) return '';
  if (field.format === 'array') return wording(value);
  if (field.options.cast === 'date') return { plain: String(value) };
  if (field.codec.kind === 'datetime') {
    const clock = toLocalTime(new Date(String(value)), zone);
    return { plain: clock.replace('T', ' ').replace(/\.000$/, '') };
  }
  const { references, rules } = field.options;
  if (!holdsNumbers(field) || references || rules?.enum) return wording(value);
  const isExact =
    typeof value === 'number' ||
    String(value).replace(/\D/g, '').length <= MAX_DIGITS;
  return isExact ? { plain: String(value) } : String(value);
}

function headingOf(call: StoreCall, field: FieldNode): string {
  const note = field.codec.kind === 'datetime' ? zoneOf(call) : unitOf(field);
  return fullLabelOf(field) + (note ? ` (${note})` : '');
}

/** Sends every page of the current view, for a spreadsheet. */
export function sendDownload(listing: Listing): Promise<void> {
  const { call } = listing;
  const [t, zone] = [translator(call), zoneOf(call)];
  return sendCsv(listing, async (first) => {
    const columns = chosenColumns(
      listing,
      await listAvailableColumns(listing, first),
    );
    const isNamed = hasLabels(call);
    return {
      headings: [
        t('Id'),
        ...(isNamed ? [t('Name')] : []),
        ...columns.map((field) => headingOf(call, field)),
      ],
      keepsCodes: true,
      async rows(owners) {
        const wordings = await wordingsOf(call, columns, owners);
        const labels = await loadOwnerLabels(
          call,
          owners.map(({ id }) => id),
        );
        return owners.map(({ id, content }) => [
          id,
          ...(isNamed ? [labels.get(id) ?? id] : []),
          ...columns.map((field, index) =>
            cellOf(field, valueAt(content, field.path), wordings[index], zone),
          ),
        ]);
      },
    };
  });
}
