import type { Request } from 'express';
import type { ContentBag } from '../../types/store';
import { conflict, HttpError } from '../request/http-errors';

export const toEtag = (revision: number): string => `"${revision}"`;

/** The revision that `If-Match` demands, if it demands one. */
export async function demandedRevision(
  req: Request,
  bag: ContentBag,
): Promise<number | undefined> {
  const header = req.get('If-Match')?.trim();
  if (header === undefined || header === '*') return undefined;
  const tags = header.split(',').map((tag) => tag.trim());
  if (!tags.every((tag) => /^(W\/)?"[^"]*"$/.test(tag)))
    throw new HttpError(400, 'If-Match takes an ETag with its quotes: "3".');
  const revision = await bag.revision({ fresh: true });
  if (!tags.includes(toEtag(revision))) throw conflict();
  return revision;
}
