// A form is loaded as a model of the fields that the caller may read (form-model.ts). Each field has a shape, which
// says what controls edit it (shapes.ts), and an entry, which is what they hold (entries.ts). A hidden marker records
// what each field showed, so a submitted form yields only the fields that the user edited (edits.ts). Save writes
// those at the revision that the form was opened with (save.ts). Every other button only shows the form again,
// changed, and the scripts in browser/ do the same without the round trip. The folder view/ turns a form into what
// the templates take.
import type { FormBody } from '../../request/body';
import { dispatchByMethod, parseQuery } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import {
  HttpError,
  createForbiddenError,
  hasCode,
  toProblemDocument,
} from '../../request/http-errors';
import { toVersion } from '../../services/owners';
import { readTrustedForm } from '../frame/csrf';
import { redirect } from '../frame/send-page';
import { getViewerZone } from '../text/times';
import { isZone } from '../../list/time-zones';
import { sentence, getTranslator } from '../text/translate';
import { appliesAfterSave } from './conditions';
import { readEdits, readFieldEntry } from './edits';
import type { Edits } from './edits';
import { editList, LIST_VERBS } from './entries';
import { routeHistory } from './history-page';
import { loadForm } from './form-model';
import type { FormModel } from './form-model';
import { getFormUrl } from './links';
import { sendForm } from './form-page';
import type { FormPage } from './form-page';
import { getSearchName } from './view/pickers';
import { saveForm } from './save';
import { canReset } from './view/form-view';

const DONE = new Map([
  ['saved', sentence('Saved.')],
  ['unchanged', sentence('There was nothing to save.')],
  ['restored', sentence('That version was restored.')],
  ['same', sentence('There was nothing to restore.')],
]);

async function showForm(
  call: StoreCall,
  id: string | undefined,
): Promise<void> {
  await call.may('read', id).require();
  const done = DONE.get(parseQuery(call.req).get('done') ?? '');
  await sendForm(call, await loadForm(call, id, getViewerZone(call)), {
    edits: { typed: new Map(), intents: new Map() },
    notice: done
      ? { tone: 'success', text: getTranslator(call)(done) }
      : undefined,
  });
}

/** Carries out a button that writes nothing, by changing `edits`. It gives `undefined` for one that the form lacks. */
function pressButton(
  form: FormModel,
  edits: Edits,
  body: FormBody,
): Pick<FormPage, 'focus' | 'search'> | undefined {
  const [verb, key, ...steps] = (body.get('_action') ?? '').split(':');
  const fields = [...form.fields.values()];
  if (verb === 'reset-all') {
    const shown = fields.filter(({ node }) =>
      appliesAfterSave(form, node, edits),
    );
    for (const field of shown.filter(canReset))
      edits.intents.set(field, 'reset');
    return {};
  }
  const field = fields.find((each) => each.key === key);
  if (!field) return undefined;
  if (!field.writable) throw createForbiddenError();
  const address = [key, ...steps].join(':');
  if (verb === 'find')
    return {
      focus: address,
      search: { field, text: body.get(getSearchName(address)) ?? '' },
    };
  if (LIST_VERBS.includes(verb) && field.shape.type === 'list') {
    // The entry is copied, because it may share parts with what is stored.
    const entry = structuredClone(readFieldEntry(field, body) ?? field.entry);
    edits.typed.set(field, entry);
    return {
      focus: [key, ...editList(field.shape, entry, verb, steps)].join(':'),
    };
  }
  if (verb === 'reset' || verb === 'override') edits.intents.set(field, verb);
  else if (verb === 'undo') edits.intents.delete(field);
  else return undefined;
  return { focus: key };
}

async function submit(
  call: StoreCall,
  form: FormModel,
  body: FormBody,
): Promise<void> {
  const t = getTranslator(call);
  const { edits, outdated, lostEdits } = readEdits(form, body);
  const stale =
    outdated || body.get('_revision') !== toVersion(form.owner, form.revision);
  if ((body.get('_action') ?? 'save') !== 'save') {
    const pressed = pressButton(form, edits, body);
    if (!pressed && !stale)
      throw new HttpError(
        400,
        'This form is out of date. Reload it and try again.',
      );
    return sendForm(call, form, {
      edits,
      stale,
      lostEdits,
      ...pressed,
    });
  }
  if (stale) return sendForm(call, form, { edits, stale, lostEdits });

  try {
    const done = (await saveForm(call, form, edits)) ? 'saved' : 'unchanged';
    redirect(call, `${getFormUrl(call, form.id)}?done=${done}`);
  } catch (error) {
    if (hasCode(error, 'REVISION_CONFLICT')) {
      const latest = await loadForm(call, form.id, form.zone);
      return sendForm(call, latest, {
        ...readEdits(latest, body),
        stale: true,
      });
    }
    // The form comes back with what was typed, also after a listener's veto or a busy database.
    const problem = toProblemDocument(error);
    if (!problem || problem.status === 404) throw error;
    const { status, errors, detail } = problem;
    const text = `${t('Nothing was saved.')} ${t(detail)}`;
    await sendForm(call, form, {
      edits,
      status,
      problems: errors,
      notice: { tone: 'error', text },
    });
  }
}

/** Routes the form of one owner, or of a settings bag when there is no `id`. */
export async function routeForm(
  call: StoreCall,
  id: string | undefined,
): Promise<void> {
  // Where no history is kept, the parameter is the application's own.
  if (parseQuery(call.req).has('history') && (await call.store.keepsHistory()))
    return routeHistory(call, id);
  return dispatchByMethod(call, {
    GET: () => showForm(call, id),
    async POST() {
      await call.may('read', id).require();
      await call.may('write', id).require();
      const body = await readTrustedForm(call);
      // Times are read in the zone that they were shown in, even if the viewer has travelled since.
      const zone = body.get('_zone');
      await submit(
        call,
        await loadForm(call, id, isZone(zone) ? zone : 'UTC'),
        body,
      );
    },
  });
}
