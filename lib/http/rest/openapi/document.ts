// Builds the OpenAPI document from the fields that the caller may know of.
import { loadTree } from '../../../api/open';
import type { FieldNode } from '../../../fields/tree';
import { hasCounts } from '../../list/listing';
import { createForbiddenError } from '../../request/http-errors';
import { checkRouteOptions } from '../../request/route-options';
import {
  hasListOptions,
  sendJson,
  type Exchange,
  type StoreCall,
} from '../../request/store-call';
import { offersHistory } from '../../services/owner-history';
import { COMPONENTS, type Part } from './components';
import {
  buildContentPaths,
  buildFieldPaths,
  buildHistoryPaths,
  buildListPaths,
  buildReferencePaths,
} from './paths';
import { buildObjectSchema } from './schemas';

/** What the caller may know of one store. */
async function describe(
  call: StoreCall,
): Promise<{ paths: Part; schemas: Part }> {
  const { name, store, bag, settings } = call;
  const [read, write] = [call.may('read'), call.may('write')];
  const paths = (await call.may('manage').allows())
    ? buildFieldPaths(name)
    : {};
  const mayList = !bag && (await call.may('list').allows());
  if (!mayList && !(await read.allows()) && !(await write.allows()))
    return { paths, schemas: {} };

  const fields = await loadTree(store);
  const schema = await store.jsonSchema();
  const readable = new Set(await read.filter(fields.all));
  const writable = new Set(await write.filter(fields.all));
  const known = fields.all.filter((f) => readable.has(f) || writable.has(f));
  const shows = (field: FieldNode): boolean =>
    readable.has(field) && !field.secret;
  const described = {
    name,
    hasId: !bag,
    fields: known,
    expandable: known
      .filter((field) => shows(field) && field.options.references)
      .map(({ path }) => path),
    maxPageSize: settings.maxPageSize,
  };
  const [content, expanded, input] = ['content', 'expanded', 'input'].map(
    (kind) => `${name}.${kind}`,
  );
  return {
    paths: {
      ...(mayList &&
        buildListPaths(described, {
          hasOptions: hasListOptions(call),
          hasCounts: await hasCounts(call),
        })),
      ...buildContentPaths(described),
      ...buildReferencePaths(described),
      ...((await offersHistory(call)) && buildHistoryPaths(described)),
      ...paths,
    },
    schemas: {
      [content]: buildObjectSchema(schema, fields.roots, {
        name: content,
        shows,
        isInput: false,
      }),
      ...(described.expandable.length > 0 && {
        [expanded]: buildObjectSchema(schema, fields.roots, {
          name: expanded,
          shows,
          isInput: false,
          isExpanded: true,
        }),
      }),
      [input]: buildObjectSchema(schema, fields.roots, {
        name: input,
        shows: (field) => writable.has(field),
        isInput: true,
      }),
    },
  };
}

/** An OpenAPI 3.1 document, built from the fields as they are now. */
export async function sendOpenApi(
  { res, base, settings }: Exchange,
  calls: StoreCall[],
): Promise<void> {
  const paths: Part = {};
  const schemas: Part = { ...COMPONENTS.schemas };
  for (const call of calls) {
    const described = await describe(call);
    Object.assign(paths, described.paths);
    Object.assign(schemas, described.schemas);
  }
  if (Object.keys(paths).length === 0) throw createForbiddenError();
  for (const call of calls) await checkRouteOptions(call, 'readOpenApi');
  const title = (settings.pages && settings.pages.title) || 'Content';
  sendJson(res, {
    openapi: '3.1.0',
    info: { title, version: '1' },
    servers: [{ url: base || '/' }],
    paths,
    components: { ...COMPONENTS, schemas },
  });
}
