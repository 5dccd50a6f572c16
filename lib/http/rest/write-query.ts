import { isNear } from '../../options/check-options';
import { HttpError } from '../request/http-errors';
import { parseQuery, type StoreCall } from '../request/store-call';

const meansDryRun = (key: string): boolean =>
  /^dry/i.test(key) || isNear(key, 'dryRun');

/**
 * Whether a write asks for a dry run. It refuses a parameter that seems meant to hold the write back but would
 * be ignored, because the write would then be real. Other parameters are left to the application.
 */
export function readWriteQuery(
  { req }: StoreCall,
  { hasDryRun }: { hasDryRun: boolean },
): boolean {
  const query = [...parseQuery(req)];
  if (query.some(([key]) => isNear(key, 'ifRevision')))
    throw new HttpError(
      400,
      'A revision goes in the If-Match header of a write to content, not in the query.',
    );
  const spelt = query
    .filter(([key]) => meansDryRun(key))
    .map(([key, value]) => `${key}=${value}`)
    .join('&');
  if (spelt === '' || spelt === 'dryRun=false') return false;
  if (!hasDryRun)
    throw new HttpError(400, `${req.method} has no dry run at this address.`);
  if (spelt === 'dryRun=true') return true;
  throw new HttpError(400, 'Write dryRun=true or dryRun=false.');
}
