import { sortBy, truncate } from 'lodash';
import { getValueAt } from '../../../fields/json';
import type { FieldNode } from '../../../fields/tree';
import { getListOptions, buildUrl } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import { holdsNumbers } from '../../list/columns';
import { hasLabels, loadOwnerLabels } from '../../services/owner-labels';
import type { ListedOwner, Listing } from '../../list/listing';
import { getTranslator } from '../text/translate';
import type { ListAddress } from './address';
import { loadFormatter } from './formatters';
import { getFullLabel } from '../text/labels';
import type { ValueFormatter } from './formatters';

const DEFAULT_COLUMNS = 5;
const CELL_LENGTH = 60;

/**
 * Returns the columns that the address asks for, else those that the list starts with and those that it is narrowed
 * by.
 */
export function chooseColumns(
  { call, params, query }: Listing,
  available: FieldNode[],
): FieldNode[] {
  const named = (paths: readonly string[]): FieldNode[] =>
    [...new Set(paths)].flatMap(
      (path) => available.find((field) => field.path === path) ?? [],
    );
  if (params.has('columns')) return named(params.getAll('columns'));
  // A field that applies to some owners only would make a column that is mostly empty.
  const first = sortBy(
    available.filter(({ codec }) => codec.kind !== 'json'),
    ({ options }) => options.when !== undefined,
  ).slice(0, DEFAULT_COLUMNS);
  return named([
    ...(getListOptions(call).columns ??
      available.filter((each) => first.includes(each)).map(({ path }) => path)),
    ...query.paths,
  ]);
}

/** Creates a formatter for each column's values in some owners. */
export const loadFormatters = (
  call: StoreCall,
  columns: FieldNode[],
  owners: ListedOwner[],
): Promise<ValueFormatter[]> =>
  Promise.all(
    columns.map((field) =>
      loadFormatter(call, field, {
        values: owners.map(({ content }) => getValueAt(content, field.path)),
        owners: owners.map(({ id }) => id),
      }),
    ),
  );

const getFirstHeading = (call: StoreCall): string => {
  const t = getTranslator(call);
  return hasLabels(call) ? t('Name') : t('Id');
};

/**
 * Returns the parameter that sorts by a field as a reader expects. The order of a reference's keys would mean nothing
 * to one.
 */
function getSortParameter(
  field: FieldNode,
  ignoreCase: boolean,
): string | undefined {
  const { path, format, codec, options } = field;
  if (format === 'array' || options.references) return undefined;
  if (Array.isArray(options.rules?.enum)) return `sort[${path}][byChoice]`;
  return ignoreCase && codec.kind === 'string' && !options.cast
    ? `sort[${path}][ignoreCase]`
    : `sort[${path}]`;
}

function isText({ store }: StoreCall, attribute: string): boolean {
  const { type } = store.model!.getAttributes()[attribute];
  return /^(STRING|TEXT|CHAR)$/.test((type as { key: string }).key);
}

function toCellText(
  call: StoreCall,
  field: FieldNode,
  value: unknown,
  format: ValueFormatter,
): string {
  const t = getTranslator(call);
  if (field.item && Array.isArray(value))
    return t('{count} item|{count} items', { count: value.length });
  return truncate(format(value), {
    length: CELL_LENGTH,
    omission: '…',
  });
}

/** Builds the view of list/templates/table.hbs. */
export async function buildTableView(
  listing: Listing,
  address: ListAddress,
  columns: FieldNode[],
  owners: ListedOwner[],
  { ignoreCase }: { ignoreCase: boolean },
): Promise<object> {
  const { call, query, nameAttribute } = listing;
  const [labels, formatters, queryable] = await Promise.all([
    loadOwnerLabels(
      call,
      owners.map(({ id }) => id),
    ),
    loadFormatters(call, columns, owners),
    listing.listQueryableFields(),
  ]);
  const unsorted = address.without((name) => name.startsWith('sort'));
  const sorting = (path: string, parameter: string | undefined): object => {
    const [first] = query.sorts;
    const direction = first?.path === path ? first.direction : undefined;
    const next = direction === 'ASC' ? 'desc' : 'asc';
    return {
      order: direction && (direction === 'ASC' ? 'ascending' : 'descending'),
      url: parameter && unsorted.with([parameter, next]).url,
    };
  };
  const isNumeric = (field: FieldNode): boolean =>
    holdsNumbers(field) &&
    field.format !== 'array' &&
    !field.options.references;
  const byId = !hasLabels(call) && listing.attributeAt('id') !== undefined;
  return {
    headings: [
      {
        label: getFirstHeading(call),
        ...(nameAttribute === undefined
          ? sorting('id', byId ? 'sort[id]' : undefined)
          : sorting(
              nameAttribute,
              `sort[${nameAttribute}]${ignoreCase && isText(call, nameAttribute) ? '[ignoreCase]' : ''}`,
            )),
      },
      ...columns.map((field) => ({
        label: getFullLabel(field),
        numeric: isNumeric(field),
        // A sort on the name of one of the owner's columns means that column, so a field of the same name has none.
        ...(listing.attributeAt(field.path) === undefined &&
          sorting(
            field.path,
            queryable.includes(field)
              ? getSortParameter(field, ignoreCase)
              : undefined,
          )),
      })),
    ],
    rows: owners.map(({ id, content, damaged }) => ({
      label: labels.get(id),
      url: buildUrl(call, '_ui', call.name, id),
      damaged: damaged?.join(', '),
      cells: columns.map((field, index) => ({
        text: toCellText(
          call,
          field,
          getValueAt(content, field.path),
          formatters[index],
        ),
        numeric: isNumeric(field),
      })),
    })),
    zoned: columns.some(({ codec }) => codec.kind === 'datetime'),
  };
}
