import { cloneDeep } from 'lodash';
import { isRecord } from '../../fields/json';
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

function objectSchema(
  nodes: FieldNode[],
  unset: OwnerState,
  isClosed: boolean,
): Schema {
  const properties = Object.fromEntries(
    nodes.map((node) => [node.name, fieldSchema(node, unset, isClosed)]),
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

/**
 * The node's rules as a part of the schema. They are left out when the output differs from what they judge: when it
 * lacks secrets or fields that don't apply, has decimals as text, or has computed defaults.
 */
function rulesSchema(node: FieldNode, unset: OwnerState): Schema | undefined {
  const isJudgedOtherwise = (each: FieldNode): boolean =>
    rulesSeeNumber(each) ||
    each.options.defaultFrom !== undefined ||
    (each !== node && (each.hidden || each.options.when !== undefined));
  if (
    !node.options.rules ||
    listSubtree(node)
      .flatMap((each) => [each, ...listSubfields(each)])
      .some(isJudgedOtherwise)
  )
    return undefined;
  const rules: Schema = cloneDeep(node.options.rules);
  delete rules.$schema;
  // Validators that divide floats would refuse 19.99 as no multiple of 0.01.
  for (const each of [rules, rules.items].filter(isRecord))
    if (!Number.isInteger(each.multipleOf)) delete each.multipleOf;
  // The rules get an `$id` of their own, so that "#" in a reference still means the rules and not the whole schema.
  if (JSON.stringify(rules).includes('"$ref"'))
    rules.$id ??= node.jsonField
      ? `field-${node.id}-${node.ancestors.length}-${encodeURIComponent(node.path)}`
      : `field-${node.id}`;
  // An unset object shows its children's defaults, even if those don't make it complete.
  return !node.jsonField && findRuleProblems(node, unset).length > 0
    ? { anyOf: [rules, { const: resolveField(node, unset, { as: 'json' }) }] }
    : rules;
}

/** What JSON Schema has no keyword for. A validator in strict mode would refuse one of our own. */
function commentOf({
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
      (isRecord(cast) || format === 'object') &&
      `cast ${JSON.stringify(cast)}`,
  ]
    .filter(Boolean)
    .join('; ');
}

function fieldSchema(
  node: FieldNode,
  unset: OwnerState,
  isClosed: boolean,
): Schema {
  const { format, codec, options, row } = node;
  let schema: Schema = { ...codec.schema };
  if (format === 'object')
    schema = objectSchema(node.children, unset, isClosed);
  if (node.item) schema = fieldSchema(node.item, unset, true);
  if (format === 'map')
    schema = { type: 'object', additionalProperties: schema };
  if (format === 'array') schema = { type: 'array', items: schema };

  if (options.required && format === 'array') schema.minItems = 1;
  if (options.required && schema.type === 'string') schema.minLength = 1;

  const rules = rulesSchema(node, unset);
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
    ...(commentOf(node) && { $comment: commentOf(node) }),
    ...(options.locked && { readOnly: true }),
    ...(node.hidden && { writeOnly: true }),
  };
}

/** The JSON Schema of a tree's content. With `isClosed`, it allows no other fields. */
export function buildJsonSchema(tree: Tree, isClosed: boolean): Schema {
  return {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    title: tree.model,
    ...objectSchema(
      tree.roots,
      ignoreWhen(createState(tree, [], undefined, '')),
      isClosed,
    ),
  };
}
