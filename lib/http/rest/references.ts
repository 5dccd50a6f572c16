import { byMethod, queryOf, sendJson } from '../call';
import type { Call } from '../call';
import { pageSizeIn, singleIn } from '../list-query';
import { findOwner } from '../owners';
import { forbidden, HttpError, noOwner, noRoute } from '../problems';
import { referencedRecords } from '../references';

async function search(call: Call, path: string): Promise<void> {
  const query = queryOf(call.req);
  const owner = call.bag ? undefined : singleIn(query, 'owner');
  const mayUse = async (action: 'read' | 'write'): Promise<boolean> => {
    const permission = call.may(action, owner);
    return (await permission.allows()) && permission.allows(path);
  };
  if (!(await mayUse('read')) && !(await mayUse('write'))) throw forbidden();
  const { bag, fields } = await findOwner(call, owner, 'json');
  if (owner !== undefined && !bag) throw noOwner();
  const field = fields.at(path);
  if (field.options.references === undefined)
    throw new HttpError(
      400,
      `The field "${path}" has no "references", so there are no records to choose from.`,
    );
  const records = await referencedRecords(
    call,
    field,
    owner === undefined ? [] : [owner],
  );
  if (!records) throw forbidden();
  const limit = pageSizeIn(query, call.settings.maxPageSize);
  sendJson(
    call.res,
    await records.search(singleIn(query, 'search') ?? '', limit),
  );
}

/** `/_references/:store/:path` searches the records that a field may refer to. */
export function referenceRoutes(call: Call, segments: string[]): Promise<void> {
  if (segments.length !== 1) throw noRoute();
  return byMethod(call, { GET: () => search(call, segments[0]) });
}
