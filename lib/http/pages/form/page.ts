import { urlOf } from '../../call';
import type { Call } from '../../call';
import { csrfToken } from '../csrf';
import { ownerLabel } from '../owner-label';
import { editorLinks, sendPage, storeLink } from '../render';
import type { Notice } from '../render';
import { render } from '../templates';
import type { FormModel } from './model';
import { FormView, elementId } from './view';
import type { FormState } from './view';

export const formUrl = (call: Call, { id }: FormModel): string =>
  urlOf(call, '_ui', call.name, id);

const staleNotice = (strays: string[] = []): Notice => ({
  tone: 'warning',
  text: 'This form was changed elsewhere after you opened it, so nothing was saved. It now shows the latest values with your edits on top. Check them, then save again.',
  items: strays.map((text) => ({ text })),
});

function problemNotice({ problems }: FormView): Notice | undefined {
  if (problems.length === 0) return undefined;
  const items = problems.map(({ field, text }) => ({
    text,
    url: field && `#${encodeURIComponent(elementId(field))}`,
  }));
  return { tone: 'error', text: 'Nothing was saved.', items };
}

export async function sendForm(
  call: Call,
  form: FormModel,
  state: FormState & { strays?: string[]; notice?: Notice; status?: number },
): Promise<void> {
  const view = new FormView(form, state, call);
  const editable = [...form.fields.values()].filter((field) => field.editable);
  const store = storeLink(call);
  const failed = problemNotice(view);
  const mayList = form.id !== undefined && (await call.may('list').allows());
  sendPage(call, {
    status: state.status ?? (state.stale ? 409 : failed && 422),
    title: form.id === undefined ? store.label : await titleOf(call, form.id),
    trail: mayList ? [store] : [],
    links: await editorLinks(call),
    notice: state.stale ? staleNotice(state.strays) : (failed ?? state.notice),
    content: render(call, 'form/form', {
      action: formUrl(call, form),
      csrf: csrfToken(call),
      revision: form.revision,
      cards: view.cards,
      editable: editable.length > 0,
      canResetAll: editable.some((field) => field.stored),
    }),
  });
}

async function titleOf(call: Call, id: string): Promise<string> {
  const label = await ownerLabel(call, id);
  return label === id ? `${storeLink(call).label}: ${id}` : label;
}
