import { queryOf } from '../call';
import type { Call } from '../call';
import { HttpError } from '../problems';

/** Whether a parameter has the letters of `name` in any case and order, with one more or fewer at most. */
function resembles(key: string, name: string): boolean {
  const left = [...key.toLowerCase().replace(/[^a-z]/g, '')];
  const missing = [...name].filter((letter) => {
    const index = left.indexOf(letter);
    if (index >= 0) left.splice(index, 1);
    return index < 0;
  });
  return missing.length <= 1 && left.length <= 1;
}

const meansDryRun = (key: string): boolean =>
  /^\W*dry|dry.?run/i.test(key) || resembles(key, 'dryrun');

const meansRevision = (key: string): boolean =>
  resembles(key, 'ifrevision') || /^(revision|if.?match)$/i.test(key);

/**
 * Whether a write asks for a dry run. It refuses a parameter that seems meant to hold the write back but would
 * be ignored, because the write would then be real. Other parameters are left to the application.
 */
export function readWriteQuery(
  { req }: Call,
  { hasDryRun }: { hasDryRun: boolean },
): boolean {
  const query = [...queryOf(req)];
  if (query.some(([key]) => meansRevision(key)))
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
