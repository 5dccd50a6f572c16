import { cloneDeep } from 'lodash';
import { decode } from '../../fields/codecs';
import type {
  FieldDefinition,
  FieldDefinitions,
  Spelling,
} from '../../fields/definition';
import { isRecord } from '../../fields/json';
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

function describeInner(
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
      definition[node.format === 'map' ? 'values' : 'items'] = describeInner(
        tree,
        node.item,
        as,
      );
    return definition;
  })[item.name];
}

/** The definitions, in the shape that `define` takes. */
export function describeFields(
  tree: Tree,
  as: Spelling = 'value',
  shows?: (node: FieldNode) => boolean,
): FieldDefinitions {
  const unset = createState(tree, [], undefined, '');
  return toDefinitions(
    tree.roots,
    (node) => {
      const definition = cloneDeep(node.definition);
      const slot = isGroup(node) ? undefined : getFixedDefault(node);
      if (slot !== undefined)
        definition.default = decodeValue(node, slot, unset, as, false);
      const key = node.format === 'map' ? 'values' : 'items';
      if (node.item) definition[key] = describeInner(tree, node.item, as);
      return definition;
    },
    shows,
  );
}

/** The definitions that apply to one owner, with its computed defaults and allowed values filled in. A field that inherits a secret is hidden. */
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
    const slot =
      defaultFrom && !node.secret ? getDefault(node, state) : undefined;
    if (slot !== undefined)
      definition.default = decodeValue(node, slot, state, as);
    if (!enumFrom) continue;
    const values = (await loadAllowedTexts(node, state, enumFrom)).map((text) =>
      decode(node.codec, undefined, text, 'json'),
    );
    const items = {
      ...(isRecord(rules.items) ? rules.items : {}),
      enum: values,
    };
    definition.rules = {
      ...definition.rules,
      ...(node.format === 'array' ? { items } : { enum: values }),
    };
  }
  return definitions;
}
