import { cloneDeep } from 'lodash';
import { isPlainObject } from '../../fields/json';
import {
  listSubfields,
  listSubtree,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import { resolveField } from '../read/resolve';
import { findRuleProblems, rulesSeeNumber } from '../write/check-values';
import { ignoreWhen, createState, type OwnerState } from '../owner-state';

type Schema = Record<string, unknown>;

function buildObjectSchema(
  nodes: FieldNode[],
  unset: OwnerState,
  isClosed: boolean,
): Schema {
  const properties = Object.fromEntries(
    nodes.map((node) => [node.name, buildFieldSchema(node, unset, isClosed)]),
  );
  const required = nodes
    .filter(
      ({ options, hidden }) => options.required && !hidden && !options.when,
    )
    .map(({ name }) => name);
  return {
    type: 'object',
    properties,
    ...(required.length > 0 && { required }),
    ...(isClosed && { additionalProperties: false }),
  };
}

/** By schema in the making, the `$id`s that its fields' rules have taken. */
const takenIds = new WeakMap<OwnerState, Set<unknown>>();

/** Makes rules a resource of their own, so that "#" and an anchor still mean a part of the rules, and not of the whole schema. */
function isolateRules(rules: Schema, node: FieldNode, unset: OwnerState): void {
  if (
    !/"\$(id|ref|dynamicRef|anchor|dynamicAnchor)":/.test(JSON.stringify(rules))
  )
    return;
  const taken = takenIds.get(unset) ?? new Set();
  takenIds.set(unset, taken);
  const given = rules.$id;
  if (given === undefined || taken.has(given)) {
    rules.$id = node.jsonField
      ? `field-${node.id}-${node.ancestors.length}-${encodeURIComponent(node.path)}`
      : `field-${node.id}`;
    if (typeof given === 'string') shortenReferences(rules, given);
  }
  taken.add(rules.$id);
  // Ajv takes a resource that has only a `$ref` for its target, and then never finds the definitions beside it.
  if (rules.$ref === undefined) return;
  rules.allOf = [...((rules.allOf as unknown[]) ?? []), { $ref: rules.$ref }];
  delete rules.$ref;
}

/** Has the references that name the rules by their former `$id` name them as "#". */
function shortenReferences(part: unknown, id: string): void {
  if (typeof part !== 'object' || part === null) return;
  const { $ref } = part as Schema;
  if (typeof $ref === 'string' && `${$ref}#`.startsWith(`${id}#`))
    (part as Schema).$ref = $ref.slice(id.length) || '#';
  for (const each of Object.values(part)) shortenReferences(each, id);
}

/**
 * Gives a field's rules as a part of the schema. They are left out when the output differs from what they check:
 * when it lacks secrets or fields that don't apply, has decimals as text, or has computed defaults.
 */
function buildRulesSchema(
  node: FieldNode,
  unset: OwnerState,
): Schema | undefined {
  const isCheckedOtherwise = (each: FieldNode): boolean =>
    rulesSeeNumber(each) ||
    each.options.defaultFrom !== undefined ||
    (each !== node && (each.hidden || each.options.when !== undefined));
  if (
    !node.options.rules ||
    listSubtree(node)
      .flatMap((each) => [each, ...listSubfields(each)])
      .some(isCheckedOtherwise)
  )
    return undefined;
  const rules: Schema = cloneDeep(node.options.rules);
  delete rules.$schema;
  // Validators that divide floats would refuse 19.99 as no multiple of 0.01.
  for (const each of [rules, rules.items].filter(isPlainObject))
    if (!Number.isInteger(each.multipleOf)) delete each.multipleOf;
  isolateRules(rules, node, unset);
  // An unset object has its children's defaults, even if those don't make it complete.
  return !node.jsonField && findRuleProblems(node, unset).length > 0
    ? { anyOf: [rules, { const: resolveField(node, unset, { as: 'json' }) }] }
    : rules;
}

/** Describes what JSON Schema has no keyword for. A validator in strict mode would refuse a keyword of our own. */
function buildComment({
  format,
  options: { unique, references, when, validator, cast },
}: FieldNode): string {
  return [
    unique && 'unique',
    references && `references ${references}`,
    when && `when ${JSON.stringify(when)}`,
    // A lone name has no comment, so that the schemas of such fields stay as programs know them.
    typeof validator === 'object' && `validator ${JSON.stringify(validator)}`,
    cast &&
      (isPlainObject(cast) || format === 'object') &&
      `cast ${JSON.stringify(cast)}`,
  ]
    .filter(Boolean)
    .join('; ');
}

function buildFieldSchema(
  node: FieldNode,
  unset: OwnerState,
  isClosed: boolean,
): Schema {
  const { format, codec, options, row } = node;
  let schema: Schema = { ...codec.schema };
  if (format === 'object')
    schema = buildObjectSchema(node.children, unset, isClosed);
  if (node.item) schema = buildFieldSchema(node.item, unset, true);
  if (format === 'map')
    schema = { type: 'object', additionalProperties: schema };
  if (format === 'array') schema = { type: 'array', items: schema };

  if (options.required && format === 'array') schema.minItems = 1;
  if (options.required && schema.type === 'string') schema.minLength = 1;

  const rules = buildRulesSchema(node, unset);
  if (rules) {
    const overlaps = Object.keys(rules).some(
      (keyword) => keyword in schema || keyword === '$id',
    );
    schema = overlaps ? { ...schema, allOf: [rules] } : { ...schema, ...rules };
  }
  return {
    ...(options.nullable && !options.required
      ? { anyOf: [schema, { type: 'null' }] }
      : schema),
    ...(row.display_name !== null && { title: row.display_name }),
    ...(options.description !== undefined && {
      description: options.description,
    }),
    ...(options.default !== undefined &&
      !node.secret && { default: cloneDeep(options.default) }),
    ...(buildComment(node) && { $comment: buildComment(node) }),
    ...(options.locked && { readOnly: true }),
    ...(node.hidden && { writeOnly: true }),
  };
}

/** Builds the JSON Schema of a tree's content. With `isClosed`, it allows no other fields. */
export function buildJsonSchema(tree: Tree, isClosed: boolean): Schema {
  tree.checkSaved('fields');
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: tree.model,
    ...buildObjectSchema(
      tree.roots,
      ignoreWhen(createState(tree, [], undefined, '')),
      isClosed,
    ),
  };
}
