// The route behind the picker of referenced records.
import { readPageSize, readSingle } from '../list/query-string';
import {
  createForbiddenError,
  HttpError,
  createNoOwnerError,
  createNoRouteError,
} from '../request/http-errors';
import { checkRouteOptions } from '../request/route-options';
import {
  dispatchByMethod,
  parseQuery,
  sendJson,
  type StoreCall,
} from '../request/store-call';
import { findOwner } from '../services/owners';
import { openReferencedRecords } from '../services/references';

async function search(call: StoreCall, path: string): Promise<void> {
  const query = parseQuery(call.req);
  const owner = call.bag ? undefined : readSingle(query, 'owner');
  const mayUse = async (action: 'read' | 'write'): Promise<boolean> => {
    const permission = call.may(action, owner);
    return (await permission.allows()) && permission.allows(path);
  };
  if (!(await mayUse('read')) && !(await mayUse('write')))
    throw createForbiddenError();
  await checkRouteOptions(call, 'searchReferences');
  if (call.bag && query.getAll('owner').some((id) => id !== call.bag?.id))
    throw new HttpError(
      400,
      'This address stands for one owner, so it takes no other in "owner".',
    );
  const { owner: found, fields } = await findOwner(call, owner);
  if (owner !== undefined && !found) throw createNoOwnerError();
  const field = fields.at(path);
  if (field.options.references === undefined)
    throw new HttpError(
      400,
      `The field "${path}" has no "references", so there are no records to choose from.`,
    );
  const records = await openReferencedRecords(
    call,
    field,
    owner === undefined ? [] : [owner],
  );
  if (!records) throw createForbiddenError();
  const limit = readPageSize(query, call.settings.maxPageSize);
  sendJson(
    call.res,
    await records.search(readSingle(query, 'search') ?? '', limit),
  );
}

/** `/_references/:store/:path` searches the records that a field may refer to. */
export function routeReferences(
  call: StoreCall,
  segments: string[],
): Promise<void> {
  if (segments.length !== 1) throw createNoRouteError();
  return dispatchByMethod(call, { GET: () => search(call, segments[0]) });
}
