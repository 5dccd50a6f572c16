// Finds definitions that the store accepts from code, but that the router refuses from a client: those under which no
// value could be saved, and a tenant's reference that could lead to another tenant's records.
//
// Code may define an encrypted field in a migration that has no keys, and its author sees a mistaken rule in the
// first test. An administrator would learn of either only when a user's save fails, so the router refuses both.
import { isEqual } from 'lodash';
import type { Problem } from '../../../models/errors';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import { BUILT_IN_CASTS } from '../../fields/codecs';
import { isPlainObject } from '../../fields/json';
import { joinPath, type Tree } from '../../fields/tree';

type Rules = Record<string, unknown>;

const FOR_ITEMS =
  /^(enum|const|type|pattern|format|m..Length|m..imum|exclusiveM..imum|multipleOf)$/;
/** The JSON Schema keywords of each lower limit and its upper one. */
export const LIMIT_PAIRS = [
  ['minimum', 'maximum'],
  ['minLength', 'maxLength'],
  ['minItems', 'maxItems'],
  ['minProperties', 'maxProperties'],
];

const getJsonType = (value: unknown): string =>
  Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value;

/** The JSON types that rules see in a value of this format; `undefined` when that can be any. */
function getJsonTypes(format: unknown, cast: unknown): string[] | undefined {
  const kind = BUILT_IN_CASTS.get(cast as string)?.kind;
  if (kind === 'json') return undefined;
  if (kind === 'decimal') return ['string', 'number'];
  if (isPlainObject(format)) return ['object'];
  return [format === 'datetime' ? 'string' : String(format)];
}

/** Finds a keyword that admits no value of these types. */
function findImpossibleKeyword(
  rules: Rules,
  types: string[],
): string | undefined {
  const admitted: Record<string, string[]> = {
    enum: Object.values(Object(rules.enum)).map(getJsonType),
    const: [getJsonType(rules.const)],
    type: [rules.type]
      .flat()
      .map((type) => (type === 'integer' ? 'number' : String(type))),
  };
  return Object.keys(admitted).find(
    (keyword) =>
      keyword in rules &&
      !admitted[keyword].some((type) => types.includes(type)),
  );
}

function findRulesProblem(
  rules: unknown,
  types: string[] | undefined,
): ProblemDetail | undefined {
  if (!isPlainObject(rules) || !types) return undefined;
  const keyword = findImpossibleKeyword(rules, types);
  if (keyword) return { reason: 'impossibleRule', keyword, types };
  const crossed = LIMIT_PAIRS.find(
    ([low, high]) => Number(rules[low]) > Number(rules[high]),
  );
  return (
    crossed && { reason: 'crossedLimits', lower: crossed[0], upper: crossed[1] }
  );
}

function findArrayRulesProblem(
  rules: Rules,
  itemTypes: string[] | undefined,
): ProblemDetail | undefined {
  const misplaced = Object.keys(rules).find(
    (keyword) =>
      FOR_ITEMS.test(keyword) &&
      (!/^(enum|const|type)$/.test(keyword) ||
        findImpossibleKeyword({ [keyword]: rules[keyword] }, ['array'])),
  );
  if (misplaced) return { reason: 'itemRuleOnArray', keyword: misplaced };
  return (
    findRulesProblem(rules, ['array']) ??
    findRulesProblem(rules.items, itemTypes)
  );
}

/** Finds the problems of a field and its children. What the field already has is not checked again. */
export function findUnusableProblems(
  store: {
    fields: Tree;
    canEncrypt: boolean;
    mayReferTo(model: string): boolean;
  },
  path: string,
  field: unknown,
): Problem[] {
  if (!isPlainObject(field)) return [];
  const {
    format,
    items = 'string',
    cast,
    rules,
    encrypted,
    references,
    children,
  } = field;
  const old = store.fields.findDefined(path)?.definition;
  const details: (ProblemDetail | undefined)[] = [];
  if (encrypted && !old?.encrypted && !store.canEncrypt)
    details.push({ reason: 'noEncryptionKeys' });
  if (
    typeof references === 'string' &&
    references !== old?.references &&
    !store.mayReferTo(references)
  )
    details.push({ reason: 'referenceAcrossTenants', model: references });
  if (
    isPlainObject(rules) &&
    !isEqual(
      [format, items, cast, rules],
      [old?.format, old?.items ?? 'string', old?.cast, old?.rules],
    )
  )
    details.push(
      format === 'array'
        ? findArrayRulesProblem(rules, getJsonTypes(items, cast))
        : findRulesProblem(rules, getJsonTypes(format, cast)),
    );
  return [
    ...details.flatMap((detail) => (detail ? createProblem(path, detail) : [])),
    ...Object.entries(isPlainObject(children) ? children : {}).flatMap(
      ([name, child]) =>
        findUnusableProblems(store, joinPath(path, name), child),
    ),
  ];
}
