// The field editor has a page for the tree of fields, a page to choose a kind (field-kinds.ts), and a form for each
// field (definition-form.ts). The form is made of inputs, and inputs/sections.ts says which ones each kind has. Every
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
import { HttpError, createNoRouteError } from '../../request/http-errors';
import { readTrustedForm } from '../frame/csrf';
import { redirect } from '../frame/send-page';
import { getTranslator } from '../text/translate';
import { pressChoiceButton } from './inputs/choices';
import { pressConditionButton } from './inputs/conditions';
import { DefinitionForm } from './definition-form';
import { toRefusal } from './refusal';
import { sendDrop, sendForm, sendKinds } from './field-page';
import type { InputTexts } from './inputs/input';
import {
  convertToKind,
  isFieldKind,
  detectFieldKind,
  FIELD_KINDS,
} from './field-kinds';
import { addField, changeField } from './save';
import { loadOrigins, getTreeUrl, type EditorField } from './editor-field';
import { getDoneNotice, move, sendTree } from './tree-page';

const finish = (call: StoreCall, done: string): void =>
  redirect(call, getTreeUrl(call, { done }));

async function openField(
  call: StoreCall,
  path: string,
): Promise<EditorField & { node: FieldNode }> {
  const manager = await FieldManager.open(call, 'text', path);
  const found = manager.find(path);
  const values = found.format === 'map' ? found.item : undefined;
  const node = parseQuery(call.req).has('values') ? values : found;
  if (!node) throw createNoRouteError();
  const origin = (await loadOrigins(manager))(node);
  return { call, manager, node, parent: node.parent, ...origin };
}

/**
 * Creates the form for the kind in `?kind=`. Without that parameter, it is the form for the kind that the field has
 * now.
 */
function createForm(field: EditorField): Promise<DefinitionForm> {
  const { call, node } = field;
  const definition = node ? getOwnDefinition(node) : FIELD_KINDS.custom.preset;
  const kind =
    parseQuery(call.req).get('kind') ??
    (node ? detectFieldKind(definition) : 'custom');
  if (!isFieldKind(kind)) throw createNoRouteError();
  const base = convertToKind(definition, kind, call.store.canEncrypt);
  return DefinitionForm.create({ ...field, kind, base });
}

/** Returns the texts after a press of a button that adds, moves or removes a row; `undefined` for any other action. */
function pressRowButton(
  texts: InputTexts,
  body: FormBody,
): InputTexts | undefined {
  const action = body.get('_action') ?? '';
  if (action.startsWith('choice:') && texts.has('choices'))
    return new Map(texts).set('choices', pressChoiceButton(body, action));
  if (action.startsWith('when:') && texts.has('when'))
    return new Map(texts).set('when', pressConditionButton(body, action));
  return undefined;
}

function sendStale(form: DefinitionForm, body: FormBody): Promise<void> {
  const text = getTranslator(form.edited.call)(
    'This field was changed elsewhere after you opened it, so nothing was saved. It now shows the latest definition with your edits on top. Check it, then save again.',
  );
  return sendForm(form, {
    status: 409,
    notice: { tone: 'warning', text },
    texts: form.readTexts(body),
  });
}

/** Carries out a button of editor/templates/actions.hbs or editor/templates/drop.hbs. */
async function runAction(
  { call, manager }: EditorField,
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

async function postField(field: EditorField, node: FieldNode): Promise<void> {
  const { call } = field;
  const body = await readTrustedForm(call);
  const form = await createForm(field);
  const texts = form.readTexts(body);
  const withRows = pressRowButton(texts, body);
  const isSave = (body.get('_action') ?? 'save') === 'save';
  if ((isSave || withRows) && form.isStale(body)) return sendStale(form, body);
  if (withRows) return sendForm(form, { texts: withRows });
  try {
    if (!isSave) return await runAction(field, node, body);
    const review = await changeField(form, node, texts, body);
    if (!review) return finish(call, 'changed');
    await sendForm(form, {
      texts,
      review,
      status: review.isRefused ? 422 : 200,
    });
  } catch (error) {
    if (isSave && error instanceof FieldChanged)
      return sendStale(
        await createForm(await openField(call, node.path)),
        body,
      );
    const typed = isSave ? { texts } : { newPath: body.get('path') };
    await sendForm(form, { ...toRefusal(call, error), ...typed });
  }
}

async function routeField(call: StoreCall, path: string): Promise<void> {
  const field = await openField(call, path);
  const query = parseQuery(call.req);
  return dispatchByMethod(call, {
    async GET() {
      if (query.has('drop')) return sendDrop(field, field.node);
      if (query.has('kinds')) return sendKinds(field, field.node);
      return sendForm(await createForm(field));
    },
    POST: () => postField(field, field.node),
  });
}

async function postNewField(form: DefinitionForm): Promise<void> {
  const { call, kind } = form.edited;
  const body = await readTrustedForm(call);
  const texts = form.readTexts(body);
  const withRows = pressRowButton(texts, body);
  if (withRows) return sendForm(form, { texts: withRows });
  try {
    const path = await addField(form, texts);
    const isEmptyGroup =
      [kind, texts.get('values')].includes('group') || kind === 'repeating';
    if (!isEmptyGroup) return finish(call, 'added');
    // A group is of no use until it has fields, so the next page adds the first.
    redirect(call, getTreeUrl(call, { add: path, done: 'grouped' }));
  } catch (error) {
    await sendForm(form, { ...toRefusal(call, error), texts });
  }
}

async function routeNewField(
  call: StoreCall,
  parentPath: string | undefined,
): Promise<void> {
  const manager = await FieldManager.open(call, 'text', parentPath);
  const parent =
    parentPath === undefined ? undefined : manager.find(parentPath);
  const origin = { declared: false, overwritten: false, isShared: false };
  const form = await createForm({
    call,
    manager,
    node: undefined,
    parent,
    ...origin,
  });
  return dispatchByMethod(call, {
    GET: () => sendForm(form, { notice: getDoneNotice(call) }),
    POST: () => postNewField(form),
  });
}

async function routeTree(call: StoreCall): Promise<void> {
  const manager = await FieldManager.open(call, 'text');
  return dispatchByMethod(call, {
    GET: () => sendTree(call, manager),
    async POST() {
      const body = await readTrustedForm(call);
      try {
        await move(call, manager, body);
      } catch (error) {
        await sendTree(call, manager, toRefusal(call, error));
      }
    },
  });
}

/**
 * Routes the editor's pages. `/_ui/_fields/:store` is the tree, or with `?add=parent` the form of a new field.
 * `/_ui/_fields/:store/:path` is the page of one field.
 */
export function routeEditorPages(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (segments.length > 1) throw createNoRouteError();
  if (segments.length === 1) return routeField(call, segments[0]);
  const parent = parseQuery(call.req).get('add');
  return parent === null
    ? routeTree(call)
    : routeNewField(call, parent || undefined);
}
