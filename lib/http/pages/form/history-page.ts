// The history page shows who changed what in one owner, and restores a version. `OwnerHistory` applies the rules of
// access.
import { ContentError } from '../../../../models/errors';
import type { HistoryChange } from '../../../types/history';
import { getJsonAt } from '../../../content/json/subfields';
import { isPlainObject } from '../../../fields/json';
import { isGroup, type FieldNode } from '../../../fields/tree';
import { dispatchByMethod, parseQuery } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';
import {
  HttpError,
  createForbiddenError,
  hasCode,
  createNoRouteError,
  toProblemDocument,
} from '../../request/http-errors';
import { toVersion } from '../../services/owners';
import {
  offersHistory,
  OwnerHistory,
  toPublicActor,
} from '../../services/owner-history';
import { openReferencedRecords } from '../../services/references';
import { createCsrfToken, readTrustedForm } from '../frame/csrf';
import { getPageOptions } from '../resolve-options';
import { toProblemSentence } from '../text/problem-sentences';
import { redirect, sendPage } from '../frame/send-page';
import type { Notice } from '../frame/send-page';
import { render } from '../frame/render';
import { formatTime, getViewerZone } from '../text/times';
import { formatValueLines } from '../text/format-value';
import { getFullLabel } from '../text/labels';
import { getTranslator } from '../text/translate';
import { loadForm } from './form-model';
import type { FormModel } from './form-model';
import {
  loadFormTitle,
  getFormUrl,
  getHistoryUrl,
  buildListTrail,
} from './links';

const PAGE_SIZE = 20;

function parseRevision(text: string | undefined | null): number {
  if (!/^\d{1,15}$/.test(text ?? ''))
    throw new HttpError(
      400,
      'This link does not lead to a version of the record.',
    );
  return Number(text);
}

/** Loads the names of the records that the changes refer to, by the path of the field. */
async function loadReferenceNames(
  call: StoreCall,
  form: FormModel,
  changes: HistoryChange[],
): Promise<Map<string, Map<string, string>>> {
  const names = new Map<string, Map<string, string>>();
  for (const path of new Set(changes.map((change) => change.path))) {
    const records = await openReferencedRecords(
      call,
      form.tree.at(path),
      form.id === undefined ? [] : [form.id],
    );
    if (!records) continue;
    const keys = changes
      .filter((change) => change.path === path)
      .flatMap((change) =>
        ['oldValue', 'newValue'].flatMap(
          (side) => getJsonAt(change, [side]) ?? [],
        ),
      );
    names.set(path, await records.labels(keys.map(String)));
  }
  return names;
}

/** Returns what an actor is called. */
async function getActorLabel(call: StoreCall, actor: unknown): Promise<string> {
  const given = await getPageOptions(call).actorLabel?.({
    req: call.req,
    actor,
  });
  if (given) return given;
  const shown = toPublicActor(actor);
  if (!isPlainObject(shown)) return String(shown ?? '');
  return String(shown.name || [shown.model, shown.id].join(' ').trim());
}

function buildChangeView(
  call: StoreCall,
  node: FieldNode,
  change: HistoryChange,
  names: Map<string, string> | undefined,
): object {
  const t = getTranslator(call);
  const label = getFullLabel(node);
  if ('secret' in change)
    return { label, note: t('Changed. Secrets are not recorded.') };
  if ('lost' in change)
    return { label, note: t('Changed. The values are no longer known.') };
  const [before, after] = [change.oldValue, change.newValue].map((value) => {
    const lines = isGroup(node)
      ? []
      : formatValueLines(call, node, value, names);
    return {
      lines,
      blank: t(
        value === undefined
          ? 'Not set'
          : value === null
            ? 'No value'
            : '(empty)',
      ),
    };
  });
  return { label, before, after };
}

const openHistory = (call: StoreCall, { owner }: FormModel): OwnerHistory =>
  new OwnerHistory(call, owner);

async function sendHistory(
  call: StoreCall,
  form: FormModel,
  failure?: { status: number; notice: Notice },
): Promise<void> {
  const t = getTranslator(call);
  const start = parseQuery(call.req).get('before');
  const history = openHistory(call, form);
  const { entries, next } = await history.page({
    limit: PAGE_SIZE,
    before: start === null ? undefined : parseRevision(start),
  });
  const names = await loadReferenceNames(
    call,
    form,
    entries.flatMap(({ changes }) => changes),
  );
  const mayRestore = (await history.listRestorablePaths()).length > 0;
  const views = [];
  for (const { revision, at, actor, changes } of entries) {
    const isCurrent = start === null && revision === entries[0].revision;
    views.push({
      at,
      revision,
      number: String(revision),
      isCurrent,
      actor: await getActorLabel(call, actor),
      restore:
        mayRestore &&
        !isCurrent &&
        t('Restore this version: {number}, {time}', {
          number: String(revision),
          time: formatTime(call, at),
        }),
      changes: changes.map((change) =>
        buildChangeView(
          call,
          form.tree.at(change.path),
          change,
          names.get(change.path),
        ),
      ),
    });
  }
  const oldest = entries.at(-1);
  const url = getHistoryUrl(call, form.id);
  const record = {
    label: await loadFormTitle(call, form.id),
    url: getFormUrl(call, form.id),
  };
  sendPage(call, {
    ...failure,
    title: t('History of {name}', { name: record.label }),
    trail: [...(await buildListTrail(call, form.id)), record],
    content: render(call, 'form/history', {
      action: url,
      csrf: createCsrfToken(call),
      current: toVersion(form.owner, form.revision),
      entries: views,
      mayRestore,
      first: mayRestore && oldest?.revision === 1 && { revision: 0 },
      newest: start !== null && url,
      older: next !== undefined && `${url}&before=${next}`,
    }),
  });
}

/** Describes why a restore failed. An error that the user can't correct is thrown again. */
function toRefusal(
  call: StoreCall,
  form: FormModel,
  error: unknown,
): { status: number; notice: Notice } {
  const t = getTranslator(call);
  if (hasCode(error, 'REVISION_CONFLICT')) {
    const text = t(
      'This record was changed after you opened its history, so nothing was restored. Check the latest changes, then try again.',
    );
    return { status: 409, notice: { tone: 'warning', text } };
  }
  const text = t('Nothing was restored.');
  if (hasCode(error, 'REVISION_NOT_FOUND'))
    return {
      status: 404,
      notice: {
        tone: 'error',
        text,
        items: [{ text: t('That version is no longer known.') }],
      },
    };
  const problem = toProblemDocument(error);
  if (!problem || problem.status === 404) throw error;
  const sentences = problem.errors?.map((each) => {
    const field = form.fields.get(form.tree.findClosest(each.path)?.path ?? '');
    return field
      ? toProblemSentence(t, each, getFullLabel(field.node))
      : t('That version no longer fits the fields.');
  });
  const items = [...new Set(sentences ?? [t(problem.detail)])].map((each) => ({
    text: each,
  }));
  return { status: problem.status, notice: { tone: 'error', text, items } };
}

async function restore(call: StoreCall, id: string | undefined): Promise<void> {
  await call.may('write', id).require();
  const body = await readTrustedForm(call);
  const form = await loadForm(call, id, getViewerZone(call));
  const history = openHistory(call, form);
  const paths = await history.listRestorablePaths();
  if (paths.length === 0) throw createForbiddenError();
  const wanted = parseRevision(body.get('restore'));
  const version = body.get('_revision');
  const ifRevision = parseRevision(version?.split('.')[0]);
  try {
    if (version !== toVersion(form.owner, ifRevision))
      throw new ContentError(
        'REVISION_CONFLICT',
        'the page was that of an earlier owner with this key',
      );
    const revision = await history.restore(wanted, { paths, ifRevision });
    redirect(
      call,
      `${getFormUrl(call, id)}?done=${revision === ifRevision ? 'same' : 'restored'}`,
    );
  } catch (error) {
    await sendHistory(call, form, toRefusal(call, form, error));
  }
}

/** Routes the history page, whose address is that of the form with `?history`. */
export function routeHistory(
  call: StoreCall,
  id: string | undefined,
): Promise<void> {
  const open = async (): Promise<void> => {
    await call.may('read', id).require();
    if (!(await offersHistory(call))) throw createNoRouteError();
  };
  return dispatchByMethod(call, {
    async GET() {
      await open();
      await sendHistory(call, await loadForm(call, id, getViewerZone(call)));
    },
    async POST() {
      await open();
      await restore(call, id);
    },
  });
}
