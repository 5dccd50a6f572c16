import { ContentError } from '../../models/errors';
import type { NamePolicy } from '../../models/names';
import { checkCall } from '../options/calls';
import { BUILT_IN_CASTS } from './codecs';
import {
  DEFAULT_LIMITS,
  type Cast,
  type Computed,
  type EncryptionKey,
  type Limits,
  type Validator,
} from './definition';
import { KeyRing } from './codecs/key-ring';

const MAX_NAME_LENGTH = 191;

export interface Registered {
  casts: Cast;
  validators: Validator;
  computed: Computed;
}

/** The options of `createContents` that definitions refer to. */
interface RegistryOptions {
  names?: NamePolicy;
  limits?: Partial<Limits>;
  keys?: readonly EncryptionKey[];
  casts?: Record<string, Cast>;
  validators?: Record<string, Validator>;
  computed?: Record<string, Computed>;
}

function parseLimits(given: Partial<Limits> = {}): Required<Limits> {
  checkCall('limits', given);
  const limits = { ...DEFAULT_LIMITS, ...given };
  if (
    !Object.values(limits).every(
      (limit) => Number.isInteger(limit) && limit > 0,
    ) ||
    limits.nameLength > MAX_NAME_LENGTH
  ) {
    throw new ContentError(
      'INVALID_OPTION',
      `limits must be whole numbers from 1, and nameLength at most ${MAX_NAME_LENGTH}`,
    );
  }
  return limits;
}

/** The application's code, keys and limits, which definitions refer to. */
export class Registry {
  readonly limits: Required<Limits>;
  readonly names: NamePolicy;
  readonly keys: KeyRing;
  readonly #registered: {
    [Group in keyof Registered]: Record<string, Registered[Group]>;
  };

  constructor({
    limits,
    names = 'lower',
    keys,
    casts = {},
    validators = {},
    computed = {},
  }: RegistryOptions = {}) {
    if (names !== 'lower' && names !== 'any')
      throw new ContentError(
        'INVALID_OPTION',
        `names must be 'lower' or 'any'`,
      );
    for (const [name, cast] of Object.entries(casts)) {
      if (
        BUILT_IN_CASTS.has(name) ||
        typeof cast?.encode !== 'function' ||
        typeof cast.decode !== 'function'
      ) {
        throw new ContentError(
          'INVALID_OPTION',
          `casts.${name} needs encode and decode, and a name that is not built in`,
        );
      }
    }
    this.limits = parseLimits(limits);
    this.names = names;
    this.keys = new KeyRing(keys);
    this.#registered = { casts, validators, computed };
  }

  find<Group extends keyof Registered>(
    group: Group,
    name: string,
    where: { model: string; path: string },
  ): Registered[Group] {
    const registered = this.#registered[group];
    if (Object.hasOwn(registered, name)) return registered[name];
    throw new ContentError(
      'NOT_REGISTERED',
      `"${name}" is not registered: pass it in the ${group} option of createContents`,
      where,
    );
  }
}
