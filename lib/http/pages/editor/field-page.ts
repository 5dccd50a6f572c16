import type { ChangeReport } from '../../../index';
import type { FormBody } from '../../bodies';
import type { Call } from '../../call';
import type { FieldManager } from '../../field-manager';
import type { FieldNode } from '../../../fields/tree';
import { csrfToken } from '../csrf';
import { editorUrl, sendPage, storeLink } from '../render';
import type { Link, Notice } from '../render';
import { render } from '../templates';
import { countOf, labelOf } from '../wording';
import { cardsOf } from './definition-form';

/** What the page of a field shows besides its definition. */
export interface FieldPageState {
  status?: number;
  notice?: Notice;
  /** What was typed into the definition's form. */
  typed?: FormBody;
  /** What was typed as the new path. */
  newPath?: string;
  /** A dry run, and the token that applies exactly that change. */
  preview?: { report: ChangeReport; approval: string };
}

const FAILURES_SHOWN = 10;

const trailOf = (call: Call): Link[] => [
  storeLink(call),
  { label: 'Fields', url: editorUrl(call) },
];

function previewOf({
  report,
  approval,
}: NonNullable<FieldPageState['preview']>): object {
  const { values, changed, failed, failures } = report;
  const stored = `Nothing has changed yet. Of ${countOf(values, 'stored value')}`;
  return {
    summary:
      failed > 0
        ? `${stored}, ${failed} would not fit, so this change can’t be applied.`
        : `${stored}, ${changed} would be rewritten, and all would fit.`,
    failures: failures
      .slice(0, FAILURES_SHOWN)
      .map(({ id, path, message }) => `Owner ${id}: ${path} ${message}`),
    approval: failed === 0 && approval,
  };
}

export function sendNewField(
  call: Call,
  parent: FieldNode | undefined,
  { status, notice, typed }: FieldPageState = {},
): void {
  const query = new URLSearchParams({ add: parent?.path ?? '' });
  sendPage(call, {
    status,
    notice,
    title: parent ? `New field in ${labelOf(parent)}` : 'New field',
    trail: trailOf(call),
    content: render('editor/definition', {
      action: `${editorUrl(call)}?${query}`,
      cancel: editorUrl(call),
      csrf: csrfToken(call),
      cards: cardsOf(typed, undefined),
      submit: 'Add field',
    }),
  });
}

export function sendField(
  call: Call,
  node: FieldNode,
  { status, notice, typed, newPath, preview }: FieldPageState = {},
): void {
  const action = editorUrl(call, node.path);
  sendPage(call, {
    status,
    notice,
    title: labelOf(node),
    trail: trailOf(call),
    content: render('editor/definition', {
      action,
      cancel: editorUrl(call),
      csrf: csrfToken(call),
      cards: cardsOf(typed, node),
      submit: 'Save field',
      preview: preview && previewOf(preview),
      existing: {
        path: newPath ?? node.path,
        locked: node.definition.locked,
        dropUrl: `${action}?drop`,
      },
    }),
  });
}

export async function sendDrop(
  call: Call,
  manager: FieldManager,
  node: FieldNode,
): Promise<void> {
  const { fields, values } = await manager.drop(node.path, true);
  sendPage(call, {
    title: `Drop ${labelOf(node)}?`,
    trail: trailOf(call),
    content: render('editor/drop', {
      action: editorUrl(call, node.path),
      csrf: csrfToken(call),
      path: node.path,
      fields: countOf(fields, 'field'),
      values: countOf(values, 'stored value'),
    }),
  });
}
