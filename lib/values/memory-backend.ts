import { Mutex } from 'async-mutex';
import { throwIfProblems } from '../../models/errors';
import type { CallOptions, ReadOptions, WriteOptions } from '../types/bag';
import { diffDraft } from '../content/history/stored-changes';
import { Draft } from '../content/write/draft';
import type { Edit } from '../content/write/edits';
import { resolveContent, type Content } from '../content/read/resolve';
import {
  ignoreWhen,
  type OwnerState,
  type VersionedState,
} from '../content/owner-state';
import type { StoredHistoryEntry } from '../sql/tables/history';
import type { BagBackend } from './bag';
import { createNoHistoryError, type HistoryLog } from './read/history';
import { toActorText } from './write/history-recorder';
import {
  checkRevision,
  buildDraft,
  type DeferredEdit,
} from './write/checked-write';

/** Keeps the content of an unsaved record or a fake bag in memory, and validates it as a stored owner's is. */
export class MemoryBackend implements BagBackend {
  /** The content, by name and spelt as text, so that it outlives a change of the fields. */
  content: Content = {};
  /** The last `actor` that a write named, for the write that saves the content. */
  actor: unknown;
  #revision = 0;
  /** The history, newest first, if one is kept. */
  #entries: StoredHistoryEntry[] | undefined;
  readonly #turns = new Mutex();

  constructor(
    readonly id: string | undefined,
    readonly storeDefaults: boolean,
    private readonly emptyState: (options: CallOptions) => Promise<OwnerState>,
  ) {}

  async #state(options: CallOptions): Promise<VersionedState> {
    const draft = new Draft(await this.emptyState(options), 'text');
    draft.assignChildren(undefined, this.content, false);
    throwIfProblems(draft.after.tree.model, draft.problems);
    return { ...draft.after, revision: this.#revision };
  }

  async read<T>(
    options: ReadOptions,
    _purpose: unknown,
    use: (state: VersionedState) => T | Promise<T>,
  ): Promise<T> {
    return use(await this.#state(options));
  }

  log({ tree }: OwnerState): HistoryLog {
    const entries = this.#entries;
    if (!entries)
      throw createNoHistoryError(
        tree.model,
        this.id === undefined ? 'save the record first' : 'pass history: true',
      );
    const between = (from: number, to: number): StoredHistoryEntry[] =>
      entries.filter(({ revision }) => revision >= from && revision <= to);
    return {
      revisions: async ({ upTo, limit }) =>
        between(0, upTo)
          .slice(0, limit)
          .map(({ revision }) => revision),
      entries: async ({ from, to }) => between(from, to),
    };
  }

  /** Records each write from now on. The fields must not change afterwards. */
  keepHistory(): void {
    this.#entries ??= [];
  }

  write(
    given: Edit | DeferredEdit,
    options: WriteOptions,
  ): Promise<VersionedState> {
    return this.#turns.runExclusive(async () => {
      const state = await this.#state(options);
      checkRevision(state, this.#revision, options);
      const actor = this.#entries
        ? toActorText(state.tree.model, options.actor)
        : null;
      const edit = 'loadEdit' in given ? await given.loadEdit(state) : given;
      const draft = await buildDraft(state, [edit], {
        as: options.as,
        storeDefaults: this.storeDefaults,
      });
      throwIfProblems(state.tree.model, draft.problems);
      this.content = resolveContent(ignoreWhen(draft.after), {
        as: 'text',
        reveal: true,
        defaults: false,
      });
      if (options.ifRevision !== undefined || draft.listChanged().length > 0) {
        this.#revision++;
        this.actor = options.actor ?? this.actor;
        this.#entries?.unshift({
          id: this.id!,
          revision: this.#revision,
          at: Date.now(),
          actor,
          changes: diffDraft(draft),
        });
      }
      return { ...draft.after, revision: this.#revision };
    });
  }

  /** Resolves once the writes that have begun are done. */
  settled(): Promise<void> {
    return this.#turns.waitForUnlock();
  }
}
