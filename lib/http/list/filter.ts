// Turns the terms of a query string into a store's filter.
import { Op } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { parseDatetime } from '../../../models/formats';
import { isGroup, type FieldNode, type Tree } from '../../fields/tree';
import { ContentOp } from '../../query/filter/operators';
import type { Filter } from '../../types/store';
import {
  createQueryError,
  parseChoice,
  requireSingle,
  type FilterTerm,
} from './query-string';
import { DAY_MS, toInstant } from './time-zones';

const ONE_OPERAND = [
  'eq',
  'ne',
  'gt',
  'gte',
  'lt',
  'lte',
  'like',
  'notLike',
  'iLike',
  'notILike',
  'startsWith',
  'endsWith',
  'substring',
] as const;
const MANY_OPERANDS = [
  'in',
  'notIn',
  'between',
  'notBetween',
  'contains',
  'overlap',
] as const;
const NEGATED = new Map([
  ['notContains', Op.contains],
  ['notOverlap', Op.overlap],
]);
const FOR_DAYS = ['on', 'from', 'to'];
const FOR_ARRAYS = ['contains', 'overlap', ...NEGATED.keys(), 'empty'];
const FOR_ANY_FIELD = ['null', 'stored'];
export const OPERATORS = [
  ...new Set([
    ...ONE_OPERAND,
    ...MANY_OPERANDS,
    'iSubstring',
    ...FOR_DAYS,
    ...FOR_ARRAYS,
    ...FOR_ANY_FIELD,
  ]),
];

const createFieldError = (field: FieldNode, message: string): ContentError =>
  new ContentError('INVALID_FILTER', message, field);

/** Whether a field holds a date with no time. */
export const isDate = ({ options }: FieldNode): boolean =>
  options.cast === 'date' || options.rules?.format === 'date';

/** The first and the last value that a field can have on a day. */
function getDayBounds(
  { key, values }: FilterTerm,
  field: FieldNode,
  zone: string,
): [first: string, last: string] {
  const day = requireSingle(key, values);
  if (field.codec.kind !== 'datetime' && !isDate(field))
    throw createQueryError(`${key} needs a field that holds a date.`);
  if (day.length !== 10 || parseDatetime(day) === undefined)
    throw createQueryError(`${key} must be a day, such as 2018-08-01.`);
  if (field.codec.kind !== 'datetime') return [day, day];
  // A day on which the clocks change is not 24 hours long.
  const midnight = Date.parse(day);
  const [start, next] = [midnight, midnight + DAY_MS].map((clock) =>
    toInstant(new Date(clock).toISOString().slice(0, -1), zone).getTime(),
  );
  return [new Date(start).toISOString(), new Date(next - 1).toISOString()];
}

/** Refuses an operator that doesn't suit its field. The store would too, but in the terms of its own filters. */
function checkOperator(
  { key, path, operator }: FilterTerm,
  field: FieldNode,
): void {
  if (!OPERATORS.includes(operator))
    throw createQueryError(
      `The operator in ${key} is unknown: use one of ${OPERATORS.join(', ')}.`,
    );
  const isArray = field.format === 'array';
  if (
    FOR_ANY_FIELD.includes(operator) ||
    isArray === FOR_ARRAYS.includes(operator)
  )
    return;
  throw createQueryError(
    isArray
      ? `"${path}" is an array: use ${FOR_ARRAYS.map((name) => `filter[${path}][${name}]`).join(', ')}.`
      : `filter[${path}][${operator}] needs an array field. For a part of a text, use filter[${path}][substring].`,
  );
}

/** Refuses a comparison of a value that is JSON, or that is a list of objects. */
function checkComparable({ operator }: FilterTerm, field: FieldNode): void {
  if ([...FOR_ANY_FIELD, 'empty'].includes(operator)) return;
  if (field.item && field.format === 'array')
    throw createFieldError(
      field,
      'holds fields: filter by their paths, or by some',
    );
  if (!field.item && !isGroup(field) && field.codec.kind === 'json')
    throw createFieldError(
      field,
      'holds JSON, which can be filtered only by null and stored',
    );
}

function checkList(list: FieldNode): void {
  if (list.format !== 'array' || !list.item)
    throw createFieldError(
      list,
      'some takes a list of objects, and a filter for one of its items',
    );
}

function buildCondition(
  term: FilterTerm,
  field: FieldNode,
  zone: string,
): Filter {
  checkOperator(term, field);
  checkComparable(term, field);
  const { key, operator, values } = term;
  const one = ONE_OPERAND.find((name) => name === operator);
  if (one) return { [Op[one]]: requireSingle(key, values) };
  const many = MANY_OPERANDS.find((name) => name === operator);
  if (many) return { [Op[many]]: values };
  const negated = NEGATED.get(operator);
  if (negated) return { [Op.not]: { [negated]: values } };
  if (operator === 'iSubstring')
    return {
      [Op.iLike]: `%${requireSingle(key, values).replace(/[\\%_]/g, '\\$&')}%`,
    };
  if (FOR_DAYS.includes(operator)) {
    const [first, last] = getDayBounds(term, field, zone);
    return {
      ...(operator !== 'to' && { [Op.gte]: first }),
      ...(operator !== 'from' && { [Op.lte]: last }),
    };
  }
  const yes = parseChoice(key, values, 'true', 'false') === 'true';
  if (operator === 'stored' || operator === 'empty')
    return { [ContentOp[operator]]: yes };
  return { [yes ? Op.is : Op.ne]: null };
}

/** Puts all the conditions on a path under one key, so that a facet can leave them out and two bounds make one range. */
function groupByPath(conditions: [path: string, condition: Filter][]): Filter {
  const paths = [...new Set(conditions.map(([path]) => path))];
  return Object.fromEntries(
    paths.map((path) => {
      const own = conditions
        .filter(([at]) => at === path)
        .map(([, each]) => each);
      const merged: Filter = Object.assign({}, ...own);
      const hasAll =
        Reflect.ownKeys(merged).length === own.flatMap(Reflect.ownKeys).length;
      return [path, hasAll ? merged : { [Op.and]: own }];
    }),
  );
}

/** Builds the filter that the terms ask for. Whole days are those of `zone`. */
export function buildFilter(
  terms: FilterTerm[],
  fields: Tree,
  zone: string,
): Filter {
  const buildWithin = (list: string | undefined): [string, Filter][] =>
    terms
      .filter(({ within }) => within === list)
      .map((term) => [
        term.path.slice(list === undefined ? 0 : list.length + 1),
        buildCondition(term, fields.getFilterPlace(term.path).field, zone),
      ]);
  const lists = new Set(terms.flatMap(({ within }) => within ?? []));
  for (const list of lists) checkList(fields.getFilterPlace(list).field);
  return groupByPath([
    ...buildWithin(undefined),
    ...[...lists].map((list): [string, Filter] => [
      list,
      { [ContentOp.some]: groupByPath(buildWithin(list)) },
    ]),
  ]);
}
