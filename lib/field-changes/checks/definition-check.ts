// Checks one definition by itself: its options, their combinations, its rules and its default. `check()` runs the same
// checks on the definitions that are stored.
import { isEqual } from 'lodash';
import {
  FORMATS,
  isStorable,
  PRIMITIVE_FORMATS,
  type PrimitiveFormat,
} from '../../../models/formats';
import { findNameProblem } from '../../../models/names';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import { hasOversizedDefaults } from '../../content/json/defaults-limit';
import { isCall, getCallName, listValidators } from '../../fields/calls';
import { BUILT_IN_CASTS } from '../../fields/codecs';
import { isPlainObject, own } from '../../fields/json';
import type { Registered } from '../../fields/registry';
import { compileRules, findRulesLimitProblem } from '../../fields/rules';
import {
  isItem,
  listSubfields,
  parseOptions,
  type FieldNode,
  type StoredOptions,
  type Tree,
} from '../../fields/tree';
import { getFixedDefault } from '../../content/read/defaults';
import { encodeValue } from '../../content/encode';
import { resolveSubfield } from '../../content/json/subfields';
import {
  findJsonRuleProblems,
  mixesTextAndNumber,
  findRuleProblems,
} from '../../content/write/check-values';
import type { StoredValue } from '../../content/stored-values';
import {
  hasObjectCast,
  ignoreWhen,
  createState,
} from '../../content/owner-state';
import type { Problem } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';

import { findWhenProblem } from './when-check';

const OPTION_TYPES: Record<keyof StoredOptions, string | undefined> = {
  items: undefined,
  values: undefined,
  required: 'boolean',
  unique: 'boolean',
  references: 'string',
  onDelete: 'string',
  when: 'object',
  inherit: 'boolean',
  default: undefined,
  defaultFrom: 'string',
  enumFrom: 'string',
  nullable: 'boolean',
  rules: 'object',
  validator: undefined,
  cast: undefined,
  encrypted: 'boolean',
  hidden: 'boolean',
  locked: 'boolean',
  description: 'string',
  ui: undefined,
};

const RULE_KEYWORDS =
  /^(enum|const|pattern|multipleOf|uniqueItems|(exclusiveM|m)(in|ax)imum|m(in|ax)(Length|Items|Properties))$/;

/** What Sequelize's attributes, and forms, call some of the options. */
const USUAL_NAMES: Record<string, string> = {
  type: 'format',
  defaultValue: 'default',
  allowNull: 'nullable',
  validate: 'validator',
  label: 'displayName',
  properties: 'children',
  fields: 'children',
};

function explainUnknownOption(key: string): ProblemDetail {
  if (RULE_KEYWORDS.test(key)) return { reason: 'ruleAsOption', key };
  const meant = own(USUAL_NAMES, key);
  return meant
    ? { reason: 'misnamedOption', key, meant }
    : { reason: 'unknownOption', key, known: Object.keys(OPTION_TYPES) };
}

function findOptionTypeProblem({ row }: FieldNode): ProblemDetail | undefined {
  const options = parseOptions(row);
  if (!options) return { reason: 'damagedOptions' };
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTION_TYPES, key)) return explainUnknownOption(key);
    const type = OPTION_TYPES[key as keyof StoredOptions];
    if (
      type &&
      (type === 'object' ? !isPlainObject(value) : typeof value !== type)
    )
      return { reason: 'wrongOptionType', key, type };
  }
  if (options.cast !== undefined && !isCall(options.cast))
    return { reason: 'malformedCast' };
  if (!listValidators(options).every(isCall))
    return { reason: 'malformedValidator' };
  const label: unknown = row.display_name;
  return label === null || (typeof label === 'string' && isStorable(label))
    ? undefined
    : { reason: 'malformedDisplayName' };
}

/** A subfield has no row of its own, so it can't have the options that work on rows or on a whole write. */
const NOT_FOR_SUBFIELDS: (keyof StoredOptions)[] = [
  'unique',
  'references',
  'encrypted',
  'hidden',
  'locked',
  'when',
  'validator',
  'defaultFrom',
  'enumFrom',
];

function findJsonFieldProblem({
  row,
  options,
  item,
  format,
}: FieldNode): ProblemDetail | undefined {
  if (options.values !== undefined && row.format !== 'object')
    return { reason: 'valuesOutsideObject' };
  if (!item) return undefined;
  if (format === 'array' && item.format !== 'object')
    return { reason: 'malformedItems' };
  if (
    format === 'array' &&
    (item.options.nullable || item.options.default !== undefined)
  )
    return { reason: 'optionalItems' };
  if (options.cast)
    return { reason: 'castOnJsonField', isMap: format === 'map' };
  return options.enumFrom ? { reason: 'enumFromOnJsonField' } : undefined;
}

function findSubfieldProblem(
  { registry }: Tree,
  node: FieldNode,
): ProblemDetail | undefined {
  if (!node.jsonField) return undefined;
  if (!FORMATS.includes(node.row.format)) return { reason: 'missingFormat' };
  const refused =
    node.options.inherit === false
      ? 'inherit'
      : NOT_FOR_SUBFIELDS.find((key) => node.options[key]);
  if (refused) return { reason: 'optionOnSubfield', key: refused };
  return isItem(node)
    ? undefined
    : findNameProblem(node.name, 'any', registry.limits.nameLength);
}

function findCombinationProblem({
  format,
  options,
  item,
}: FieldNode): ProblemDetail | undefined {
  const { items, cast, encrypted, defaultFrom } = options;
  if (
    items !== undefined &&
    (format !== 'array' ||
      !(item || PRIMITIVE_FORMATS.includes(items as PrimitiveFormat)))
  ) {
    return { reason: 'misplacedItems' };
  }
  const castName = getCallName(cast);
  const formats = BUILT_IN_CASTS.get(castName as string)?.formats;
  const forLeaves = formats
    ? 'cast'
    : (['encrypted', 'defaultFrom', 'enumFrom'] as const).find(
        (key) => options[key],
      );
  if (format === 'object' && forLeaves)
    return { reason: 'optionOnObject', key: forLeaves };
  if (formats && cast !== castName)
    return { reason: 'argsForBuiltInCast', cast: castName! };
  if (
    formats &&
    !formats.includes(
      (format === 'array' ? (items ?? 'string') : format) as PrimitiveFormat,
    )
  ) {
    return { reason: 'wrongFormatForCast', cast: castName!, formats };
  }
  if (options.default === undefined) return undefined;
  if (defaultFrom !== undefined) return { reason: 'twoDefaults' };
  const isBlank =
    options.default === null ||
    options.default === '' ||
    JSON.stringify(options.default) === '[]';
  return encrypted && !isBlank ? { reason: 'encryptedDefault' } : undefined;
}

/** `unique` and `references` compare stored values with those of other owners or records. */
function findUniqueOrReferenceProblem({
  format,
  options,
  codec,
}: FieldNode): ProblemDetail | undefined {
  const { unique, references, onDelete } = options;
  if (
    onDelete !== undefined &&
    (references === undefined || !['unset', 'restrict'].includes(onDelete))
  )
    return { reason: 'misplacedOnDelete' };
  if (!unique && references === undefined) return undefined;
  const key = unique ? 'unique' : 'references';
  if (options.encrypted) return { reason: 'comparesCiphertexts', key };
  const isBlank =
    !unique && (options.default === null || isEqual(options.default, []));
  if ((options.default !== undefined && !isBlank) || options.defaultFrom)
    return { reason: 'comparesDefault', key };
  if (
    unique &&
    (format === 'array' || format === 'object' || codec.kind === 'json')
  )
    return { reason: 'unfitForUnique' };
  const holdsKeys =
    format !== 'object' &&
    (options.cast === undefined
      ? ['string', 'number'].includes(codec.kind)
      : options.cast === 'bigint');
  return references === undefined || holdsKeys
    ? undefined
    : { reason: 'unfitForReferences' };
}

function findRulesProblem(node: FieldNode): ProblemDetail | undefined {
  if (!node.options.rules) return undefined;
  try {
    compileRules(node.options.rules);
  } catch (error) {
    return { reason: 'invalidRules', explanation: (error as Error).message };
  }
  return mixesTextAndNumber(node) ? { reason: 'mixedRules' } : undefined;
}

const withoutCasts = (node: FieldNode): FieldNode => ({
  ...node,
  registeredCast: undefined,
  item: node.item && withoutCasts(node.item),
  children: node.children.map(withoutCasts),
});

/**
 * Finds what a read ignores in the stored JSON of a list of objects or a map: unknown keys, and nulls that aren't
 * allowed.
 */
export function findStoredJsonProblems(
  tree: Tree,
  node: FieldNode,
  stored: StoredValue,
): Problem[] {
  const problems: Problem[] = [];
  encodeValue(tree, withoutCasts(node), stored, 'text', problems);
  return problems;
}

function findDefaultProblem(
  tree: Tree,
  node: FieldNode,
): ProblemDetail | undefined {
  const { default: value, nullable } = node.options;
  if (value === undefined) return undefined;
  if (value === null) return nullable ? undefined : { reason: 'nullDefault' };
  const problems: Problem[] = [];
  if (node.format === 'object') {
    if (JSON.stringify(value) !== '{}') return { reason: 'objectWithDefault' };
  } else {
    // A registered cast is left out of this check, because a tool that only checks the tables doesn't have it.
    encodeValue(tree, withoutCasts(node), value, 'json', problems);
  }
  if (problems.length === 0 && node.jsonField) {
    problems.push(
      ...findJsonRuleProblems(
        node,
        resolveSubfield(tree, node, value, { as: 'json' }),
      ),
    );
  } else if (problems.length === 0 && !node.options.encrypted) {
    const state = ignoreWhen(createState(tree, [], undefined, ''));
    state.stored.set(node.id, getFixedDefault(node) ?? null);
    // An object's rules are skipped when the tree has computed defaults, because those need an owner.
    if (!tree.readsOwner || node.format !== 'object')
      problems.push(...findRuleProblems(node, state));
  }
  const [cause] = problems;
  return cause && { reason: 'defaultBreaksRules', cause };
}

/** Finds the first problem of a definition, or of one of its subfields. */
export function findDefinitionProblem(
  tree: Tree,
  node: FieldNode,
): Problem | undefined {
  const nodes = [node, ...listSubfields(node)];
  const findOwnProblem = (each: FieldNode): ProblemDetail | undefined =>
    findOptionTypeProblem(each) ??
    findSubfieldProblem(tree, each) ??
    findJsonFieldProblem(each) ??
    findCombinationProblem(each) ??
    findUniqueOrReferenceProblem(each) ??
    findWhenProblem(tree, each) ??
    findRulesProblem(each);
  // A default can be checked only once all the fields that it fills are valid.
  for (const findProblem of [
    findOwnProblem,
    (each: FieldNode) => findDefaultProblem(tree, each),
  ]) {
    for (const each of nodes) {
      const detail = findProblem(each);
      if (detail) return createProblem(each.path, detail);
    }
  }
  return undefined;
}

// A definition that is stored past the limit may grow by this much, as locking it does.
const SMALL_EDIT = 1024;

const countBytes = ({ options, display_name }: TypeRow): number =>
  Buffer.byteLength(`${options ?? ''}${display_name ?? ''}`);

/**
 * Finds a limit that a definition exceeds. What the field's `old` row had already is exempt, so that it stays editable.
 */
export function findLimitProblem(
  { registry }: Tree,
  node: FieldNode,
  old: TypeRow | undefined,
): ProblemDetail | undefined {
  const {
    row,
    options: { rules },
  } = node;
  const limit = registry.limits.definitionBytes;
  if (
    countBytes(row) > limit &&
    !(
      old &&
      countBytes(old) > limit &&
      countBytes(row) <= countBytes(old) + SMALL_EDIT
    )
  )
    return { reason: 'definitionTooLarge', limit };
  if (node.item && hasOversizedDefaults(node))
    return { reason: 'defaultsTooLarge' };
  const isNew =
    isPlainObject(rules) && !isEqual(rules, old && parseOptions(old)?.rules);
  const ofSubfields = listSubfields(node)
    .map(({ options }) => options.rules)
    .filter(isPlainObject);
  for (const each of isNew ? [rules, ...ofSubfields] : ofSubfields) {
    const detail = findRulesLimitProblem(each);
    if (detail) return detail;
  }
  return undefined;
}

/** Lists the casts, validators and computed values that a field and its subfields name. */
function* listNamedCode(
  node: FieldNode,
): Generator<[keyof Registered, string, FieldNode]> {
  for (const each of [node, ...listSubfields(node)]) {
    const { options, registeredCast } = each;
    const cast = hasObjectCast(each)
      ? getCallName(options.cast)
      : registeredCast;
    if (cast !== undefined) yield ['casts', cast, each];
    for (const call of listValidators(options))
      yield ['validators', getCallName(call), each];
    for (const name of [options.defaultFrom, options.enumFrom])
      if (name !== undefined) yield ['computed', name, each];
  }
}

/** Throws when a definition newly names code that isn't registered. */
export function checkRegisteredNames(
  { registry }: Tree,
  node: FieldNode,
  before: FieldNode | undefined,
): void {
  const known = new Set(
    [...(before ? listNamedCode(before) : [])].map(
      ([group, name]) => `${group}.${name}`,
    ),
  );
  for (const [group, name, field] of listNamedCode(node))
    if (!known.has(`${group}.${name}`)) registry.find(group, name, field);
}
