import {
  createCipheriv,
  createDecipheriv,
  createSecretKey,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { ContentError } from '../../../models/errors';
import { createError } from '../../../models/problems';
import type { EncryptionKey } from '../definition';

const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const KEY_ID = /^[\w.-]{1,64}$/;
const PREFIX = 'enc:1:';

export const isCiphertext = (value: unknown): boolean =>
  typeof value === 'string' && value.startsWith(PREFIX);

/** Where a secret belongs. A ciphertext copied anywhere else fails to open. */
export interface Binding {
  model: string;
  ownerId: string;
  typeId: number;
  path: string;
}

const toBytes = ({ model, ownerId, typeId }: Binding): Buffer =>
  Buffer.from(JSON.stringify([model, ownerId, typeId]));

function importKey({ id, key }: EncryptionKey): KeyObject {
  const bytes =
    typeof key === 'string'
      ? Buffer.from(key, key.length === 64 ? 'hex' : 'base64')
      : key;
  if (typeof id !== 'string' || !KEY_ID.test(id) || bytes?.length !== 32) {
    throw new ContentError(
      'INVALID_OPTION',
      'each entry of the option keys must be { id, key }: an id of letters, digits, ".", "_" and "-", and a key of 32 bytes, as from `openssl rand -base64 32`',
    );
  }
  return createSecretKey(bytes);
}

/** Seals texts as `enc:1:<key id>:<base64 of nonce, ciphertext and tag>`. */
export class KeyRing {
  readonly #keys: Map<string, KeyObject>;
  readonly currentId: string | undefined;

  constructor(keys: readonly EncryptionKey[] = []) {
    if (!Array.isArray(keys))
      throw new ContentError(
        'INVALID_OPTION',
        'keys must be an array of { id, key }',
      );
    this.#keys = new Map(keys.map((key) => [key?.id, importKey(key ?? {})]));
    if (this.#keys.size < keys.length)
      throw new ContentError(
        'INVALID_OPTION',
        'two entries of the option keys have the same id',
      );
    this.currentId = keys[0]?.id;
  }

  /** What every text sealed with the current key starts with. */
  get currentPrefix(): string {
    return `${PREFIX}${this.currentId}:`;
  }

  seal(text: string, binding: Binding): string {
    const key = this.#keys.get(this.currentId as string);
    if (!key)
      throw new ContentError(
        'NOT_REGISTERED',
        'is encrypted: pass keys to createContents',
        binding,
      );
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, key, nonce).setAAD(toBytes(binding));
    const sealed = Buffer.concat([
      nonce,
      cipher.update(text, 'utf8'),
      cipher.final(),
      cipher.getAuthTag(),
    ]);
    return this.currentPrefix + sealed.toString('base64');
  }

  open(text: string, binding: Binding): string {
    const unreadable = (cause: string): ContentError =>
      createError(
        'UNREADABLE_SECRET',
        {
          reason: 'unreadable',
          description: `the value of owner ${binding.ownerId} ${cause}`,
        },
        binding,
      );
    const [id, encoded] = text.slice(PREFIX.length).split(':', 2);
    if (!text.startsWith(PREFIX) || !KEY_ID.test(id) || !encoded)
      throw unreadable(
        'is not stored in encrypted form, although its field is encrypted: write it again',
      );
    const key = this.#keys.get(id);
    if (!key) throw unreadable(`needs the key "${id}": add it to keys`);
    const sealed = Buffer.from(encoded, 'base64');
    try {
      const decipher = createDecipheriv(
        CIPHER,
        key,
        sealed.subarray(0, NONCE_BYTES),
        { authTagLength: TAG_BYTES },
      );
      decipher.setAAD(toBytes(binding)).setAuthTag(sealed.subarray(-TAG_BYTES));
      return Buffer.concat([
        decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)),
        decipher.final(),
      ]).toString();
    } catch {
      throw unreadable(
        `can't be decrypted with the key "${id}": the key is wrong, or the row was altered or copied`,
      );
    }
  }
}
