// The field editor has a page for the tree of fields, a page to choose a kind (kinds.ts), and a form for each field
// (definition-form.ts). The form is made of inputs (input.ts), and sections.ts says which ones each kind has. Every
// change goes through the `FieldManager`, which the REST routes share.
import type { FieldNode } from '../../../fields/tree';
import type { FormBody } from '../../request/body';
import {
  dispatchByMethod,
  parseQuery,
  type StoreCall,
} from '../../request/store-call';
import { getOwnDefinition } from '../../services/field-definitions';
import { FieldChanged, FieldManager } from '../../services/field-manager';
import { HttpError, noRoute } from '../../request/http-errors';
import { readTrustedForm } from '../csrf';
import { redirect } from '../render';
import { translator } from '../words';
import { pressChoiceButton } from './choices';
import { pressConditionButton } from './conditions';
import { DefinitionForm } from './definition-form';
import { failureOf } from './failure';
import { sendDrop, sendForm, sendKinds } from './field-page';
import type { Texts } from './input';
import { asKind, isKind, kindOf, KINDS } from './kinds';
import { addField, changeField } from './save';
import { standings, treeUrl, type Subject } from './subject';
import { doneNotice, move, sendTree } from './tree-page';

const finish = (call: StoreCall, done: string): void =>
  redirect(call, treeUrl(call, { done }));

async function openField(
  call: StoreCall,
  path: string,
): Promise<Subject & { node: FieldNode }> {
  const manager = await FieldManager.open(call, 'text', path);
  const found = manager.find(path);
  const values = found.format === 'map' ? found.item : undefined;
  const node = parseQuery(call.req).has('values') ? values : found;
  if (!node) throw noRoute();
  const standing = (await standings(manager))(node);
  return { call, manager, node, parent: node.parent, ...standing };
}

/** The form for the kind in `?kind=`. Without that parameter, it is the form for the kind that the field has now. */
function formOf(subject: Subject): Promise<DefinitionForm> {
  const { call, node } = subject;
  const definition = node ? getOwnDefinition(node) : KINDS.custom.preset;
  const kind =
    parseQuery(call.req).get('kind') ?? (node ? kindOf(definition) : 'custom');
  if (!isKind(kind)) throw noRoute();
  const base = asKind(definition, kind, call.store.canEncrypt);
  return DefinitionForm.of({ ...subject, kind, base });
}

/** The texts after a press of a button that adds, moves or removes a row; `undefined` for any other action. */
function afterRowButton(texts: Texts, body: FormBody): Texts | undefined {
  const action = body.get('_action') ?? '';
  if (action.startsWith('choice:') && texts.has('choices'))
    return new Map(texts).set('choices', pressChoiceButton(body, action));
  if (action.startsWith('when:') && texts.has('when'))
    return new Map(texts).set('when', pressConditionButton(body, action));
  return undefined;
}

function sendStale(form: DefinitionForm, body: FormBody): Promise<void> {
  const text = translator(form.edited.call)(
    'This field was changed elsewhere after you opened it, so nothing was saved. It now shows the latest definition with your edits on top. Check it, then save again.',
  );
  return sendForm(form, {
    status: 409,
    notice: { tone: 'warning', text },
    texts: form.typed(body),
  });
}

/** Carries out a button of editor/actions.hbs or editor/drop.hbs. */
async function act(
  { call, manager }: Subject,
  { path }: FieldNode,
  body: FormBody,
): Promise<void> {
  const action = body.get('_action');
  switch (action) {
    case 'rename':
      await manager.rename(path, body.get('path') ?? '');
      return finish(call, 'renamed');
    case 'lock':
    case 'unlock':
      await manager.setLocked(path, action === 'lock');
      return finish(call, `${action}ed`);
    case 'drop':
      await manager.drop(path, false);
      return finish(call, 'dropped');
    default:
      throw new HttpError(400, 'The form names no known action.');
  }
}

async function postField(subject: Subject, node: FieldNode): Promise<void> {
  const { call } = subject;
  const body = await readTrustedForm(call);
  const form = await formOf(subject);
  const texts = form.typed(body);
  const withRows = afterRowButton(texts, body);
  const isSave = (body.get('_action') ?? 'save') === 'save';
  if ((isSave || withRows) && form.isStale(body)) return sendStale(form, body);
  if (withRows) return sendForm(form, { texts: withRows });
  try {
    if (!isSave) return await act(subject, node, body);
    const review = await changeField(form, node, texts, body);
    if (!review) return finish(call, 'changed');
    await sendForm(form, {
      texts,
      review,
      status: review.isRefused ? 422 : 200,
    });
  } catch (error) {
    if (isSave && error instanceof FieldChanged)
      return sendStale(await formOf(await openField(call, node.path)), body);
    const typed = isSave ? { texts } : { newPath: body.get('path') };
    await sendForm(form, { ...failureOf(call, error), ...typed });
  }
}

async function fieldRoutes(call: StoreCall, path: string): Promise<void> {
  const subject = await openField(call, path);
  const query = parseQuery(call.req);
  return dispatchByMethod(call, {
    async GET() {
      if (query.has('drop')) return sendDrop(subject, subject.node);
      if (query.has('kinds')) return sendKinds(subject, subject.node);
      return sendForm(await formOf(subject));
    },
    POST: () => postField(subject, subject.node),
  });
}

async function postNewField(form: DefinitionForm): Promise<void> {
  const { call, kind } = form.edited;
  const body = await readTrustedForm(call);
  const texts = form.typed(body);
  const withRows = afterRowButton(texts, body);
  if (withRows) return sendForm(form, { texts: withRows });
  try {
    const path = await addField(form, texts);
    const isEmptyGroup =
      [kind, texts.get('values')].includes('group') || kind === 'repeating';
    if (!isEmptyGroup) return finish(call, 'added');
    // A group is of no use until it has fields, so the next page adds the first.
    redirect(call, treeUrl(call, { add: path, done: 'grouped' }));
  } catch (error) {
    await sendForm(form, { ...failureOf(call, error), texts });
  }
}

async function newFieldRoutes(
  call: StoreCall,
  parentPath: string | undefined,
): Promise<void> {
  const manager = await FieldManager.open(call, 'text', parentPath);
  const parent =
    parentPath === undefined ? undefined : manager.find(parentPath);
  const standing = { declared: false, overwritten: false, isShared: false };
  const form = await formOf({
    call,
    manager,
    node: undefined,
    parent,
    ...standing,
  });
  return dispatchByMethod(call, {
    GET: () => sendForm(form, { notice: doneNotice(call) }),
    POST: () => postNewField(form),
  });
}

async function treeRoutes(call: StoreCall): Promise<void> {
  const manager = await FieldManager.open(call, 'text');
  return dispatchByMethod(call, {
    GET: () => sendTree(call, manager),
    async POST() {
      const body = await readTrustedForm(call);
      try {
        await move(call, manager, body);
      } catch (error) {
        await sendTree(call, manager, failureOf(call, error));
      }
    },
  });
}

/** `/_ui/_fields/:store` is the tree, or with `?add=parent` a new field; `/_ui/_fields/:store/:path` is one field. */
export function editorPages(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (segments.length > 1) throw noRoute();
  if (segments.length === 1) return fieldRoutes(call, segments[0]);
  const parent = parseQuery(call.req).get('add');
  return parent === null
    ? treeRoutes(call)
    : newFieldRoutes(call, parent || undefined);
}
