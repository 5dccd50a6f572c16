import { hasListOptions, sendJson } from '../call';
import type { Call, Exchange } from '../call';
import { Tree, type FieldNode } from '../../fields/tree';
import { offersHistory } from '../history';
import { hasCounts } from '../listing';
import { forbidden } from '../problems';
import { COMPONENTS } from './openapi-parts';
import type { Part } from './openapi-parts';
import {
  contentPaths,
  fieldPaths,
  historyPaths,
  listPaths,
  referencePaths,
} from './openapi-paths';
import { schemaFor } from './openapi-schemas';

/** What the caller may know of one store. */
async function describe(call: Call): Promise<{ paths: Part; schemas: Part }> {
  const { name, store, bag, settings } = call;
  const [read, write] = [call.may('read'), call.may('write')];
  const paths = (await call.may('manage').allows()) ? fieldPaths(name) : {};
  const mayList = !bag && (await call.may('list').allows());
  if (!mayList && !(await read.allows()) && !(await write.allows()))
    return { paths, schemas: {} };

  const fields = Tree.of(await store.fields({ as: 'json' }));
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
        listPaths(described, {
          hasOptions: hasListOptions(call),
          hasCounts: await hasCounts(call),
        })),
      ...contentPaths(described),
      ...referencePaths(described),
      ...((await offersHistory(call)) && historyPaths(described)),
      ...paths,
    },
    schemas: {
      [content]: schemaFor(schema, fields.roots, {
        name: content,
        shows,
        isInput: false,
      }),
      ...(described.expandable.length > 0 && {
        [expanded]: schemaFor(schema, fields.roots, {
          name: expanded,
          shows,
          isInput: false,
          isExpanded: true,
        }),
      }),
      [input]: schemaFor(schema, fields.roots, {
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
  calls: Call[],
): Promise<void> {
  const paths: Part = {};
  const schemas: Part = { ...COMPONENTS.schemas };
  for (const call of calls) {
    const described = await describe(call);
    Object.assign(paths, described.paths);
    Object.assign(schemas, described.schemas);
  }
  if (Object.keys(paths).length === 0) throw forbidden();
  const title = (settings.pages && settings.pages.title) || 'Content';
  sendJson(res, {
    openapi: '3.1.0',
    info: { title, version: '1' },
    servers: [{ url: base || '/' }],
    paths,
    components: { ...COMPONENTS, schemas },
  });
}
