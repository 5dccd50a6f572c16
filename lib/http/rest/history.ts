// The routes that read an owner's history and restore it.
import { readCount, readPageSize } from '../list/query-string';
import { readJson } from '../request/body';
import {
  HttpError,
  createNoOwnerError,
  createNoRouteError,
} from '../request/http-errors';
import { checkRouteOptions } from '../request/route-options';
import {
  buildUrl,
  dispatchByMethod,
  parseQuery,
  sendJson,
  type StoreCall,
} from '../request/store-call';
import { OwnerHistory, toPublicActor } from '../services/owner-history';
import { findOwner, requireOwner } from '../services/owners';
import { parseAddress } from './content';
import { checkPreconditions, isConditional } from './etags';
import { answerWrite, readSelection, type Address } from './read-content';

async function openHistory(
  call: StoreCall,
  id: string | undefined,
  route: 'readHistory' | 'readRevision',
): Promise<OwnerHistory> {
  await call.may('read', id).require();
  await checkRouteOptions(call, route);
  return new OwnerHistory(call, await requireOwner(call, id));
}

async function sendEntries(
  call: StoreCall,
  id: string | undefined,
): Promise<void> {
  const history = await openHistory(call, id, 'readHistory');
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
  if (!/^\d{1,15}$/.test(revision)) throw createNoRouteError();
  const history = await openHistory(call, id, 'readRevision');
  sendJson(call.res, { content: await history.at(Number(revision)) });
}

/** `/_history/:store/:id` gives entries, and `/_history/:store/:id/:revision` the content that was stored then. */
export function routeHistory(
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
  await checkRouteOptions(call, 'writeContent');
  const [, revision] = await readJson(call, 'revision');
  if (!Number.isSafeInteger(revision) || (revision as number) < 0)
    throw new HttpError(400, '"revision" must be a whole number, 0 or more.');
  const { owner, tree, fields } = await findOwner(call, id, {
    fresh: isConditional(call.req),
  });
  if (path !== undefined && tree.at(path).secret)
    throw new HttpError(
      403,
      `A secret can't be restored, because the history doesn't keep its values.`,
    );
  const read = call.may('read', id);
  const selection = await readSelection(call, read, fields, path);
  if (!owner) throw createNoOwnerError();
  const history = new OwnerHistory(call, owner);
  const written = await history.restore(revision as number, {
    paths: path === undefined ? undefined : [path],
    ifRevision: await checkPreconditions(call.req, owner),
  });
  await answerWrite(call, read, owner, selection, written);
}

/** `/_restore/:store/:id` restores the whole content, and `/_restore/:store/:id/:path` one field. */
export function routeRestore(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  const address = parseAddress(call, segments);
  return dispatchByMethod(call, { POST: () => restore(call, address) });
}
