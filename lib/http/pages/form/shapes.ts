import { isGroup, type FieldNode } from '../../../fields/tree';
import type { Exchange } from '../../request/store-call';
import { buildViewerControl } from './view/control-view';
import type { Control } from './controls';

/** One control. */
export interface SingleShape {
  type: 'single';
  node: FieldNode;
  control: Control;
}

/** The items of an array, or the keys and values of a map. */
export interface ListShape {
  type: 'list';
  node: FieldNode;
  item: SingleShape | GroupShape;
  /** Whether it is a checkbox for each choice, and not a control for each item. */
  isTicked: boolean;
}

/** An object inside a list or a map, or one key of a map with its value. */
export interface GroupShape {
  type: 'group';
  node: FieldNode;
  children: { name: string; shape: Shape }[];
}

/** The controls that edit one field. */
export type Shape = SingleShape | ListShape | GroupShape;

const KEY_CONTROL: Control = { kind: 'text', choices: [], rules: {}, ui: {} };

export const isMap = (shape: Shape): boolean =>
  shape.type !== 'single' && shape.node.format === 'map';

/** Checks whether a field is edited through the fields inside it. */
export const isSubForm = (shape: Shape): boolean =>
  shape.type === 'list' && shape.item.type === 'group';

export function buildShape(
  exchange: Exchange,
  node: FieldNode,
  zone: string,
): Shape {
  const control = buildViewerControl(exchange, node, zone);
  const single: SingleShape = { type: 'single', node, control };
  if (node.secret) return single;
  const buildGroup = (object: FieldNode): GroupShape => ({
    type: 'group',
    node: object,
    children: object.children.map((child) => ({
      name: child.name,
      shape: buildShape(exchange, child, zone),
    })),
  });
  const isJson = control.custom !== undefined || control.ui.control === 'json';
  if (node.format === 'array') {
    const item = node.item && !isJson ? buildGroup(node.item) : single;
    const isTicked =
      control.kind === 'select' &&
      node.options.rules?.uniqueItems === true &&
      control.ui.control === undefined &&
      node.options.references === undefined;
    return { type: 'list', node, item, isTicked };
  }
  if (isJson) return single;
  if (!node.item)
    return node.jsonField && isGroup(node) ? buildGroup(node) : single;
  const children = [
    { name: 'key', shape: { ...single, control: KEY_CONTROL } },
    { name: 'value', shape: buildShape(exchange, node.item, zone) },
  ];
  const item: GroupShape = { type: 'group', node, children };
  return { type: 'list', node, item, isTicked: false };
}
