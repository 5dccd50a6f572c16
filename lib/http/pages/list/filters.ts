// This file builds the filters above the table. Each field gets the controls that suit it, named as the parameters
// that they set.
import type { FieldNode } from '../../../fields/tree';
import type { Facet } from '../../../types/store';
import { getListOptions } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import { holdsNumbers } from '../../list/columns';
import { isDate } from '../../list/filter';
import type { Listing } from '../../list/listing';
import {
  openReferencedRecords,
  buildReferencesUrl,
} from '../../services/references';
import type { ReferencedRecords } from '../../services/references';
import { buildControl } from '../form/controls';
import { getLanguage, getTranslator } from '../text/translate';
import { ListAddress, OPEN } from './address';
import { getUnit, loadFormatter } from './formatters';
import { getFullLabel } from '../text/labels';

/** How many filters are visible. The others are collapsed, unless they are in use. */
const VISIBLE_FILTERS = 10;
/** How many values are offered for a field with no fixed choices. */
const OFFERED = 30;
/** How many facets of a large store are counted before their menus are opened. */
const COUNTED_AT_ONCE = 2;

interface FilterInput {
  label: string;
  name: string;
  type: string;
  step: string | false;
  value?: string;
}

/** The view of list/templates/filter.hbs. */
export interface FilterView {
  label: string;
  active: boolean;
  open: boolean;
  /** The same page with this filter's values counted, if they aren't yet. */
  countsUrl: string | undefined;
  /** The parameters that its controls set. */
  names: string[];
  choices?: {
    name: string;
    options: {
      value: string;
      label: string;
      count: string | undefined;
      checked: boolean;
    }[];
    /** Where a script finds further records to offer. */
    searchUrl: string | undefined;
  };
  inputs: FilterInput[];
  presence?: { name: string; yes: boolean; no: boolean };
  zoned: boolean;
}

/** Splits the fields to filter by into those that are visible and those that are collapsed. */
export async function splitFilterFields(
  listing: Listing,
  open: string | null,
): Promise<[visible: FieldNode[], collapsed: FieldNode[]]> {
  const queryable = await listing.listQueryableFields();
  const fields =
    getListOptions(listing.call).filters?.flatMap(
      (path) => queryable.find((field) => field.path === path) ?? [],
    ) ?? queryable;
  const isVisible = (field: FieldNode, index: number): boolean =>
    index < VISIBLE_FILTERS ||
    field.path === open ||
    listing.query.terms.some(({ path }) => path === field.path);
  return [
    fields.filter(isVisible),
    fields.filter((field, index) => !isVisible(field, index)),
  ];
}

const isCounted = (field: FieldNode): boolean =>
  buildControl(field).choices.length > 0 ||
  field.format === 'array' ||
  field.options.references !== undefined ||
  field.options.enumFrom !== undefined;

/**
 * Chooses the fields whose facets load with the page. In a large store those are a few of single values, which an
 * index has in order.
 */
export function chooseCountedFields(
  { query }: Listing,
  fields: FieldNode[],
  isLarge: boolean,
): FieldNode[] {
  if (!isLarge) return fields;
  // A search of texts is slow, and each facet would repeat it.
  const readsTexts =
    query.search !== undefined ||
    query.terms.some(({ operator }) =>
      /substring|like|endsWith/i.test(operator),
    );
  return fields
    .filter(
      (field) =>
        isCounted(field) && field.format !== 'array' && !field.jsonField,
    )
    .slice(0, readsTexts ? 0 : COUNTED_AT_ONCE);
}

/** Loads the facets of those of the fields that are filtered by choosing values. */
export async function loadFacets(
  listing: Listing,
  fields: FieldNode[],
): Promise<Map<string, Facet[]>> {
  const counted = listing.hasCounts ? fields.filter(isCounted) : [];
  if (counted.length === 0) return new Map();
  const most = Math.max(
    OFFERED,
    ...counted.map((field) => buildControl(field).choices.length),
  );
  // One more value is asked for, to tell whether there are others.
  const paths = counted.map(({ path }) => path);
  return new Map(Object.entries(await listing.facets(paths, most + 1)));
}

/** Returns the values that a field's filter offers, and whether it has others. */
async function loadOfferedValues(
  field: FieldNode,
  facets: Facet[] | undefined,
  records: ReferencedRecords | undefined,
): Promise<{ values: string[]; more: boolean }> {
  const { choices } = buildControl(field);
  if (choices.length > 0) return { values: choices, more: false };
  if (facets)
    return {
      values: facets.slice(0, OFFERED).map(({ value }) => String(value)),
      more: facets.length > OFFERED,
    };
  const { items = [], more = true } =
    (await records?.search('', OFFERED)) ?? {};
  return { values: items.map(({ id }) => id), more };
}

/** Builds the inputs of a field that is filtered by typing. */
function buildInputs(call: StoreCall, field: FieldNode): FilterInput[] {
  const t = getTranslator(call);
  const input = (
    label: string,
    operator: string,
    type: string,
  ): FilterInput => ({
    label,
    name: `filter[${field.path}][${operator}]`,
    type,
    step: type === 'number' && 'any',
  });
  if (field.format === 'array')
    return [input(t('Includes'), 'contains', 'text')];
  if (field.options.references) return [input(t('Id'), 'eq', 'text')];
  if (field.codec.kind === 'datetime' || isDate(field))
    return [input(t('From'), 'from', 'date'), input(t('To'), 'to', 'date')];
  if (field.options.cast === 'time')
    return [input(t('From'), 'gte', 'time'), input(t('To'), 'lte', 'time')];
  if (!holdsNumbers(field)) return [input(t('Contains'), 'iSubstring', 'text')];
  const unit = getUnit(field) ? ` (${getUnit(field)})` : '';
  return [
    input(t('At least') + unit, 'gte', 'number'),
    input(t('At most') + unit, 'lte', 'number'),
  ];
}

interface FilterState {
  facets: Facet[] | undefined;
  /** The owners on the page, whose tenants' records a reference may offer. */
  owners: string[];
  open: boolean;
}

export async function buildFilterView(
  { call, query, params, hasCounts }: Listing,
  address: ListAddress,
  field: FieldNode,
  { facets, owners, open }: FilterState,
): Promise<FilterView> {
  const { path, format, options, jsonField } = field;
  const name = `filter[${path}][${format === 'array' ? 'overlap' : 'in'}]`;
  const checked = address.getAll(name);
  const records = await openReferencedRecords(call, field, owners);
  const awaitsCounts = hasCounts && !facets && isCounted(field);
  const { values: offered, more } = await loadOfferedValues(
    field,
    facets,
    awaitsCounts ? undefined : records,
  );
  // A form can't tell an empty text from no answer.
  const values = [...new Set([...offered, ...checked])].filter((value) =>
    value.trim(),
  );
  const formatValue = await loadFormatter(call, field, { values, owners });
  const counts = new Map(
    facets?.map((each) => [String(each.value), each.count]),
  );
  const getCount = (value: string): number | undefined =>
    counts.get(value) ?? (facets && !more ? 0 : undefined);
  const isSearched = more && records !== undefined;
  const isTyped = !records && (more || values.length === 0);

  const inputs = (isTyped ? buildInputs(call, field) : [])
    // One input can't hold a parameter that is repeated, so that is carried along unseen.
    .filter((input) => address.getAll(input.name).length <= 1)
    .map((input) => ({ ...input, value: address.getAll(input.name)[0] }));
  const presence = `filter[${path}][${format === 'array' ? 'empty' : 'null'}]`;
  const [isMissing] = address.getAll(presence);
  const asksPresence = !jsonField && options.default === undefined;
  return {
    label: getFullLabel(field),
    open,
    countsUrl: awaitsCounts
      ? new ListAddress(call, params).with([OPEN, path]).url
      : undefined,
    active: query.terms.some((term) => term.path === path),
    names: [
      ...(values.length > 0 ? [name] : []),
      ...inputs.map((input) => input.name),
      ...(asksPresence ? [presence] : []),
    ],
    choices:
      values.length === 0 && !isSearched
        ? undefined
        : {
            name,
            options: values.map((value) => ({
              value,
              label: formatValue(value),
              count: getCount(value)?.toLocaleString(getLanguage(call)),
              checked: checked.includes(value),
            })),
            searchUrl: isSearched
              ? buildReferencesUrl(call, path, owners[0])
              : undefined,
          },
    inputs,
    presence: asksPresence
      ? { name: presence, yes: isMissing === 'false', no: isMissing === 'true' }
      : undefined,
    zoned: field.codec.kind === 'datetime',
  };
}
