import { cloneDeep } from 'lodash';
import { decode } from '../fields/codecs';
import type {
  FieldDefinition,
  FieldDefinitions,
  Spelling,
} from '../fields/definition';
import { isRecord } from '../fields/json';
import {
  definitionsOf,
  isGroup,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import { defaultSlot, fixedDefault } from './defaults';
import { applies } from './fold';
import { inheritsSecret } from './inherited';
import { allowedTexts } from './review';
import { stateOf, type State } from './state';
import { showInner } from './inner';
import { decodeSlot } from './decode';

function describeInner(
  tree: Tree,
  item: FieldNode,
  as: Spelling,
): FieldDefinition {
  return definitionsOf([item], (node) => {
    const definition = cloneDeep(node.definition);
    if (definition.default !== undefined && !isGroup(node))
      definition.default = showInner(tree, node, definition.default, {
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
  const unset = stateOf(tree, [], undefined, '');
  return definitionsOf(
    tree.roots,
    (node) => {
      const definition = cloneDeep(node.definition);
      const slot = isGroup(node) ? undefined : fixedDefault(node);
      if (slot !== undefined)
        definition.default = decodeSlot(node, slot, unset, as, false);
      const key = node.format === 'map' ? 'values' : 'items';
      if (node.item) definition[key] = describeInner(tree, node.item, as);
      return definition;
    },
    shows,
  );
}

/** The definitions that apply to one owner, with its computed defaults and allowed values filled in. A field that inherits a secret is hidden. */
export async function describeForOwner(
  state: State,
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
      defaultFrom && !node.secret ? defaultSlot(node, state) : undefined;
    if (slot !== undefined)
      definition.default = decodeSlot(node, slot, state, as);
    if (!enumFrom) continue;
    const values = (await allowedTexts(node, state, enumFrom)).map((text) =>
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
