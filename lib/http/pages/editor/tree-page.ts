import type { FormBody } from '../../bodies';
import { queryOf } from '../../call';
import type { Call } from '../../call';
import type { FieldManager } from '../../field-manager';
import { nameOfCall } from '../../../fields/calls';
import { isGroup, type FieldNode } from '../../../fields/tree';
import { csrfToken } from '../csrf';
import { editorUrl, redirect, sendPage, storeLink } from '../render';
import type { Notice } from '../render';
import { render } from '../templates';
import { countOf, labelOf } from '../wording';

const DONE = new Map([
  ['added', 'The field was added.'],
  ['changed', 'The field was changed.'],
  ['renamed', 'The field was renamed.'],
  ['locked', 'The field was locked.'],
  ['unlocked', 'The field was unlocked.'],
  ['dropped', 'The field was dropped.'],
]);

const MOVES = [
  { direction: 'up', symbol: '↑', step: -1 },
  { direction: 'down', symbol: '↓', step: 1 },
];

const addUrl = (call: Call, parent = ''): string =>
  `${editorUrl(call)}?${new URLSearchParams({ add: parent })}`;

function formatOf(node: FieldNode): string {
  const { format, items = 'string', cast } = node.definition;
  const single =
    (format === 'object' ? undefined : nameOfCall(cast)) ??
    (format === 'array' && typeof items === 'string'
      ? items
      : (node.item?.format ?? format));
  return format === 'array' || node.item
    ? `${node.format} of ${single}`
    : single;
}

export async function sendTree(
  call: Call,
  { fields, permission }: FieldManager,
  failure?: { status: number; notice: Notice },
): Promise<void> {
  const query = queryOf(call.req);
  const counts = await call.store.counts();
  const rowsOf = async (
    nodes: FieldNode[],
    depth: number,
  ): Promise<object[]> => {
    const siblings = await permission.filter(nodes);
    const rows: object[] = [];
    for (const [index, node] of siblings.entries()) {
      const { path, definition } = node;
      const flags = {
        Locked: definition.locked,
        Hidden: definition.hidden,
        Encrypted: definition.encrypted,
      };
      rows.push({
        id: `field:${encodeURIComponent(path)}`,
        path,
        label: labelOf(node),
        url: editorUrl(call, path),
        addUrl: isGroup(node) && addUrl(call, path),
        indents: Array.from({ length: depth }, String),
        badges: Object.entries(flags).flatMap(([flag, isOn]) =>
          isOn ? flag : [],
        ),
        format: formatOf(node),
        values: countOf(counts.get(path) ?? 0, 'value'),
        moves: MOVES.map((move) => ({
          ...move,
          disabled: !siblings[index + move.step],
          focus: query.get(move.direction) === path,
        })),
      });
      rows.push(...(await rowsOf(node.children, depth + 1)));
    }
    return rows;
  };
  const text = DONE.get(query.get('done') ?? '');
  sendPage(call, {
    title: `Fields of ${storeLink(call).label}`,
    trail: [storeLink(call)],
    links: [{ label: 'Add a field', url: addUrl(call) }],
    notice: text ? { tone: 'success', text } : undefined,
    ...failure,
    content: render('editor/tree', {
      action: editorUrl(call),
      csrf: csrfToken(call),
      rows: await rowsOf(fields.roots, 0),
    }),
  });
}

/** Swaps a field with the sibling that the page shows next to it. */
export async function move(
  call: Call,
  manager: FieldManager,
  body: FormBody,
): Promise<void> {
  const { direction, step } = MOVES[body.has('up') ? 0 : 1];
  const path = body.get(direction) ?? '';
  await manager.permission.require(path);
  const node = manager.fields.at(path);
  const siblings = await manager.permission.filter(
    node.parent?.children ?? manager.fields.roots,
  );
  const other = siblings[siblings.indexOf(node) + step]?.path;
  if (other !== undefined)
    await manager.reorder(step < 0 ? [path, other] : [other, path]);
  // The query keeps the focus on the button, for the next press.
  redirect(
    call,
    `${editorUrl(call)}?${new URLSearchParams({ [direction]: path })}`,
  );
}
