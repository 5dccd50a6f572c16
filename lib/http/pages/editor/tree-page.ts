// The editor's first page lists a store's fields, and reorders them.
import type { FieldNode } from '../../../fields/tree';
import type { FormBody } from '../../request/body';
import { parseQuery, type StoreCall } from '../../request/store-call';
import type { FieldManager } from '../../services/field-manager';
import { createCsrfToken } from '../frame/csrf';
import {
  getEditorUrl,
  redirect,
  sendPage,
  getStoreLink,
} from '../frame/send-page';
import type { Notice } from '../frame/send-page';
import { render } from '../frame/render';
import { getLabel } from '../text/labels';
import { sentence, getTranslator } from '../text/translate';
import type { Refusal } from './refusal';
import { detectFieldKind, FIELD_KINDS } from './field-kinds';
import {
  getAddUrl,
  getContainer,
  loadOrigins,
  takesFields,
  getTreeUrl,
  type EditorOrigin,
} from './editor-field';

const DONE = new Map([
  ['added', sentence('The field was added.')],
  ['grouped', sentence('The group was added. Now add its first field.')],
  ['changed', sentence('The field was changed.')],
  ['renamed', sentence('The field was renamed.')],
  ['locked', sentence('The field was locked.')],
  ['unlocked', sentence('The field was unlocked.')],
  ['dropped', sentence('The field was deleted.')],
]);

const MOVES = [
  {
    direction: 'up',
    symbol: '↑',
    step: -1,
    label: sentence('Move {label} up'),
  },
  {
    direction: 'down',
    symbol: '↓',
    step: 1,
    label: sentence('Move {label} down'),
  },
];

/** Returns the notice of the edit that has led to this page. */
export function getDoneNotice(call: StoreCall): Notice | undefined {
  const english = DONE.get(parseQuery(call.req).get('done') ?? '');
  return english
    ? { tone: 'success', text: getTranslator(call)(english) }
    : undefined;
}

function listBadges({ definition }: FieldNode, origin: EditorOrigin): string[] {
  const flags: [string, unknown][] = [
    [sentence('Required'), definition.required],
    [sentence('Unique'), definition.unique],
    [sentence('Conditional'), definition.when],
    [sentence('Locked'), definition.locked],
    [sentence('Hidden'), definition.hidden],
    [sentence('Encrypted'), definition.encrypted],
    [sentence('Declared in code'), origin.declared],
    [sentence('Shared'), origin.isShared],
  ];
  return flags.flatMap(([english, isOn]) => (isOn ? english : []));
}

export async function sendTree(
  call: StoreCall,
  manager: FieldManager,
  failure?: Refusal,
): Promise<void> {
  const t = getTranslator(call);
  const query = parseQuery(call.req);
  const counts = await call.store.counts();
  const getOrigin = await loadOrigins(manager);
  const canMove = (node: FieldNode | undefined): boolean =>
    node !== undefined && !getOrigin(node).isShared;
  async function buildRows(
    nodes: FieldNode[],
    depth: number,
  ): Promise<object[]> {
    const siblings = await manager.permission.filter(nodes);
    const rows: object[] = [];
    for (const [index, node] of siblings.entries()) {
      const { path, definition } = node;
      const [label, origin] = [getLabel(node), getOrigin(node)];
      rows.push({
        id: `field:${encodeURIComponent(path)}`,
        path,
        label,
        url: getEditorUrl(call, path),
        addUrl: takesFields(node, origin.isShared) && getAddUrl(call, node),
        indents: Array.from({ length: depth }, String),
        kind: t(FIELD_KINDS[detectFieldKind(definition)].label),
        badges: listBadges(node, origin).map((english) => t(english)),
        // A field inside a list or a map has no rows of its own, so there is nothing to count.
        values:
          !node.jsonField &&
          t('{count} saved value|{count} saved values', {
            count: counts.get(path) ?? 0,
          }),
        moves: MOVES.map((move) => ({
          ...move,
          label: t(move.label, { label }),
          disabled: !canMove(node) || !canMove(siblings[index + move.step]),
          focus: query.get(move.direction) === path,
        })),
      });
      rows.push(...(await buildRows(getContainer(node).children, depth + 1)));
    }
    return rows;
  }
  sendPage(call, {
    title: t('Fields of {store}', { store: getStoreLink(call).label }),
    trail: [getStoreLink(call)],
    links: [{ label: t('Add a field'), url: getAddUrl(call, undefined) }],
    notice: getDoneNotice(call),
    ...failure,
    content: render(call, 'editor/tree', {
      action: getEditorUrl(call),
      csrf: createCsrfToken(call),
      rows: await buildRows(manager.fields.roots, 0),
    }),
  });
}

/** Swaps a field with the sibling that the page shows next to it. */
export async function move(
  call: StoreCall,
  manager: FieldManager,
  body: FormBody,
): Promise<void> {
  const { direction, step } = MOVES[body.has('up') ? 0 : 1];
  const path = body.get(direction) ?? '';
  await manager.permission.require(path);
  const node = manager.find(path);
  const siblings = await manager.permission.filter(
    node.parent?.children ?? manager.fields.roots,
  );
  const other = siblings[siblings.indexOf(node) + step]?.path;
  if (other !== undefined)
    await manager.reorder(step < 0 ? [path, other] : [other, path]);
  // The query keeps the focus on the button, for the next press.
  redirect(call, getTreeUrl(call, { [direction]: path }));
}
