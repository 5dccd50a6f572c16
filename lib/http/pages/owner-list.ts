import truncate from 'lodash/truncate';
import { byMethod, urlOf } from '../call';
import type { Call } from '../call';
import { isGroup, type FieldNode } from '../../fields/tree';
import { valueAt } from '../../fields/json';
import { listOwners } from '../listing';
import { noRoute } from '../problems';
import { formRoutes } from './form/routes';
import { ownerLabel } from './owner-label';
import { editorLinks, pageOptions, sendPage, storeLink } from './render';
import { render } from './templates';
import { labelOf } from './wording';

const COLUMNS = 3;

function cellOf({ definition }: FieldNode, value: unknown): string {
  if (definition.format === 'datetime' && typeof value === 'string')
    return value.replace(/T(\d\d:\d\d).*/, ' $1 UTC');
  if (typeof value === 'boolean') return value ? 'Yes' : 'No';
  const text = Array.isArray(value) ? value.join(', ') : String(value ?? '');
  return truncate(text, { length: 60, omission: '…' });
}

async function sendOwnerList(call: Call): Promise<void> {
  const { fields, items, previous, next } = await listOwners(call);

  const columns = fields.all
    .filter((field) => !isGroup(field) && field.codec.kind !== 'json')
    .filter(({ path }) =>
      items.some(({ content }) => valueAt(content, path) !== undefined),
    )
    .slice(0, COLUMNS);
  const rows = await Promise.all(
    items.map(async ({ id, content, damaged }) => ({
      damaged: damaged?.join(', '),
      label: await ownerLabel(call, id),
      url: urlOf(call, '_ui', call.name, id),
      cells: columns.map((field) =>
        cellOf(field, valueAt(content, field.path)),
      ),
    })),
  );
  const { label, url } = storeLink(call);
  const pages = Object.entries({ Previous: previous, Next: next }).flatMap(
    ([text, query]) => (query ? { label: text, url: url + query } : []),
  );
  sendPage(call, {
    title: label,
    trail: [],
    links: await editorLinks(call),
    content: render('list/list', {
      heading: pageOptions(call).ownerLabel ? 'Name' : 'Id',
      columns: columns.map(labelOf),
      rows,
      pages,
    }),
  });
}

/** `/_ui/:store` is a bag's form or a list of owners; `/_ui/:store/:id` is an owner's form. */
export function storePages(call: Call, segments: string[]): Promise<void> {
  if (segments.length > (call.bag ? 0 : 1)) throw noRoute();
  if (call.bag || segments.length === 1)
    return formRoutes(call, segments.at(0));
  return byMethod(call, { GET: () => sendOwnerList(call) });
}
