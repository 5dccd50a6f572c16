import { createHash } from 'node:crypto';

/** Returns a short digest of a value, to tell later whether it is the same. */
export const toDigest = (value: unknown): string =>
  createHash('sha256')
    .update(JSON.stringify(value))
    .digest('base64url')
    .slice(0, 22);
