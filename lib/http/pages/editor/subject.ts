import type { FieldDefinition } from '../../../index';
import { isItem, type FieldNode } from '../../../fields/tree';
import type { Call } from '../../call';
import type { FieldManager } from '../../field-manager';
import { editorUrl } from '../render';
import { labelOf } from '../wording';
import { translator } from '../words';
import type { FieldKind } from './kinds';
import type { FieldOrigin } from '../../../types/field-origin';

/** What a field's origin means for the editor. */
export interface Standing extends Pick<
  FieldOrigin,
  'declared' | 'overwritten'
> {
  /** It is shared by all tenants, and the editor is one tenant's. */
  isShared: boolean;
}

/** The field that a page is about. */
export interface Subject extends Standing {
  call: Call;
  manager: FieldManager;
  /** `undefined` for a new field. */
  node: FieldNode | undefined;
  parent: FieldNode | undefined;
}

/** A subject with the kind that its form shows, and the definition that the form starts from. */
export interface Edited extends Subject {
  kind: FieldKind;
  base: FieldDefinition;
}

/** Gives the standing of each field that the manager has. */
export async function standings(
  manager: FieldManager,
): Promise<(node: FieldNode) => Standing> {
  const origins = new Map(
    (await manager.origins()).map((origin) => [origin.path, origin]),
  );
  return ({ path }) => {
    const {
      declared = false,
      overwritten = false,
      editable = true,
    } = origins.get(path) ?? {};
    return { declared, overwritten, isShared: !editable };
  };
}

/** Whether a field is, or would be, stored inside a list or a map. */
export const isInner = ({ parent }: Subject): boolean =>
  Boolean(parent?.holder ?? parent?.item);

/** The node whose children a field shows: itself for a group, else the items of its list or map. */
export const containerOf = (node: FieldNode): FieldNode =>
  node.item ? containerOf(node.item) : node;

/** A map's values have the path of the map, so the query tells their page from the map's. */
export function fieldUrl(
  call: Call,
  node: FieldNode,
  query: Record<string, string> = {},
): string {
  const search = new URLSearchParams({
    ...(isItem(node) && { values: '' }),
    ...query,
  });
  return `${editorUrl(call, node.path)}${search.size > 0 ? `?${search}` : ''}`;
}

export const addUrl = (
  call: Call,
  parent: FieldNode | undefined,
  query: Record<string, string> = {},
): string =>
  `${editorUrl(call)}?${new URLSearchParams({ add: parent?.path ?? '', ...query })}`;

/** What the editor calls a field. */
export const titleOf = (call: Call, node: FieldNode): string =>
  node.parent && isItem(node)
    ? translator(call)('Each value of {label}', { label: labelOf(node.parent) })
    : labelOf(node);
