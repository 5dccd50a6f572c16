import { readJson } from '../request/body';
import {
  dispatchByMethod,
  parseQuery,
  sendJson,
  buildUrl,
} from '../request/store-call';
import type { StoreCall } from '../request/store-call';
import { OwnerHistory, toPublicActor } from '../services/owner-history';
import { readCount, readPageSize } from '../list/query-string';
import { declaredFields, findOwner } from '../services/owners';
import { HttpError, noOwner, noRoute } from '../request/http-errors';
import { parseAddress, answerWrite } from './content';
import type { Address } from './content';
import { demandedRevision } from './revisions';
import { readWriteQuery } from './write-query';

async function openHistory(
  call: StoreCall,
  id: string | undefined,
): Promise<OwnerHistory> {
  await call.may('read', id).require();
  const { bag, fields } = await findOwner(call, id, 'json');
  if (!bag) throw noOwner();
  return OwnerHistory.open(call, { id, bag, fields });
}

async function sendEntries(
  call: StoreCall,
  id: string | undefined,
): Promise<void> {
  const history = await openHistory(call, id);
  const query = parseQuery(call.req);
  const { entries, next } = await history.page({
    limit: readPageSize(query, call.settings.maxPageSize),
    before: readCount(query, 'before', 1),
  });
  query.set('before', String(next));
  const url = `${buildUrl(call, '_history', call.name, id)}?${query}`;
  const items = entries.map((entry) => ({
    ...entry,
    actor: toPublicActor(entry.actor),
  }));
  sendJson(call.res, { items, next: next === undefined ? null : url });
}

async function sendPast(
  call: StoreCall,
  id: string | undefined,
  revision: string,
): Promise<void> {
  if (!/^\d{1,15}$/.test(revision)) throw noRoute();
  const history = await openHistory(call, id);
  sendJson(call.res, { content: await history.at(Number(revision)) });
}

/** `/_history/:store/:id` gives entries, and `/_history/:store/:id/:revision` the content that was stored then. */
export function historyRoutes(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  const { id, path: revision } = parseAddress(call, segments);
  return dispatchByMethod(call, {
    GET: () =>
      revision === undefined
        ? sendEntries(call, id)
        : sendPast(call, id, revision),
  });
}

async function restore(call: StoreCall, { id, path }: Address): Promise<void> {
  for (const action of ['write', 'read'] as const)
    for (const each of new Set([undefined, path]))
      await call.may(action, id).require(each);
  readWriteQuery(call, { hasDryRun: false });
  const [, revision] = await readJson(call, 'revision');
  if (!Number.isSafeInteger(revision) || (revision as number) < 0)
    throw new HttpError(400, '"revision" must be a whole number, 0 or more.');
  const { bag, fields } = await findOwner(call, id, 'json');
  if (
    path !== undefined &&
    (await declaredFields(call, { bag, fields })).at(path).secret
  )
    throw new HttpError(
      403,
      `A secret can't be restored, because the history doesn't keep its values.`,
    );
  if (!bag) throw noOwner();
  const history = await OwnerHistory.open(call, { id, bag, fields });
  const written = await history.restore(revision as number, {
    paths: path === undefined ? undefined : [path],
    ifRevision: await demandedRevision(call.req, bag),
  });
  await answerWrite(call, call.may('read', id), { bag, fields }, path, written);
}

/** `/_restore/:store/:id` restores the whole content, and `/_restore/:store/:id/:path` one field. */
export function restoreRoutes(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  const address = parseAddress(call, segments);
  return dispatchByMethod(call, { POST: () => restore(call, address) });
}
