import { cloneDeep } from 'lodash';
import { decode } from '../../fields/codecs';
import type {
  FieldDefinition,
  FieldDefinitions,
  Spelling,
} from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import {
  toDefinitions,
  isGroup,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import { getDefault, getFixedDefault } from '../read/defaults';
import { applies } from '../read/resolve';
import { inheritsSecret } from '../read/inheritance';
import { loadAllowedTexts } from '../write/validate';
import { createState, type OwnerState } from '../owner-state';
import { resolveSubfield } from '../json/subfields';
import { decodeValue } from '../decode';

function describeItem(
  tree: Tree,
  item: FieldNode,
  as: Spelling,
): FieldDefinition {
  return toDefinitions([item], (node) => {
    const definition = cloneDeep(node.definition);
    if (definition.default !== undefined && !isGroup(node))
      definition.default = resolveSubfield(tree, node, definition.default, {
        as,
        defaults: false,
      });
    if (node.item)
      definition[node.format === 'map' ? 'values' : 'items'] = describeItem(
        tree,
        node.item,
        as,
      );
    return definition;
  })[item.name];
}

/** Gives a tree's definitions in the shape that `define` takes, with their defaults in the given spelling. */
export function describeFields(
  tree: Tree,
  as: Spelling = 'value',
  includes?: (node: FieldNode) => boolean,
): FieldDefinitions {
  tree.checkSaved('fields');
  const unset = createState(tree, [], undefined, '');
  return toDefinitions(
    tree.roots,
    (node) => {
      const definition = cloneDeep(node.definition);
      const storedValue = isGroup(node) ? undefined : getFixedDefault(node);
      if (storedValue !== undefined)
        definition.default = decodeValue(node, storedValue, unset, as, false);
      const key = node.format === 'map' ? 'values' : 'items';
      if (node.item) definition[key] = describeItem(tree, node.item, as);
      return definition;
    },
    includes,
  );
}

/**
 * Gives the definitions that apply to one owner, with its computed defaults and allowed values filled in. A field
 * that inherits a secret is hidden.
 */
export async function describeForOwner(
  state: OwnerState,
  as: Spelling = 'value',
): Promise<FieldDefinitions> {
  const definitions = describeFields(state.tree, as, (node) =>
    applies(node, state),
  );
  for (const node of state.tree.byId.values()) {
    const { defaultFrom, enumFrom, rules = {} } = node.options;
    const isSecret = inheritsSecret(node, state);
    if (!(defaultFrom || enumFrom || isSecret) || !applies(node, state))
      continue;
    const siblings = node.ancestors.reduceRight(
      (fields, { name }) => fields[name].children ?? {},
      definitions,
    );
    const definition = siblings[node.name];
    if (isSecret) definition.hidden = true;
    const storedValue =
      defaultFrom && !node.secret ? getDefault(node, state) : undefined;
    if (storedValue !== undefined)
      definition.default = decodeValue(node, storedValue, state, as);
    if (!enumFrom) continue;
    const values = (await loadAllowedTexts(node, state, enumFrom)).map((text) =>
      decode(node.codec, undefined, text, 'json'),
    );
    const items = {
      ...(isPlainObject(rules.items) ? rules.items : {}),
      enum: values,
    };
    definition.rules = {
      ...definition.rules,
      ...(node.format === 'array' ? { items } : { enum: values }),
    };
  }
  return definitions;
}
