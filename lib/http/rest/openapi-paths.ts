import {
  body,
  inPath,
  listParameters,
  object,
  problems,
  ref,
  reply,
} from './openapi-parts';
import type { Part } from './openapi-parts';

const WITH_BODY = [413, 415, 422];

const damaged = {
  description: 'The paths of stored values that are damaged, and left out.',
  type: 'array',
  items: { type: 'string' },
};

/** Gives each operation of a path its store's tag and a unique id. */
function pathItem(
  name: string,
  subject: string,
  parameters: Part[],
  operations: Record<string, Part>,
): Part {
  const tagged = Object.entries(operations).map(([method, operation]) => [
    method,
    { tags: [name], operationId: `${name}.${method}${subject}`, ...operation },
  ]);
  return { parameters, ...Object.fromEntries(tagged) };
}

function contentOperations(
  what: string,
  key: string,
  output: Part,
  input: Part,
): Record<string, Part> {
  const headers = { ETag: ref('headers', 'ETag') };
  const ok = {
    ...reply(`The ${what}.`, object({ [key]: output, damaged })),
    headers,
  };
  const write = (summary: string, requestBody?: Part): Part => ({
    summary,
    parameters: [ref('parameters', 'ifMatch')],
    requestBody,
    responses: {
      200: ok,
      204: { description: 'Written; the caller may not read it.', headers },
      ...problems(412, ...(requestBody ? WITH_BODY : [422])),
    },
  });
  const sent = body(object({ [key]: input }, [key]));
  return {
    get: { summary: `Read the ${what}`, responses: { 200: ok, ...problems() } },
    put: write(`Replace the ${what}`, sent),
    patch: write(`Merge into the ${what}`, sent),
    delete: write(`Reset the ${what}`),
  };
}

export function contentPaths(
  name: string,
  hasId: boolean,
  fieldPaths: string[],
): Part {
  const url = hasId ? `/${name}/{id}` : `/${name}`;
  const id = hasId ? [inPath('id')] : [];
  const path = inPath('path', { type: 'string', enum: fieldPaths });
  const value = { description: `What ${name}.content holds at the path.` };
  const content = contentOperations(
    'content',
    'content',
    ref('schemas', `${name}.content`),
    ref('schemas', `${name}.input`),
  );
  const values = contentOperations('value at a path', 'value', value, value);
  return {
    [url]: pathItem(name, 'Content', id, content),
    ...(fieldPaths.length > 0 && {
      [`${url}/{path}`]: pathItem(name, 'Value', [...id, path], values),
    }),
  };
}

export function listPath(name: string, maxPageSize: number): Part {
  const owner = object(
    {
      id: { type: 'string' },
      content: ref('schemas', `${name}.content`),
      damaged,
    },
    ['id', 'content'],
  );
  const page = object(
    {
      items: { type: 'array', items: owner },
      next: { type: ['string', 'null'], format: 'uri-reference' },
    },
    ['items', 'next'],
  );
  const get = {
    summary: 'List owners',
    responses: { 200: reply('A page of owners.', page), ...problems() },
  };
  return {
    [`/${name}`]: pathItem(name, 'Owners', listParameters(maxPageSize), {
      get,
    }),
  };
}

export function fieldPaths(name: string): Part {
  const field = ref('schemas', 'Field');
  const fields = { type: 'object', additionalProperties: field };
  const all = reply('The fields.', object({ fields }));
  const one = reply('The field.', ref('schemas', 'FieldState'));
  const dryRun = [ref('parameters', 'dryRun')];
  const order = { type: 'array', items: { type: 'string' } };
  return {
    [`/_fields/${name}`]: pathItem(name, 'Fields', [], {
      get: {
        summary: 'Read the fields',
        responses: { 200: all, ...problems() },
      },
      patch: {
        summary: 'Reorder sibling fields',
        requestBody: body(object({ order }, ['order'])),
        responses: { 200: all, ...problems(...WITH_BODY) },
      },
    }),
    [`/_fields/${name}/{path}`]: pathItem(name, 'Field', [inPath('path')], {
      get: { summary: 'Read a field', responses: { 200: one, ...problems() } },
      put: {
        summary: 'Add or change a field',
        parameters: dryRun,
        requestBody: body(object({ field }, ['field'])),
        responses: {
          200: reply('Changed.', ref('schemas', 'ChangeReport')),
          201: one,
          ...problems(...WITH_BODY),
        },
      },
      patch: {
        summary: 'Rename, move, lock or unlock a field',
        requestBody: body({
          oneOf: [
            object({ path: { type: 'string' } }, ['path']),
            object({ locked: { type: 'boolean' } }, ['locked']),
          ],
        }),
        responses: { 200: one, ...problems(...WITH_BODY) },
      },
      delete: {
        summary: 'Drop a field and its values',
        parameters: dryRun,
        responses: {
          200: reply('Dropped.', ref('schemas', 'DropReport')),
          ...problems(422),
        },
      },
    }),
  };
}
