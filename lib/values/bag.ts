// A bag's calls. Each checks its options, and then has the bag's backend read the owner's state, or apply an edit to it.
import { ContentError, type Problem } from '../../models/errors';
import { copyProblem } from '../../models/problems';
import { checkCall } from '../options/calls';
import type {
  Bag,
  Inspection,
  ReadOptions,
  ValueOptions,
  WriteOptions,
} from '../types/bag';
import type { FieldDefinitions } from '../fields/definition';
import type { Untyped } from '../fields/inferred-types';
import { describeForOwner } from '../content/describe/definitions';
import type { Draft } from '../content/write/draft';
import * as edits from '../content/write/edits';
import {
  pickResolveOptions,
  resolveContent,
  resolveOwner,
  resolvePlace,
  storesValue,
  type Content,
} from '../content/read/resolve';
import { listInheritedPaths, inspect, storesAt } from '../content/read/inspect';
import { modify } from '../content/write/modify';
import { resolvePastContent } from '../content/history/past-values';
import {
  ignoreWhen,
  type OwnerState,
  type VersionedState,
} from '../content/owner-state';

import type { Executor } from '../sql/executor';
import type { HistoryEntry, HistoryOptions } from '../types/history';
import {
  checkWholeNumber,
  readHistory,
  readPast,
  type HistoryLog,
} from './read/history';
import {
  buildDraft,
  type DeferredEdit,
  checkRevision,
} from './write/checked-write';
import type { StoredKey } from './write/references';
import { loadRestoreEdit } from './write/restore';

/** What a read needs, and whether it emits `read`. */
interface ReadPurpose {
  /** Whether the read runs validators or `enumFrom`, which may look at the owner's record. */
  checks?: boolean;
  needsRevision?: boolean;
  /** The path for the `read` event. */
  path?: string;
  /** Whether it gives no values, and so emits no `read`. */
  isSilent?: boolean;
}

/** Where a bag's content is kept: in the database, or in memory. */
export interface BagBackend {
  readonly id: string | undefined;
  readonly storeDefaults: boolean;
  read<T>(
    options: ReadOptions,
    purpose: ReadPurpose,
    use: (state: VersionedState & { generation?: number }) => T | Promise<T>,
  ): Promise<T>;
  write(
    edit: edits.Edit | DeferredEdit,
    options: WriteOptions,
  ): Promise<VersionedState>;
  /** Opens the history of the owner that was read. Inside a write, `executor` is that write's. */
  log(state: OwnerState, options: ReadOptions, executor?: Executor): HistoryLog;
  /**
   * Finds what a draft would break of `unique` and `references`. A backend that knows no other owners or records leaves
   * it out.
   */
  checkConstraints?(draft: Draft, options: ReadOptions): Promise<Problem[]>;
  /** Finds the keys that no record has, inside a write. The other records then stay until the commit. */
  findDangling?(keys: StoredKey[], executor: Executor): Promise<Problem[]>;
}

/** Resolves a state to what `snapshot()` gives. */
export function toSnapshot(
  found: VersionedState,
  options: ReadOptions & { inapplicable?: boolean; sources?: boolean },
): Awaited<ReturnType<Bag['snapshot']>> {
  const state = options.inapplicable ? ignoreWhen(found) : found;
  return {
    ...resolveOwner(state, pickResolveOptions(options)),
    revision: found.revision,
    stored: [...state.tree.byId.values()]
      .filter((node) => storesValue(node, state))
      .map(({ path }) => path),
    ...(options.sources && { inherited: listInheritedPaths(state) }),
  };
}

export class OwnerBag implements Bag {
  readonly #backend: BagBackend;

  constructor(backend: BagBackend) {
    this.#backend = backend;
  }

  /** Gives what is behind a bag, unless it is a wrapper or comes from another copy of the package. */
  static getBackend(bag: object): BagBackend | undefined {
    return #backend in bag ? bag.#backend : undefined;
  }

  get id(): string | undefined {
    return this.#backend.id;
  }

  async get(
    path: string,
    options: ReadOptions & { fallback?: unknown } = {},
  ): Promise<Untyped> {
    checkCall('bag.get', options);
    const value = await this.#backend.read(options, { path }, (state) =>
      resolvePlace(
        state.tree.getPlace(path),
        state,
        pickResolveOptions(options),
      ),
    );
    return value === undefined ? options.fallback : value;
  }

  async all(options: ReadOptions = {}): Promise<Content> {
    checkCall('bag.all', options);
    return this.#backend.read(options, {}, (state) =>
      resolveContent(state, pickResolveOptions(options)),
    );
  }

  async snapshot(
    options: ReadOptions & { inapplicable?: boolean; sources?: boolean } = {},
  ): ReturnType<Bag['snapshot']> {
    checkCall('bag.snapshot', options);
    return this.#backend.read(options, { needsRevision: true }, (state) =>
      toSnapshot(state, options),
    );
  }

  async has(path: string, options: ReadOptions = {}): Promise<boolean> {
    checkCall('bag.has', options);
    return this.#backend.read(options, { path, isSilent: true }, (state) =>
      storesAt(state.tree.getPlace(path), state),
    );
  }

  async inspect(path: string, options: ReadOptions = {}): Promise<Inspection> {
    checkCall('bag.inspect', options);
    return this.#backend.read(options, { path }, (state) =>
      inspect(state.tree.getPlace(path), state, pickResolveOptions(options)),
    );
  }

  async revision(options: ReadOptions = {}): Promise<number> {
    checkCall('bag.revision', options);
    return this.#backend.read(
      options,
      { isSilent: true, needsRevision: true },
      ({ revision }) => revision,
    );
  }

  async fields(
    options: ValueOptions & { inapplicable?: boolean } = {},
  ): Promise<FieldDefinitions> {
    checkCall('bag.fields', options);
    return this.#backend.read(
      options,
      { checks: true, isSilent: true },
      (state) =>
        describeForOwner(
          options.inapplicable ? ignoreWhen(state) : state,
          pickResolveOptions(options).as,
        ),
    );
  }

  async validate(
    patch: object,
    options: WriteOptions & edits.UpdateExtras = {},
  ): Promise<Problem[]> {
    checkCall('bag.validate', options);
    const settings = {
      as: pickResolveOptions(options).as,
      storeDefaults: this.#backend.storeDefaults,
    };
    const check = async (state: VersionedState): Promise<Problem[]> => {
      checkRevision(state, state.revision, options);
      const draft = await buildDraft(
        state,
        [edits.update(patch, options)],
        settings,
      );
      const others =
        (await this.#backend.checkConstraints?.(draft, options)) ?? [];
      return [
        ...draft.problems,
        ...others.map((problem) => copyProblem(problem, { id: undefined })),
      ];
    };
    return this.#backend.read(
      { ...options, fresh: true },
      {
        checks: true,
        isSilent: true,
        needsRevision: options.ifRevision !== undefined,
      },
      check,
    );
  }

  async set(
    path: string,
    value: unknown,
    options: WriteOptions = {},
  ): Promise<number> {
    checkCall('bag.set', options);
    return (await this.#backend.write(edits.set(path, value), options))
      .revision;
  }

  async update(
    patch: object,
    options: WriteOptions & edits.UpdateExtras = {},
  ): Promise<number> {
    checkCall('bag.update', options);
    return (await this.#backend.write(edits.update(patch, options), options))
      .revision;
  }

  async replace(content: object, options: WriteOptions = {}): Promise<number> {
    checkCall('bag.replace', options);
    return (await this.#backend.write(edits.replace(content), options))
      .revision;
  }

  async reset(
    paths?: string | readonly string[],
    options: WriteOptions = {},
  ): Promise<number> {
    checkCall('bag.reset', options);
    return (await this.#backend.write(edits.reset(paths), options)).revision;
  }

  async push(
    path: string,
    item: unknown,
    options: WriteOptions = {},
  ): Promise<number> {
    checkCall('bag.push', options);
    return (await this.#backend.write(edits.push(path, item), options))
      .revision;
  }

  async pull(
    path: string,
    item: unknown,
    options: WriteOptions = {},
  ): Promise<number> {
    checkCall('bag.pull', options);
    return (await this.#backend.write(edits.pull(path, item), options))
      .revision;
  }

  async increment(
    path: string,
    by: number | bigint | string = 1,
    options: WriteOptions = {},
  ): Promise<Untyped> {
    checkCall('bag.increment', options);
    const state = await this.#backend.write(edits.increment(path, by), options);
    return resolvePlace(state.tree.getPlace(path), state, { as: options.as });
  }

  async modify(
    change: (content: Content) => unknown,
    options: WriteOptions & Pick<ReadOptions, 'reveal' | 'skipDamaged'> = {},
  ): Promise<number> {
    checkCall('bag.modify', options);
    if (typeof change !== 'function')
      throw new ContentError('INVALID_OPTION', 'modify takes a function');
    const view = pickResolveOptions(options);
    const loadEdit = (state: OwnerState): Promise<edits.Edit> =>
      modify(state, view, change);
    return (await this.#backend.write({ loadEdit }, options)).revision;
  }

  /**
   * Reads the owner with its history. It skips the cache and the replicas, whose revision may be older than the
   * entries.
   */
  #readWithLog<T>(
    options: ReadOptions,
    use: (state: VersionedState, log: HistoryLog) => Promise<T>,
  ): Promise<T> {
    return this.#backend.read(
      { ...options, fresh: true },
      { needsRevision: true },
      (state) => use(state, this.#backend.log(state, options)),
    );
  }

  async history(options: HistoryOptions = {}): Promise<HistoryEntry[]> {
    checkCall('bag.history', options);
    const { limit, before } = options;
    if (limit !== undefined) checkWholeNumber('limit', limit);
    if (before !== undefined) checkWholeNumber('before', before);
    return this.#readWithLog(options, (state, log) =>
      readHistory(state, log, options),
    );
  }

  async at(revision: number, options: ValueOptions = {}): Promise<Content> {
    checkCall('bag.at', options);
    checkWholeNumber('the revision', revision);
    return this.#readWithLog(options, async (state, log) =>
      resolvePastContent(
        state,
        await readPast(state, log, revision),
        options.as,
      ),
    );
  }

  async restore(
    revision: number,
    options: WriteOptions & { paths?: readonly string[] } = {},
  ): Promise<number> {
    checkCall('bag.restore', options);
    checkWholeNumber('the revision', revision);
    const { paths } = options;
    const backend = this.#backend;
    const loadEdit: DeferredEdit['loadEdit'] = async (state, executor) =>
      loadRestoreEdit(
        state,
        backend.log(state, options, executor),
        { revision, paths },
        async (keys) => backend.findDangling?.(keys, executor!) ?? [],
      );
    return (await this.#backend.write({ loadEdit }, { ...options, as: 'json' }))
      .revision;
  }
}
