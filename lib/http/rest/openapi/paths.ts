// The paths and operations of one store in the OpenAPI document.
import { escapeRegExp } from 'lodash';
import type { FieldNode } from '../../../fields/tree';
import {
  body,
  COUNT_PARAMETERS,
  expandParameters,
  inPath,
  inQuery,
  limitParameter,
  object,
  patchBody,
  problems,
  ref,
  reply,
  VIEW_PARAMETERS,
  type Part,
} from './components';

/** What the caller may know of one store. */
interface DescribedStore {
  name: string;
  /** Whether it has many owners, and is no bag. */
  hasId: boolean;
  /** The fields that the caller may read or write. */
  fields: FieldNode[];
  /** The paths of the references that the caller may read. */
  expandable: string[];
  maxPageSize: number;
}

const string = { type: 'string' };
const integer = { type: 'integer' };
const next = { type: ['string', 'null'], format: 'uri-reference' };
const headers = { ETag: ref('headers', 'ETag') };
const WITH_BODY = [413, 415, 422];

const damaged = {
  description: 'The paths of stored values that are damaged, and left out.',
  type: 'array',
  items: { type: 'string' },
};

/** Gives each operation of a path its store's tag and a unique id. */
function buildPathItem(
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

const buildOwnerUrl = (
  prefix: string,
  { name, hasId }: DescribedStore,
): string => `${prefix}/${name}${hasId ? '/{id}' : ''}`;

const buildIdParameters = ({ hasId }: DescribedStore): Part[] =>
  hasId ? [inPath('id')] : [];

/** The schema of a content that is read, perhaps with `expand`. */
function readContent({ name, expandable }: DescribedStore): Part {
  const plain = ref('schemas', `${name}.content`);
  return expandable.length === 0
    ? plain
    : { anyOf: [plain, ref('schemas', `${name}.expanded`)] };
}

const writeResponses = (what: string, answer: Part): Part => ({
  200: { ...reply(`The ${what}.`, object({ ...answer, damaged })), headers },
  204: { description: 'Written; the caller may not read it.', headers },
});

/** The parameters that choose what an answer with content holds. */
const buildSelectionParameters = ({ expandable }: DescribedStore): Part[] => [
  inQuery('inspect', 'Also say where each value comes from.', {
    type: 'boolean',
  }),
  ...expandParameters(expandable),
];

const writeParameters = (store: DescribedStore): Part[] => [
  ref('parameters', 'ifMatch'),
  ref('parameters', 'ifNoneMatch'),
  ...buildSelectionParameters(store),
];

function buildContentOperations(
  store: DescribedStore,
  what: string,
  key: string,
  schemas: Record<'read' | 'input', Part>,
): Record<string, Part> {
  const write = (summary: string, requestBody?: Part): Part => ({
    summary,
    parameters: writeParameters(store),
    requestBody,
    responses: {
      ...writeResponses(what, { [key]: schemas.read }),
      ...problems(412, ...(requestBody ? WITH_BODY : [422])),
    },
  });
  const sent = object({ [key]: schemas.input }, [key]);
  const read = object({
    [key]: schemas.read,
    damaged,
    sources: { type: 'object', additionalProperties: ref('schemas', 'Source') },
    ...(key === 'value' && {
      source: ref('schemas', 'Source/properties/source'),
      from: ref('schemas', 'Source/properties/from'),
    }),
  });
  return {
    get: {
      summary: `Read the ${what}`,
      parameters: [
        ref('parameters', 'ifMatch'),
        ...buildSelectionParameters(store),
      ],
      responses: {
        200: { ...reply(`The ${what}.`, read), headers },
        ...problems(412),
      },
    },
    put: write(`Replace the ${what}`, body(sent)),
    patch: write(`Merge into the ${what}`, patchBody(sent)),
    delete: write(`Reset the ${what}`),
  };
}

const buildPathEnum = (fields: FieldNode[]): Part => ({
  ...string,
  enum: fields.map(({ path }) => path),
});

/** The path of a value may go on into a list by an index, or into a map by a key. */
function listValuePaths(fields: FieldNode[]): Part {
  const inside = fields
    .filter(({ item }) => item)
    .map(({ path, format }) => ({
      ...string,
      pattern: `^${escapeRegExp(path)}\\.${format === 'map' ? '.+' : '[0-9]+(\\..+)?'}$`,
    }));
  return inside.length === 0
    ? buildPathEnum(fields)
    : { anyOf: [buildPathEnum(fields), ...inside] };
}

const buildValueSchema = (name: string): Part => ({
  description: `What ${name}.content holds at the path.`,
});

export function buildContentPaths(store: DescribedStore): Part {
  const { name, fields } = store;
  const [url, id, value] = [
    buildOwnerUrl('', store),
    buildIdParameters(store),
    buildValueSchema(name),
  ];
  const content = buildContentOperations(store, 'content', 'content', {
    read: readContent(store),

    input: ref('schemas', `${name}.input`),
  });
  const values = buildContentOperations(store, 'value at a path', 'value', {
    read: value,

    input: value,
  });
  const path = inPath('path', listValuePaths(fields));
  return {
    [url]: buildPathItem(name, 'Content', id, content),
    ...(fields.length > 0 && {
      [`${url}/{path}`]: buildPathItem(name, 'Value', [...id, path], values),
    }),
  };
}

export function buildListPaths(
  store: DescribedStore,
  { hasOptions, hasCounts }: { hasOptions: boolean; hasCounts: boolean },
): Part {
  const { name, expandable, maxPageSize } = store;
  const owner = object(
    { id: string, name: string, content: readContent(store), damaged },
    ['id', 'content'],
  );
  const facet = object({ value: {}, count: integer }, ['value', 'count']);
  const counts = {
    total: integer,
    facets: {
      type: 'object',
      additionalProperties: { type: 'array', items: facet },
    },
  };
  const page = object(
    { items: { type: 'array', items: owner }, next, ...(hasCounts && counts) },
    ['items', 'next'],
  );
  const parameters = [
    ...VIEW_PARAMETERS.filter(
      ({ name: key }) => hasOptions || (key !== 'search' && key !== 'columns'),
    ),
    limitParameter('Owners', maxPageSize),
    inQuery('offset', 'Where the page starts.', { ...integer, minimum: 0 }),
    ...(hasCounts ? COUNT_PARAMETERS : []),
    ...expandParameters(expandable),
  ];
  const file = {
    description: 'Every page of the list.',
    content: { 'text/csv': { schema: string } },
  };
  return {
    [`/${name}`]: buildPathItem(name, 'Owners', parameters, {
      get: {
        summary: 'List owners',
        responses: { 200: reply('A page of owners.', page), ...problems() },
      },
    }),
    [`/_csv/${name}`]: buildPathItem(name, 'Csv', VIEW_PARAMETERS, {
      get: {
        summary: 'Download owners',
        responses: { 200: file, ...problems() },
      },
    }),
  };
}

export function buildReferencePaths(store: DescribedStore): Part {
  const { name, hasId, maxPageSize } = store;
  const fields = store.fields.filter(({ options }) => options.references);
  if (fields.length === 0) return {};
  const parameters = [
    inPath('path', buildPathEnum(fields)),
    ...(hasId
      ? [
          inQuery(
            'owner',
            'The id of the owner that would refer to them.',
            string,
          ),
        ]
      : []),
    inQuery('search', 'Words that must each occur in the name.', string),
    limitParameter('Records', maxPageSize),
  ];
  const choice = object({ id: string, label: string }, ['id', 'label']);
  const found = object(
    { items: { type: 'array', items: choice }, more: { type: 'boolean' } },
    ['items', 'more'],
  );
  return {
    [`/_references/${name}/{path}`]: buildPathItem(
      name,
      'References',
      parameters,
      {
        get: {
          summary: 'Search the records that a field may refer to',
          responses: { 200: reply('The first records.', found), ...problems() },
        },
      },
    ),
  };
}

export function buildHistoryPaths(store: DescribedStore): Part {
  const { name, maxPageSize } = store;
  const fields = store.fields.filter(({ secret }) => !secret);
  const [history, restore] = [
    buildOwnerUrl('/_history', store),
    buildOwnerUrl('/_restore', store),
  ];
  const id = buildIdParameters(store);
  const revision = { ...integer, minimum: 0 };
  const entries = object(
    { items: { type: 'array', items: ref('schemas', 'HistoryEntry') }, next },
    ['items', 'next'],
  );
  const past = object({ content: { type: 'object' } }, ['content']);
  const post = (what: string, answer: Part): Record<string, Part> => ({
    post: {
      summary: `Restore the ${what}`,
      parameters: writeParameters(store),
      requestBody: body(object({ revision }, ['revision'])),
      responses: {
        ...writeResponses(what, answer),
        ...problems(412, ...WITH_BODY),
      },
    },
  });
  return {
    [history]: buildPathItem(name, 'History', id, {
      get: {
        summary: 'Read the history, newest first',
        parameters: [
          limitParameter('Entries', maxPageSize),
          inQuery('before', 'Only entries before this revision.', {
            ...integer,
            minimum: 1,
          }),
        ],
        responses: { 200: reply('A page of entries.', entries), ...problems() },
      },
    }),
    [`${history}/{revision}`]: buildPathItem(
      name,
      'Revision',
      [...id, inPath('revision', revision)],
      {
        get: {
          summary: 'Read what was stored at a revision',
          responses: { 200: reply('The stored content.', past), ...problems() },
        },
      },
    ),
    [restore]: buildPathItem(
      name,
      'Restore',
      id,
      post('content', { content: readContent(store) }),
    ),
    ...(fields.length > 0 && {
      [`${restore}/{path}`]: buildPathItem(
        name,
        'RestoreValue',
        [...id, inPath('path', buildPathEnum(fields))],
        post('value at a path', { value: buildValueSchema(name) }),
      ),
    }),
  };
}

export function buildFieldPaths(name: string): Part {
  const field = ref('schemas', 'Field');
  const fields = { type: 'object', additionalProperties: field };
  const all = reply('The fields.', object({ fields }));
  const one = reply('The field.', ref('schemas', 'FieldState'));
  const dryRun = [ref('parameters', 'dryRun')];
  const order = { type: 'array', items: { type: 'string' } };
  return {
    [`/_fields/${name}`]: buildPathItem(name, 'Fields', [], {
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
    [`/_fields/${name}/{path}`]: buildPathItem(
      name,
      'Field',
      [inPath('path')],
      {
        get: {
          summary: 'Read a field',
          responses: { 200: one, ...problems() },
        },
        put: {
          summary: 'Add or change a field',
          parameters: [
            ...dryRun,
            ref('parameters', 'ifMatch'),
            ref('parameters', 'ifNoneMatch'),
          ],
          requestBody: body(object({ field }, ['field'])),
          responses: {
            200: reply('Changed.', ref('schemas', 'ChangeReport')),
            201: one,
            ...problems(412, ...WITH_BODY),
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
      },
    ),
  };
}
