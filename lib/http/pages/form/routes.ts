// A form is loaded as a model of the fields that the caller may read (model.ts), and shown with one control for each
// (view.ts). A hidden input records what each control showed, so a submitted form yields only the fields that the
// user edited (edits.ts). Those are saved in one write, at the revision that the form was opened with.
import type { Problem } from '../../../index';
import { refuse } from '../../../../models/errors';
import type { FormBody } from '../../bodies';
import { byMethod, queryOf } from '../../call';
import type { Call } from '../../call';
import { HttpError, forbidden, hasCode, problemOf } from '../../problems';
import { readTrustedForm } from '../csrf';
import { redirect } from '../render';
import type { Notice } from '../render';
import {
  editList,
  inputName,
  readEdits,
  sentItems,
  valueOf,
  wasShown,
  withoutBlanks,
} from './edits';
import type { Edits } from './edits';
import { loadForm } from './model';
import type { FormField, FormModel } from './model';
import { formUrl, sendForm } from './page';

/** What one press of a button writes. A field with `undefined` is reset. */
type Changes = Map<FormField, unknown>;

const DONE = new Map([
  ['saved', 'Saved.'],
  ['unchanged', 'There was nothing to save.'],
  ['reset', 'Reset.'],
]);

const unknownAction = (): HttpError =>
  new HttpError(400, 'This form is out of date. Reload it and try again.');

async function showForm(call: Call, id: string | undefined): Promise<void> {
  await call.may('read', id).require();
  const text = DONE.get(queryOf(call.req).get('done') ?? '');
  const notice: Notice | undefined = text
    ? { tone: 'success', text }
    : undefined;
  await sendForm(call, await loadForm(call, id), { notice });
}

function changesOf(
  form: FormModel,
  edits: Edits,
  verb: string,
  target: FormField | undefined,
): Changes {
  if (verb === 'reset' && target) return new Map([[target, undefined]]);
  const changes: Changes = new Map();
  if (verb === 'reset-all') {
    for (const field of form.fields.values())
      if (field.editable && field.stored) changes.set(field, undefined);
    return changes;
  }
  if (verb !== 'save') throw unknownAction();
  for (const [field, texts] of edits) {
    // Problems count items as the store sees them, so the form must show the same ones.
    const kept = withoutBlanks(field, texts);
    edits.set(field, kept);
    changes.set(field, valueOf(field, kept));
  }
  return changes;
}

/** Saves the changes in one write, which fails if anyone has written since the form was shown. */
async function write(
  call: Call,
  form: FormModel,
  changes: Changes,
  checkRequired: string[],
): Promise<void> {
  const entries = [...changes].map(
    ([{ node }, value]) => [node.path, value] as const,
  );
  const patch = entries.filter(([, value]) => value !== undefined);
  const reset = entries.filter(([, value]) => value === undefined);
  await form.bag.update(Object.fromEntries(patch), {
    as: 'text',
    reset: reset.map(([path]) => path),
    checkRequired,
    ifRevision: form.revision,
    actor: call.settings.actor(call.req),
  });
}

/**
 * Refuses changes to locked fields. The store would accept an unchanged value, and so confirm a guess of a locked
 * secret.
 */
const lockProblems = (changes: Changes): Problem[] =>
  [...changes.keys()]
    .filter((field) => !field.editable)
    .map(({ node }) => ({
      code: 'LOCKED',
      path: node.path,
      message: 'is locked',
    }));

async function submit(
  call: Call,
  form: FormModel,
  body: FormBody,
): Promise<void> {
  const [verb, key, index] = (body.get('_action') ?? 'save').split(':');
  const target = [...form.fields.values()].find((field) => field.key === key);
  const { edits, outdated, strays } = readEdits(form, body);
  const stale = outdated || body.get('_revision') !== String(form.revision);

  if (target?.isList && ['add', 'remove', 'up', 'down'].includes(verb)) {
    const texts = sentItems(target, body);
    const focus = inputName(target, editList(texts, verb, Number(index)));
    edits.set(target, texts);
    return sendForm(call, form, { edits, stale, strays, focus });
  }
  if (stale) return sendForm(call, form, { edits, stale, strays });
  const changes = changesOf(form, edits, verb, target);
  if ([...changes.keys()].some((field) => !field.writable)) throw forbidden();
  const problems = lockProblems(changes);
  if (problems.length > 0) return sendForm(call, form, { edits, problems });

  try {
    // A save needs every required field that this user can fill in.
    const checkRequired =
      verb === 'save'
        ? form.tree.required
            .map(({ path }) => path)
            .filter((path) => form.fields.get(path)?.editable)
        : [];
    if (changes.size > 0) await write(call, form, changes, checkRequired);
    else if (checkRequired.length > 0)
      refuse(call.store.name, await form.bag.validate({}, { checkRequired }));
  } catch (error) {
    if (hasCode(error, 'REVISION_CONFLICT')) {
      const latest = await loadForm(call, form.id);
      return sendForm(call, latest, {
        ...readEdits(latest, body),
        stale: true,
      });
    }
    // The form comes back with what was typed, also after a listener's veto or a busy database.
    const problem = problemOf(error);
    if (!problem || problem.status === 404) throw error;
    const { status, errors, detail } = problem;
    const notice: Notice = {
      tone: 'error',
      text: `Nothing was saved. ${detail}`,
    };
    // The edits may have made a required field apply, which the form must then offer.
    const named = new Set(
      errors?.map(({ path }) => form.tree.closest(path)?.path),
    );
    if (
      form.tree.all.some(
        ({ path }) => named.has(path) && !form.fields.has(path),
      )
    ) {
      const wider = await loadForm(
        call,
        form.id,
        (path) => named.has(path) || form.fields.has(path),
      );
      return sendForm(call, wider, {
        edits: readEdits(wider, body).edits,
        stale: wider.revision !== form.revision,
        status,
        notice,
        problems: errors,
      });
    }
    return sendForm(call, form, { edits, status, notice, problems: errors });
  }

  const isPending = ([{ node }]: [FormField, string[]]): boolean =>
    !`${node.path}.`.startsWith(`${target?.node.path}.`);
  if (verb === 'reset' && [...edits].some(isPending)) {
    const latest = await loadForm(call, form.id);
    const text = 'Reset. Your other edits are not saved yet.';
    return sendForm(call, latest, {
      edits: new Map([...readEdits(latest, body).edits].filter(isPending)),
      notice: { tone: 'warning', text },
    });
  }
  const saved = changes.size > 0 ? 'saved' : 'unchanged';
  redirect(
    call,
    `${formUrl(call, form)}?done=${verb === 'save' ? saved : 'reset'}`,
  );
}

/** The form of one owner, or of a bag when there is no `id`. */
export function formRoutes(call: Call, id: string | undefined): Promise<void> {
  return byMethod(call, {
    GET: () => showForm(call, id),
    async POST() {
      await call.may('read', id).require();
      await call.may('write', id).require();
      const body = await readTrustedForm(call);
      await submit(
        call,
        await loadForm(call, id, (path) => wasShown(body, path)),
        body,
      );
    },
  });
}
