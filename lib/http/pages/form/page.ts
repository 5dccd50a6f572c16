import type { StoreCall } from '../../request/store-call';
import { offersHistory } from '../../services/owner-history';
import { csrfToken } from '../csrf';
import { editorLinks, sendPage } from '../render';
import type { Notice } from '../render';
import { render } from '../templates';
import { translator } from '../words';
import type { Translate } from '../words';
import { loadAncestors } from './ancestors';
import type { Submission } from './edits';
import { elementId } from './entry-view';
import { formTitle, formUrl, historyUrl, listTrail } from './links';
import type { FormModel } from './model';
import { loadPickers } from './pickers';
import type { Search } from './pickers';
import { canReset, FormView } from './view';
import type { FormState } from './view';

/** All that decides how a form is answered. */
export interface FormPage extends FormState {
  strays?: Submission['strays'];
  search?: Search;
  notice?: Notice;
  status?: number;
}

const staleNotice = (
  t: Translate,
  strays: Submission['strays'] = [],
): Notice => ({
  tone: 'warning',
  text: t(
    'This form was changed elsewhere after you opened it, so nothing was saved. It now shows the latest values with your edits on top. Check them, then save again.',
  ),
  items: strays.map(({ path, text }) => ({
    text: t(
      'The field {path} has changed or gone, so enter this again: {typed}',
      {
        path,
        typed: text === undefined ? t('a secret') : `“${text}”`,
      },
    ),
  })),
});

function problemNotice(
  t: Translate,
  { problems }: FormView,
): Notice | undefined {
  const items = problems.summary.map(({ address, text }) => ({
    text,
    url: address && `#${encodeURIComponent(elementId(address))}`,
  }));
  return items.length > 0
    ? { tone: 'error', text: t('Nothing was saved.'), items }
    : undefined;
}

export async function sendForm(
  call: StoreCall,
  form: FormModel,
  page: FormPage,
): Promise<void> {
  const t = translator(call);
  const { edits, stale } = page;
  const view = new FormView(call, form, page, {
    pickers: await loadPickers(call, form, edits, page.search),
    ancestors: await loadAncestors(call, form),
  });
  const fields = [...form.fields.values()];
  const failed = problemNotice(t, view);
  const isUnsaved = edits.typed.size + edits.intents.size > 0;
  const history = (await offersHistory(call))
    ? [{ label: t('History'), url: historyUrl(call, form.id) }]
    : [];
  sendPage(call, {
    status: page.status ?? (stale ? 409 : failed && 422),
    title: await formTitle(call, form.id),
    trail: await listTrail(call, form.id),
    links: [...history, ...(await editorLinks(call))],
    notice: stale ? staleNotice(t, page.strays) : (failed ?? page.notice),
    content: render(call, 'form/form', {
      action: formUrl(call, form.id),
      csrf: csrfToken(call),
      revision: form.revision,
      zone: form.zone,
      cards: view.cards,
      editable: fields.some(({ editable }) => editable),
      hasRequired: form.tree.required.some(({ path }) => form.fields.has(path)),
      canResetAll: fields.some(canReset),
      isUnsaved,
      isSaved: !isUnsaved,
    }),
  });
}
