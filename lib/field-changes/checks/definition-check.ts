import { isEqual } from 'lodash';
import {
  isStorable,
  PRIMITIVE_FORMATS,
  type PrimitiveFormat,
} from '../../../models/formats';
import { toMessage } from '../../../models/problems';
import { isCall, getCallName, listValidators } from '../../fields/calls';
import { BUILT_IN_CASTS } from '../../fields/codecs';
import { isRecord } from '../../fields/json';
import type { Registered } from '../../fields/registry';
import { compileRules, findRulesLimitProblem } from '../../fields/rules';
import {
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
import { findJsonFieldProblem, findSubfieldProblem } from '../inner-check';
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

function findOptionTypeProblem({ row }: FieldNode): string | undefined {
  const options = parseOptions(row);
  if (!options)
    return 'has an "options" column that is not the JSON text of an object';
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTION_TYPES, key))
      return `has no option "${key}": it takes format, children, displayName, ${Object.keys(OPTION_TYPES).join(', ')}`;
    const type = OPTION_TYPES[key as keyof StoredOptions];
    if (type && (type === 'object' ? !isRecord(value) : typeof value !== type))
      return `needs "${key}" to be of type ${type}`;
  }
  if (options.cast !== undefined && !isCall(options.cast))
    return 'needs "cast" to be of type string, or { name, args } with an array as args';
  if (!listValidators(options).every(isCall))
    return 'needs "validator" to be of type string, { name, args } with an array as args, or an array of those';
  const label: unknown = row.display_name;
  return label === null || (typeof label === 'string' && isStorable(label))
    ? undefined
    : 'needs "displayName" to be plain text';
}

function findCombinationProblem({
  format,
  options,
  item,
}: FieldNode): string | undefined {
  const { items, cast, encrypted, defaultFrom } = options;
  if (
    items !== undefined &&
    (format !== 'array' ||
      !(item || PRIMITIVE_FORMATS.includes(items as PrimitiveFormat)))
  ) {
    return `can have "items" only if its format is array, and they must be one of ${PRIMITIVE_FORMATS.join(', ')}, or { format: 'object', children }; for items of any shape use cast: 'json'`;
  }
  const castName = getCallName(cast);
  const formats = BUILT_IN_CASTS.get(castName as string)?.formats;
  const forLeaves = formats
    ? 'cast'
    : (['encrypted', 'defaultFrom', 'enumFrom'] as const).find(
        (key) => options[key],
      );
  if (format === 'object' && forLeaves)
    return `is an object: give "${forLeaves}" to its children, or make it { format: 'string', cast: 'json' }`;
  if (formats && cast !== castName)
    return `has the built-in cast "${castName}", which takes no args`;
  if (
    formats &&
    !formats.includes(
      (format === 'array' ? (items ?? 'string') : format) as PrimitiveFormat,
    )
  ) {
    return `needs the format ${formats.join(' or ')} for the cast "${castName}"`;
  }
  if (options.default === undefined) return undefined;
  if (defaultFrom !== undefined)
    return 'takes default or defaultFrom, not both';
  const isBlank =
    options.default === null ||
    options.default === '' ||
    JSON.stringify(options.default) === '[]';
  return encrypted && !isBlank
    ? 'is encrypted, and a default would be stored in plain text: use defaultFrom'
    : undefined;
}

/** `unique` and `references` compare stored values with those of other owners or records. */
function findUniqueOrReferenceProblem({
  format,
  options,
  codec,
}: FieldNode): string | undefined {
  const { unique, references, onDelete } = options;
  if (
    onDelete !== undefined &&
    (references === undefined || !['unset', 'restrict'].includes(onDelete))
  )
    return `takes "onDelete" only with "references", and then 'unset' or 'restrict'`;
  if (!unique && references === undefined) return undefined;
  const key = unique ? 'unique' : 'references';
  if (options.encrypted)
    return `can't have "${key}" and be encrypted, because ciphertexts can't be compared: make it hidden`;
  const isBlank =
    !unique && (options.default === null || isEqual(options.default, []));
  if ((options.default !== undefined && !isBlank) || options.defaultFrom)
    return `takes "${key}" or a default, not both`;
  if (
    unique &&
    (format === 'array' || format === 'object' || codec.kind === 'json')
  )
    return `can't be "unique", because it is an array, an object or JSON: only a single value can be`;
  const holdsKeys =
    format !== 'object' &&
    (options.cast === undefined
      ? ['string', 'number'].includes(codec.kind)
      : options.cast === 'bigint');
  return references === undefined || holdsKeys
    ? undefined
    : `can't have "references", because its format can't hold a record's key: make it a string, a number or a bigint, or an array of those`;
}

function findRulesProblem(node: FieldNode): string | undefined {
  if (!node.options.rules) return undefined;
  try {
    compileRules(node.options.rules);
  } catch (error) {
    return `has rules that are no valid JSON Schema: ${(error as Error).message}`;
  }
  return mixesTextAndNumber(node)
    ? 'has both rules for a number and rules for a text: keep only one kind'
    : undefined;
}

const withoutCasts = (node: FieldNode): FieldNode => ({
  ...node,
  registeredCast: undefined,
  item: node.item && withoutCasts(node.item),
  children: node.children.map(withoutCasts),
});

/** What reading passes over in the stored JSON of a list of objects or a map: unknown keys, and nulls that aren't allowed. */
export function findStoredJsonProblems(
  tree: Tree,
  node: FieldNode,
  slot: StoredValue,
): Problem[] {
  const problems: Problem[] = [];
  encodeValue(tree, withoutCasts(node), slot, 'text', problems);
  return problems;
}

function findDefaultProblem(tree: Tree, node: FieldNode): string | undefined {
  const { default: value, nullable } = node.options;
  if (value === undefined) return undefined;
  if (value === null)
    return nullable ? undefined : 'has null as its default: make it nullable';
  const problems: Problem[] = [];
  if (node.format === 'object') {
    if (JSON.stringify(value) !== '{}')
      return 'is an object, so its own default can only be {} or null: give any other default to its children';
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
  const [first] = problems;
  return (
    first &&
    `has a default that breaks its rules: ${first.path} ${first.message}`
  );
}

/** What is wrong with a definition, or with one inside it, if anything. */
export function findDefinitionProblem(
  tree: Tree,
  node: FieldNode,
): { path: string; message: string } | undefined {
  const nodes = [node, ...listSubfields(node)];
  const findOwnProblem = (each: FieldNode): string | undefined =>
    findOptionTypeProblem(each) ??
    findSubfieldProblem(tree, each) ??
    findJsonFieldProblem(each) ??
    findCombinationProblem(each) ??
    findUniqueOrReferenceProblem(each) ??
    findWhenProblem(tree, each) ??
    findRulesProblem(each);
  // A default can be judged only once all the fields that it fills are sound.
  for (const findProblem of [
    findOwnProblem,
    (each: FieldNode) => findDefaultProblem(tree, each),
  ]) {
    for (const each of nodes) {
      const message = findProblem(each);
      if (message) return { path: each.path, message };
    }
  }
  return undefined;
}

// A definition that is stored past the limit may grow by this much, as locking it does.
const SMALL_EDIT = 1024;

const countBytes = ({ options, display_name }: TypeRow): number =>
  Buffer.byteLength(`${options ?? ''}${display_name ?? ''}`);

/** Why a definition is past a limit, if it is. What the field's `old` row had already is exempt, so that it stays editable. */
export function findLimitProblem(
  { registry }: Tree,
  node: FieldNode,
  old: TypeRow | undefined,
): string | undefined {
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
    return `has a definition larger than ${limit} bytes (limits.definitionBytes)`;
  const isNew =
    isRecord(rules) && !isEqual(rules, old && parseOptions(old)?.rules);
  const inner = listSubfields(node)
    .map(({ options }) => options.rules)
    .filter(isRecord);
  for (const each of isNew ? [rules, ...inner] : inner) {
    const fault = findRulesLimitProblem(each);
    if (fault) return toMessage(fault);
  }
  return undefined;
}

/** The application's code that a field and its inner fields name. */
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
