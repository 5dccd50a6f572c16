import isEqual from 'lodash/isEqual';
import {
  isStorable,
  PRIMITIVE_FORMATS,
  type PrimitiveFormat,
} from '../../models/formats';
import { BUILT_IN_CASTS } from '../fields/codecs';
import { isRecord } from '../fields/json';
import { compileRules, rulesLimitFault } from '../fields/rules';
import {
  parseOptions,
  type FieldNode,
  type StoredOptions,
  type Tree,
} from '../fields/tree';
import { fixedDefault } from '../content/defaults';
import { encodeSlot } from '../content/encode';
import { mixesTextAndNumber, ruleProblems } from '../content/rule-check';
import { stateOf } from '../content/state';
import type { Problem } from '../../models/errors';
import type { TypeRow } from '../../models/rows';

const OPTION_TYPES: Record<keyof StoredOptions, string | undefined> = {
  items: 'string',
  default: undefined,
  defaultFrom: 'string',
  enumFrom: 'string',
  nullable: 'boolean',
  rules: 'object',
  validator: 'string',
  cast: 'string',
  encrypted: 'boolean',
  hidden: 'boolean',
  locked: 'boolean',
  description: 'string',
  ui: undefined,
};

function typeFault({ row }: FieldNode): string | undefined {
  const options = parseOptions(row);
  if (!options) return 'needs options that are the JSON text of an object';
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTION_TYPES, key))
      return `has no option "${key}": it takes format, children, displayName, ${Object.keys(OPTION_TYPES).join(', ')}`;
    const type = OPTION_TYPES[key as keyof StoredOptions];
    if (type && (type === 'object' ? !isRecord(value) : typeof value !== type))
      return `needs "${key}" to be of type ${type}`;
  }
  const label: unknown = row.display_name;
  return label === null || (typeof label === 'string' && isStorable(label))
    ? undefined
    : 'needs "displayName" to be plain text';
}

function combinationFault({ format, options }: FieldNode): string | undefined {
  const { items, cast, encrypted, defaultFrom } = options;
  if (
    items !== undefined &&
    (format !== 'array' || !PRIMITIVE_FORMATS.includes(items))
  ) {
    return `takes "items" only as an array, and then one of ${PRIMITIVE_FORMATS.join(', ')}; for a list of objects use cast: 'json'`;
  }
  const forLeaves = (
    ['cast', 'encrypted', 'defaultFrom', 'enumFrom'] as const
  ).find((key) => options[key]);
  if (format === 'object' && forLeaves)
    return `is an object: give "${forLeaves}" to its children, or make it { format: 'string', cast: 'json' }`;
  const formats = BUILT_IN_CASTS.get(cast as string)?.formats;
  if (
    formats &&
    !formats.includes(
      (format === 'array' ? (items ?? 'string') : format) as PrimitiveFormat,
    )
  ) {
    return `needs the format ${formats.join(' or ')} for the cast "${cast}"`;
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

function rulesFault(node: FieldNode): string | undefined {
  if (!node.options.rules) return undefined;
  try {
    compileRules(node.options.rules);
  } catch (error) {
    return `has rules that are no valid JSON Schema: ${(error as Error).message}`;
  }
  return mixesTextAndNumber(node)
    ? 'takes rules for a number or for a text, not both'
    : undefined;
}

function defaultFault(tree: Tree, node: FieldNode): string | undefined {
  const { default: value, nullable } = node.options;
  if (value === undefined) return undefined;
  if (value === null)
    return nullable ? undefined : 'has null as its default: make it nullable';
  const problems: Problem[] = [];
  if (node.format === 'object') {
    if (JSON.stringify(value) !== '{}')
      return 'stores {} or null as its default: give the rest to its children';
  } else {
    // A registered cast is left out of this check, because a tool that only checks the tables doesn't have it.
    encodeSlot(
      tree,
      { ...node, registeredCast: undefined },
      value,
      'json',
      problems,
    );
  }
  if (problems.length === 0 && !node.options.encrypted) {
    const state = stateOf(tree, [], undefined, '');
    state.slots.set(node.id, fixedDefault(node) ?? null);
    // An object's rules are skipped when the tree has computed defaults, because those need an owner.
    if (!tree.readsOwner || node.format !== 'object')
      problems.push(...ruleProblems(node, state));
  }
  const [first] = problems;
  return (
    first &&
    `has a default that breaks its rules: ${first.path} ${first.message}`
  );
}

/** What is wrong with one definition, if anything. */
export function definitionFault(
  tree: Tree,
  node: FieldNode,
): string | undefined {
  return (
    typeFault(node) ??
    combinationFault(node) ??
    rulesFault(node) ??
    defaultFault(tree, node)
  );
}

// A definition that is stored past the limit may grow by this much, as locking it does.
const SMALL_EDIT = 1024;

const bytesOf = ({ options, display_name }: TypeRow): number =>
  Buffer.byteLength(`${options ?? ''}${display_name ?? ''}`);

/** Why a definition is past a limit, if it is. What the field's `old` row had already is exempt, so that it stays editable. */
export function limitFault(
  { registry }: Tree,
  { row, options: { rules } }: FieldNode,
  old: TypeRow | undefined,
): string | undefined {
  const limit = registry.limits.definitionBytes;
  if (
    bytesOf(row) > limit &&
    !(old && bytesOf(old) > limit && bytesOf(row) <= bytesOf(old) + SMALL_EDIT)
  )
    return `has a definition larger than ${limit} bytes (limits.definitionBytes)`;
  const isNew =
    isRecord(rules) && !isEqual(rules, old && parseOptions(old)?.rules);
  return isNew ? rulesLimitFault(rules) : undefined;
}

/** Throws when a definition newly names code that isn't registered. */
export function checkNames(
  { registry }: Tree,
  node: FieldNode,
  old: StoredOptions = {},
): void {
  const { options } = node;
  if (node.registeredCast !== undefined && options.cast !== old.cast)
    registry.find('casts', node.registeredCast, node);
  for (const [key, group] of [
    ['validator', 'validators'],
    ['defaultFrom', 'computed'],
    ['enumFrom', 'computed'],
  ] as const) {
    const name = options[key];
    if (name !== undefined && name !== old[key])
      registry.find(group, name, node);
  }
}
