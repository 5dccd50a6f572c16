import type { StoreCall } from '../../request/store-call';
import { toVersion } from '../../services/owners';
import { offersHistory } from '../../services/owner-history';
import { createCsrfToken } from '../frame/csrf';
import { buildEditorLinks, sendPage } from '../frame/send-page';
import type { Notice } from '../frame/send-page';
import { render } from '../frame/render';
import { getTranslator } from '../text/translate';
import type { Translate } from '../text/translate';
import { loadAncestors } from './view/ancestors';
import type { Submission } from './edits';
import { getElementId } from './view/entry-view';
import {
  loadFormTitle,
  getFormUrl,
  getHistoryUrl,
  buildListTrail,
} from './links';
import type { FormModel } from './form-model';
import { loadPickers } from './view/pickers';
import type { PickerSearch } from './view/pickers';
import { canReset, FormView } from './view/form-view';
import type { FormState } from './view/form-view';

/** Everything that decides what the page of a form shows. */
export interface FormPage extends FormState {
  lostEdits?: Submission['lostEdits'];
  search?: PickerSearch;
  notice?: Notice;
  status?: number;
}

const buildStaleNotice = (
  t: Translate,
  lostEdits: Submission['lostEdits'] = [],
): Notice => ({
  tone: 'warning',
  text: t(
    'This form was changed elsewhere after you opened it, so nothing was saved. It now shows the latest values with your edits on top. Check them, then save again.',
  ),
  items: lostEdits.map(({ path, text }) => ({
    text: t(
      'The field {path} has changed or gone, so enter this again: {typed}',
      {
        path,
        typed: text === undefined ? t('a secret') : `“${text}”`,
      },
    ),
  })),
});

function buildProblemNotice(
  t: Translate,
  { problems }: FormView,
): Notice | undefined {
  const items = problems.summary.map(({ address, text }) => ({
    text,
    url: address && `#${encodeURIComponent(getElementId(address))}`,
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
  const t = getTranslator(call);
  const { edits, stale } = page;
  const view = new FormView(call, form, page, {
    pickers: await loadPickers(call, form, edits, page.search),
    ancestors: await loadAncestors(call, form),
  });
  const fields = [...form.fields.values()];
  const failed = buildProblemNotice(t, view);
  const isUnsaved = edits.typed.size + edits.intents.size > 0;
  const history = (await offersHistory(call))
    ? [{ label: t('History'), url: getHistoryUrl(call, form.id) }]
    : [];
  sendPage(call, {
    status: page.status ?? (stale ? 409 : failed && 422),
    title: await loadFormTitle(call, form.id),
    trail: await buildListTrail(call, form.id),
    links: [...history, ...(await buildEditorLinks(call))],
    notice: stale
      ? buildStaleNotice(t, page.lostEdits)
      : (failed ?? page.notice),
    content: render(call, 'form/form', {
      action: getFormUrl(call, form.id),
      csrf: createCsrfToken(call),
      revision: toVersion(form.owner, form.revision),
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
