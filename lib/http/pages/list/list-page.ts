// All the state of the list page is in its query string, which has the parameters of the REST API's list. Its forms
// use GET and its menus are <details>, so it needs no script.
import type { FieldNode } from '../../../fields/tree';
import { parseQuery } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import { listAvailableColumns } from '../../list/columns';
import { withOffset } from '../../list/query-string';
import { Listing } from '../../list/listing';
import { toProblemDocument } from '../../request/http-errors';
import {
  buildEditorLinks,
  redirect,
  sendPage,
  getStoreLink,
} from '../frame/send-page';
import type { Page } from '../frame/send-page';
import { render } from '../frame/render';
import { getViewerZone } from '../text/times';
import { getTranslator } from '../text/translate';
import { ListAddress, APPLY, DOWNLOAD, narrows, OPEN } from './address';
import { buildChips } from './chips';
import { sendDownload } from './download';
import {
  chooseCountedFields,
  loadFacets,
  splitFilterFields,
  buildFilterView,
} from './filters';
import type { FilterView } from './filters';
import { chooseColumns, buildTableView } from './table';
import { getFullLabel } from '../text/labels';

/**
 * Past this many owners, the page leaves out work that would read the values of all: it counts fewer facets before
 * their menus are opened, and sorts texts by the index, in which case matters.
 */
const MANY_OWNERS = 10_000;

async function renderList(
  listing: Listing,
  address: ListAddress,
  open: string | null,
): Promise<string> {
  const { call, query, hasCounts } = listing;
  const t = getTranslator(call);
  const [visible, collapsed] = await splitFilterFields(listing, open);
  const beyond = await call.store.findIds({ offset: MANY_OWNERS, limit: 1 });
  const isLarge = beyond.length > 0;
  const [{ items, previous, next, total }, facets] = await Promise.all([
    listing.page({ total: hasCounts }),
    loadFacets(listing, [
      ...chooseCountedFields(listing, visible, isLarge),
      ...visible.filter(({ path }) => path === open),
    ]),
  ]);
  const ids = items.map(({ id }) => id);
  const available = await listAvailableColumns(listing, items);
  const columns = chooseColumns(listing, available);
  const buildFilterViews = (fields: FieldNode[]): Promise<FilterView[]> =>
    Promise.all(
      fields.map((field) =>
        buildFilterView(listing, address, field, {
          facets: facets.get(field.path),
          owners: ids,
          open: field.path === open,
        }),
      ),
    );
  const [table, filters, moreFilters, chips] = await Promise.all([
    items.length > 0 &&
      buildTableView(listing, address, columns, items, {
        ignoreCase: !isLarge,
      }),
    buildFilterViews(visible),
    buildFilterViews(collapsed),
    buildChips(listing, address, ids),
  ]);
  const isSearchable =
    listing.nameAttribute !== undefined ||
    (await listing.listTextFields()).length > 0;
  const { url } = getStoreLink(call);
  const pageUrl = (offset: number | undefined): string | undefined =>
    offset === undefined ? undefined : url + withOffset(listing.params, offset);
  const paths = columns.map(({ path }) => path);
  return render(call, 'list/list', {
    action: url,
    search: isSearchable && { text: query.search },
    filters,
    // Each of these has a form of its own, since the blank inputs of hundreds would make an address too long.
    moreFilters: moreFilters.map((filter) => ({
      filter,
      hidden: address.toHiddenInputs(filter.names),
    })),
    hidden: address.toHiddenInputs([
      ...(isSearchable ? ['search'] : []),
      ...filters.flatMap(({ names }) => names),
    ]),
    chips,
    clearUrl: address.without(narrows).url,
    total:
      total !== undefined &&
      t('{count} record|{count} records', { count: total }),
    columns: available.length > 0 && {
      hidden: address.toHiddenInputs(['columns']),
      options: available.map((field) => ({
        value: field.path,
        label: getFullLabel(field),
        checked: columns.includes(field),
      })),
    },
    downloadUrl: address
      .without((name) => name === 'columns' || name === 'limit')
      .with(
        ...(paths.length > 0 ? paths : ['']).map((path): [string, string] => [
          'columns',
          path,
        ]),
        [DOWNLOAD, 'csv'],
      ).url,
    table,
    paged: (previous ?? next) !== undefined,
    previous: pageUrl(previous),
    next: pageUrl(next),
    range:
      total !== undefined &&
      items.length > 0 &&
      t('{first}–{last} of {total}', {
        first: query.offset + 1,
        last: query.offset + items.length,
        total,
      }),
  });
}

/**
 * Builds what a reader gets for an address that can't be followed, such as a bookmark that filters by a field since
 * dropped.
 */
function buildRefusal(
  call: StoreCall,
  address: ListAddress,
  detail: string,
): Pick<Page, 'status' | 'notice' | 'content'> {
  const t = getTranslator(call);
  const { url } = address.without(
    (name) => narrows(name) || /^(sort|limit$)|\[/i.test(name),
  );
  return {
    status: 400,
    notice: {
      tone: 'error',
      text: t('The list can’t be searched, filtered or sorted in this way.'),
      items: [{ text: detail }, { text: t('Show all records'), url }],
    },
    content: '',
  };
}

export async function sendListPage(call: StoreCall): Promise<void> {
  const params = parseQuery(call.req);
  const [open, isDownload] = [params.get(OPEN), params.has(DOWNLOAD)];
  for (const name of [OPEN, DOWNLOAD]) params.delete(name);
  // Every link and form on the page leads back to the first page of the list.
  const address = new ListAddress(call, params).without(
    (name) => name === 'offset',
  );
  if (params.has(APPLY)) {
    await call.may('list').require();
    return redirect(call, address.tidied.url);
  }
  let page: Pick<Page, 'status' | 'notice' | 'content'>;
  try {
    const listing = await Listing.open(call, params, getViewerZone(call));
    listing.fields.checkSaved('fields');
    if (isDownload) return await sendDownload(listing);
    page = { content: await renderList(listing, address, open) };
  } catch (error) {
    const problem = toProblemDocument(error);
    if (problem?.code !== 'INVALID_FILTER') throw error;
    page = buildRefusal(call, address, problem.detail);
  }
  sendPage(call, {
    title: getStoreLink(call).label,
    trail: [],
    links: await buildEditorLinks(call),
    wide: true,
    ...page,
  });
}
