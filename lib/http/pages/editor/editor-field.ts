// This file describes the field that a page of the editor is about, and builds the addresses of the editor's pages.
import type { FieldDefinition } from '../../../fields/definition';
import { isGroup, isItem, type FieldNode } from '../../../fields/tree';
import type { FieldOrigin } from '../../../types/field-origin';
import type { StoreCall } from '../../request/store-call';
import type { FieldManager } from '../../services/field-manager';
import { getEditorUrl } from '../frame/send-page';
import { getLabel } from '../text/labels';
import { getTranslator } from '../text/translate';
import type { FieldKind } from './field-kinds';

/** Where a field was defined, which decides the edits that are offered for it. */
export interface EditorOrigin extends Pick<
  FieldOrigin,
  'declared' | 'overwritten'
> {
  /** Whether all tenants share the field, while the editor belongs to one tenant. */
  isShared: boolean;
}

/** The field that a page is about. */
export interface EditorField extends EditorOrigin {
  call: StoreCall;
  manager: FieldManager;
  /** The field's node, or `undefined` for a new field. */
  node: FieldNode | undefined;
  parent: FieldNode | undefined;
}

/** A field together with the kind that its form shows, and the definition that the form starts from. */
export interface EditedField extends EditorField {
  kind: FieldKind;
  base: FieldDefinition;
}

/** Loads where each field was defined, and gives a function that looks one up. */
export async function loadOrigins(
  manager: FieldManager,
): Promise<(node: FieldNode) => EditorOrigin> {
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

/** Checks whether a change to the field's settings would be refused, or undone at the next restart. */
export const isReadOnly = ({ isShared, overwritten }: EditorOrigin): boolean =>
  isShared || overwritten;

/** Checks whether a field is, or would be, stored inside a list or a map. */
export const isSubfield = ({ parent }: EditorField): boolean =>
  Boolean(parent?.jsonField ?? parent?.item);

/** Returns the node whose children a field shows: itself for a group, else the items of its list or map. */
export const getContainer = (node: FieldNode): FieldNode =>
  node.item ? getContainer(node.item) : node;

/**
 * Checks whether fields can be added inside one. A tenant can add to a shared group, but not to a shared list or map.
 */
export const takesFields = (node: FieldNode, isShared: boolean): boolean =>
  isGroup(getContainer(node)) && !(isShared && (node.item ?? node.jsonField));

export const getTreeUrl = (
  call: StoreCall,
  query: Record<string, string>,
): string => `${getEditorUrl(call)}?${new URLSearchParams(query)}`;

/**
 * Returns the address of a field's page. A map's values have the same path as the map, so their page has `?values`.
 */
export function getFieldUrl(
  call: StoreCall,
  node: FieldNode,
  query: Record<string, string> = {},
): string {
  const search = new URLSearchParams({
    ...(isItem(node) && { values: '' }),
    ...query,
  });
  return `${getEditorUrl(call, node.path)}${search.size > 0 ? `?${search}` : ''}`;
}

export const getAddUrl = (
  call: StoreCall,
  parent: FieldNode | undefined,
  query: Record<string, string> = {},
): string => getTreeUrl(call, { add: parent?.path ?? '', ...query });

/** Returns what the editor calls a field. */
export const getFieldTitle = (call: StoreCall, node: FieldNode): string =>
  node.parent && isItem(node)
    ? getTranslator(call)('Each value of {label}', {
        label: getLabel(node.parent),
      })
    : getLabel(node);
