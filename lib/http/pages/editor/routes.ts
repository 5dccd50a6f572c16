// The field editor has a page for the tree of fields and a page for each field. definition-form.ts turns a definition
// into inputs and back. Every change goes through the `FieldManager`, which the REST routes share. A change that may
// rewrite values is shown as a dry run first.
import type { FormBody } from '../../bodies';
import { byMethod, queryOf } from '../../call';
import type { Call } from '../../call';
import { FieldManager } from '../../field-manager';
import { joinPath, type FieldNode } from '../../../fields/tree';
import { HttpError, noRoute, problemOf } from '../../problems';
import { readTrustedForm } from '../csrf';
import { editorUrl, redirect } from '../render';
import type { Notice } from '../render';
import { digestOf } from '../wording';
import { definitionOf, staleTexts } from './definition-form';
import { sendDrop, sendField, sendNewField } from './field-page';
import { move, sendTree } from './tree-page';

// A change to one of these can rewrite values.
const REWRITING = ['format', 'items', 'cast', 'encrypted'] as const;

const STALE: Notice = {
  tone: 'warning',
  text: 'This field was changed elsewhere after you opened it, so nothing was saved. It now shows the latest definition with your edits on top. Check it, then save again.',
};

const finish = (call: Call, done: string): void =>
  redirect(call, `${editorUrl(call)}?done=${done}`);

/** A refusal that the administrator can mend on the same page. Anything else is thrown on. */
function failureOf(error: unknown): { status: number; notice: Notice } {
  const problem = problemOf(error);
  if (!problem || problem.status === 403) throw error;
  const { status, detail, errors } = problem;
  const items = errors?.map(({ id, path, message }) => ({
    text: `${id === undefined ? '' : `Owner ${id}: `}${path} ${message}`,
  }));
  const text = `Nothing was changed.${errors ? '' : ` ${detail}`}`;
  return { status, notice: { tone: 'error', text, items } };
}

async function save(
  call: Call,
  manager: FieldManager,
  node: FieldNode,
  body: FormBody,
): Promise<void> {
  const stale = staleTexts(body, node);
  if (stale)
    return sendField(call, node, { status: 409, notice: STALE, typed: stale });
  const definition = definitionOf(call.store.name, body, node);
  const typed = [...body].filter(([name]) => !name.startsWith('_'));
  const approval = digestOf([node.definition, typed]);
  const rewrites = REWRITING.some(
    (key) => definition[key] !== node.definition[key],
  );
  if (rewrites && body.get('_approved') !== approval) {
    const report = await manager.change(node.path, definition, true);
    return sendField(call, node, {
      typed: body,
      preview: { report, approval },
    });
  }
  await manager.change(node.path, definition, false);
  finish(call, 'changed');
}

async function act(
  call: Call,
  manager: FieldManager,
  node: FieldNode,
): Promise<void> {
  const body = await readTrustedForm(call);
  const action = body.get('_action') ?? 'save';
  try {
    switch (action) {
      case 'save':
        return await save(call, manager, node, body);
      case 'rename':
        await manager.rename(node.path, body.get('path') ?? '');
        return finish(call, 'renamed');
      case 'lock':
      case 'unlock':
        await manager.setLocked(node.path, action === 'lock');
        return finish(call, `${action}ed`);
      case 'drop':
        await manager.drop(node.path, false);
        return finish(call, 'dropped');
      default:
        throw new HttpError(400, 'The form names no known action.');
    }
  } catch (error) {
    const typed = action === 'save' ? body : undefined;
    sendField(call, node, {
      ...failureOf(error),
      typed,
      newPath: body.get('path'),
    });
  }
}

async function fieldRoutes(call: Call, path: string): Promise<void> {
  const manager = await FieldManager.open(call, 'text', path);
  const node = manager.fields.at(path);
  return byMethod(call, {
    GET: async () =>
      queryOf(call.req).has('drop')
        ? sendDrop(call, manager, node)
        : sendField(call, node),
    POST: () => act(call, manager, node),
  });
}

async function newFieldRoutes(
  call: Call,
  parentPath: string | undefined,
): Promise<void> {
  const manager = await FieldManager.open(call, 'text', parentPath);
  const parent =
    parentPath === undefined ? undefined : manager.fields.at(parentPath);
  return byMethod(call, {
    GET: async () => sendNewField(call, parent),
    async POST() {
      const body = await readTrustedForm(call);
      try {
        const path = joinPath(parentPath, body.get('name') ?? '');
        await manager.add(path, definitionOf(call.store.name, body, undefined));
        finish(call, 'added');
      } catch (error) {
        sendNewField(call, parent, { ...failureOf(error), typed: body });
      }
    },
  });
}

async function treeRoutes(call: Call): Promise<void> {
  const manager = await FieldManager.open(call, 'text');
  return byMethod(call, {
    GET: () => sendTree(call, manager),
    async POST() {
      const body = await readTrustedForm(call);
      try {
        await move(call, manager, body);
      } catch (error) {
        await sendTree(call, manager, failureOf(error));
      }
    },
  });
}

/** `/_ui/_fields/:store` is the tree, or with `?add=parent` a new field; `/_ui/_fields/:store/:path` is one field. */
export function editorPages(call: Call, segments: string[]): Promise<void> {
  if (segments.length > 1) throw noRoute();
  if (segments.length === 1) return fieldRoutes(call, segments[0]);
  const parent = queryOf(call.req).get('add');
  return parent === null
    ? treeRoutes(call)
    : newFieldRoutes(call, parent || undefined);
}
