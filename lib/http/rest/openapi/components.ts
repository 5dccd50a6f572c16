// The parts of the OpenAPI document that are the same for every store, and helpers that build parts.
import type { FieldDefinition } from '../../../fields/definition';
import { OPERATORS } from '../../list/filter';

/** A piece of an OpenAPI document. */
export type Part = Record<string, unknown>;

const string = { type: 'string' };
const integer = { type: 'integer' };
const boolean = { type: 'boolean' };
const direction = { enum: ['asc', 'desc'] };
const format = {
  enum: ['string', 'number', 'boolean', 'datetime', 'object', 'array'],
};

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

export const patchBody = (schema: Part): Part => ({
  required: true,
  content: {
    ...json(schema),
    // Null resets a field here, so the fields' own schemas don't describe this body.
    'application/merge-patch+json': {
      schema: { type: 'object', required: schema.required },
    },
  },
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
  404: 'There is no such owner, field or revision.',
  412: 'If-Match or If-None-Match does not hold.',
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

export const inQuery = (
  name: string,
  description: string,
  schema: Part,
): Part => ({
  name,
  in: 'query',
  description,
  schema,
  ...(schema.type === 'object' && { style: 'deepObject', explode: true }),
});

const repeated = (items: Part = string): Part => ({ type: 'array', items });

/** The parameters that choose a list's owners and columns. */
export const VIEW_PARAMETERS: Part[] = [
  inQuery(
    'filter',
    `\`filter[path]=value\` or \`filter[path][operator]=value\`. Operators: ${OPERATORS.join(', ')}. ` +
      'A path into a list of objects has no index, and asks of any item. ' +
      'All `filter[list][some][path][operator]` of one list ask of the same item.',
    { type: 'object', additionalProperties: true },
  ),
  inQuery(
    'sort',
    '`sort[path]=asc` or `sort[path]=desc`, in order. `sort[path][ignoreCase]` and `sort[path][byChoice]` give other orders.',
    {
      type: 'object',
      additionalProperties: {
        anyOf: [
          direction,
          object({ ignoreCase: direction, byChoice: direction }),
        ],
      },
    },
  ),
  inQuery(
    'search',
    'Words that must each occur in a text or in the name.',
    string,
  ),
  inQuery('timeZone', 'The zone whose days `on`, `from` and `to` mean.', {
    ...string,
    default: 'UTC',
  }),
  inQuery('columns', 'Give only the fields at these paths.', repeated()),
];

export const limitParameter = (what: string, maxPageSize: number): Part =>
  inQuery('limit', `${what} in a page; cut to ${maxPageSize}.`, {
    ...integer,
    minimum: 1,
  });

export const COUNT_PARAMETERS: Part[] = [
  inQuery('total', 'Also give how many owners match.', boolean),
  inQuery('facets', 'Also count the values at these paths.', repeated()),
];

export const expandParameters = (paths: string[]): Part[] =>
  paths.length === 0
    ? []
    : [
        inQuery(
          'expand',
          'Give records in the place of keys at these paths. One that the caller may not see is null.',
          repeated({ ...string, enum: paths }),
        ),
      ];

const field = ref('schemas', 'Field');
const fieldOrFormat = { anyOf: [format, field] };
const named = {
  anyOf: [string, object({ name: string, args: { type: 'array' } }, ['name'])],
};
const flag = (description: string): Part => ({ ...boolean, description });

const FIELD_KEYS: Record<keyof FieldDefinition, Part> = {
  format,
  children: { type: 'object', additionalProperties: fieldOrFormat },
  items: {
    ...fieldOrFormat,
    description: `An array's items. An object makes a list of objects.`,
  },
  values: {
    ...fieldOrFormat,
    description: 'Makes an object with no children a map, with any keys.',
  },
  required: flag('The field must show a value.'),
  unique: flag('No two owners of one tenant store equal values.'),
  references: {
    ...string,
    description:
      'The model of whose records the value, or each item, is a key.',
  },
  onDelete: { enum: ['unset', 'restrict'] },
  when: {
    type: 'object',
    description:
      'The field applies only while each named field or column has that value, or one of those values.',
  },
  inherit: flag('With false, the field takes no value from the parent.'),
  default: {},
  defaultFrom: string,
  enumFrom: string,
  nullable: boolean,
  rules: { type: 'object', description: 'JSON Schema 2020-12 for the value.' },
  validator: { anyOf: [named, repeated(named)] },
  cast: named,
  encrypted: boolean,
  hidden: boolean,
  locked: boolean,
  displayName: string,
  description: string,
  ui: {},
};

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
    Field: object(FIELD_KEYS, ['format']),
    Expanded: object(
      {
        id: string,
        label: string,
        attributes: { type: 'object' },
        content: { type: 'object' },
        damaged: repeated(),
      },
      ['id', 'label'],
    ),
    Source: object(
      {
        source: { enum: ['own', 'inherited', 'default', 'unset'] },
        from: object({ store: string, id: string }, ['store']),
      },
      ['source'],
    ),
    HistoryEntry: object(
      {
        revision: integer,
        at: { ...string, format: 'date-time' },
        actor: {},
        changes: repeated(
          object(
            {
              path: string,
              oldValue: {},
              newValue: {},
              secret: { const: true },
              lost: { const: true },
            },
            ['path'],
          ),
        ),
      },
      ['revision', 'at', 'actor', 'changes'],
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
    ifNoneMatch: { name: 'If-None-Match', in: 'header', schema: string },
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
