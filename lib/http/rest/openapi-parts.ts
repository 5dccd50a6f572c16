import { OPERATORS } from '../list-filter';

/** A piece of an OpenAPI document. */
export type Part = Record<string, unknown>;

const string = { type: 'string' };
const integer = { type: 'integer' };

export const ref = (kind: string, name: string): Part => ({
  $ref: `#/components/${kind}/${name}`,
});

export const object = (properties: Part, required: string[] = []): Part => ({
  type: 'object',
  properties,
  ...(required.length > 0 && { required }),
});

const json = (schema: Part): Part => ({ 'application/json': { schema } });

export const body = (schema: Part): Part => ({
  required: true,
  content: json(schema),
});

export const reply = (description: string, schema: Part): Part => ({
  description,
  content: json(schema),
});

export const inPath = (name: string, schema: Part = string): Part => ({
  name,
  in: 'path',
  required: true,
  schema,
});

const PROBLEMS: Record<number, string> = {
  400: 'The request is malformed.',
  403: 'The caller is not allowed to do this.',
  404: 'There is no such owner or field.',
  412: 'If-Match names another revision.',
  413: 'The body is too large.',
  415: 'The body is not application/json.',
  422: 'A rule is broken; `errors` has every path.',
};

/** The problems of every operation, and those given. */
export const problems = (...statuses: number[]): Part =>
  Object.fromEntries(
    [400, 403, 404, ...statuses].map((status) => [
      status,
      ref('responses', `problem${status}`),
    ]),
  );

const problemList = {
  type: 'array',
  items: object({ code: string, path: string, message: string, id: string }, [
    'code',
    'path',
    'message',
  ]),
};

const inQuery = (name: string, description: string, schema: Part): Part => ({
  name,
  in: 'query',
  description,
  schema,
  ...(schema.type === 'object' && { style: 'deepObject', explode: true }),
});

export const listParameters = (maxPageSize: number): Part[] => [
  inQuery(
    'filter',
    `\`filter[path]=value\` or \`filter[path][operator]=value\`. Operators: ${OPERATORS.join(', ')}.`,
    { type: 'object', additionalProperties: true },
  ),
  inQuery('sort', '`sort[path]=asc` or `sort[path]=desc`, in order.', {
    type: 'object',
    additionalProperties: { enum: ['asc', 'desc'] },
  }),
  inQuery('limit', `Owners in a page; cut to ${maxPageSize}.`, {
    ...integer,
    minimum: 1,
  }),
  inQuery('offset', 'Where the page starts.', { ...integer, minimum: 0 }),
];

/** What all stores share. A store's own schemas have a dot in their names, so they can't collide with these. */
export const COMPONENTS = {
  schemas: {
    Problem: object(
      {
        type: string,
        title: string,
        status: integer,
        detail: string,
        code: string,
        errors: problemList,
      },
      ['type', 'title', 'status', 'detail', 'code'],
    ),
    Field: object(
      {
        format: {
          enum: ['string', 'number', 'boolean', 'datetime', 'object', 'array'],
        },
      },
      ['format'],
    ),
    FieldState: object({
      path: string,
      field: ref('schemas', 'Field'),
      values: integer,
    }),
    ChangeReport: object({
      values: integer,
      changed: integer,
      failed: integer,
      failures: problemList,
    }),
    DropReport: object({ fields: integer, values: integer }),
  },
  parameters: {
    ifMatch: { name: 'If-Match', in: 'header', schema: string },
    dryRun: inQuery('dryRun', 'Report, and change nothing.', {
      type: 'boolean',
    }),
  },
  headers: { ETag: { description: 'The revision.', schema: string } },
  responses: Object.fromEntries(
    Object.entries(PROBLEMS).map(([status, description]) => [
      `problem${status}`,
      {
        description,
        content: {
          'application/problem+json': { schema: ref('schemas', 'Problem') },
        },
      },
    ]),
  ),
};
