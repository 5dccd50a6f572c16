// The ETag of an owner's content, and the preconditions that compare with it.
import type { Request } from 'express';
import type { OpenedOwner } from '../../api/open';
import { createConflictError, HttpError } from '../request/http-errors';
import { toVersion, type Owner } from '../services/owners';

export const toEtag = (owner: OpenedOwner, revision: number): string =>
  `"${toVersion(owner, revision)}"`;

/** Reads the ETags in a header. `*` is given as the only one. */
function readTags(req: Request, header: string): string[] | undefined {
  const text = req.get(header)?.trim();
  const tags = text?.split(',').map((tag) => tag.trim());
  if (text === '*' || (tags ?? []).every((tag) => /^(W\/)?"[^"]*"$/.test(tag)))
    return tags;
  throw new HttpError(400, `${header} takes an ETag with its quotes: "3".`);
}

/** Refuses with 412 unless `If-Match` is absent, is `*`, or has this ETag. */
export function checkIfMatch(req: Request, etag: string): void {
  const tags = readTags(req, 'If-Match') ?? ['*'];
  if (!tags.includes('*') && !tags.includes(etag)) throw createConflictError();
}

function checkIfNoneMatch(req: Request, etag: string): void {
  const tags = readTags(req, 'If-None-Match') ?? [];
  if (tags.includes('*'))
    throw new HttpError(
      412,
      'An owner always has content, so If-None-Match: * never holds. To write only if nobody has since you read, send the ETag in If-Match.',
    );
  if (tags.includes(etag) || tags.includes(`W/${etag}`))
    throw new HttpError(
      412,
      'The content has an ETag that If-None-Match names.',
    );
}

/** Whether a write depends on the owner's ETag. The owner must then be opened with `fresh`. */
export const isConditional = (req: Request): boolean =>
  (req.get('If-Match')?.trim() ?? '*') !== '*' ||
  req.get('If-None-Match') !== undefined;

/** Checks the preconditions of a write. If it has any, this gives the revision that the owner must still be at when it is written. */
export async function checkPreconditions(
  req: Request,
  owner: Owner,
): Promise<number | undefined> {
  if (!isConditional(req)) return undefined;
  const revision = await owner.bag.revision({ fresh: true });
  checkIfMatch(req, toEtag(owner, revision));
  checkIfNoneMatch(req, toEtag(owner, revision));
  return revision;
}
