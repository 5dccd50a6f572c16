import { Mutex } from 'async-mutex';
import { refuse } from '../../models/errors';
import type { CallOptions, ReadOptions, WriteOptions } from '../types/bag';
import { draftChanges } from '../content/changes';
import { Draft } from '../content/draft';
import type { Edit } from '../content/edits';
import { fold, type Content } from '../content/fold';
import { ignoringWhen, type State, type Versioned } from '../content/state';
import type { StoredEntry } from '../sql/history-rows';
import type { BagSource } from './bag';
import { noHistory, type EntryLog } from './history';
import { actorText } from './recorder';
import { checkRevision, draftOf, type DeferredEdit } from './write';
import { refuseSafeguards } from '../fields/call-options';

/** Content that is in no database, checked the same way: an unsaved owner's, or a fake's. */
export class MemorySource implements BagSource {
  /** In its `text` spelling, by name, so that it outlives a change of types. */
  content: Content = {};
  /** The last `actor` that a write named, for the write that saves the content. */
  actor: unknown;
  #revision = 0;
  /** The history, newest first, if one is kept. */
  #entries: StoredEntry[] | undefined;
  readonly #turns = new Mutex();

  constructor(
    readonly id: string | undefined,
    readonly storeDefaults: boolean,
    private readonly emptyState: (options: CallOptions) => Promise<State>,
  ) {}

  async #state(options: CallOptions): Promise<Versioned> {
    const draft = new Draft(await this.emptyState(options), 'text');
    draft.assignChildren(undefined, this.content, false);
    refuse(draft.after.tree.model, draft.problems);
    return { ...draft.after, revision: this.#revision };
  }

  async read<T>(
    options: ReadOptions,
    _purpose: unknown,
    use: (state: Versioned) => T | Promise<T>,
  ): Promise<T> {
    return use(await this.#state(options));
  }

  log({ tree }: State): EntryLog {
    const entries = this.#entries;
    if (!entries)
      throw noHistory(
        tree.model,
        this.id === undefined ? 'save the record first' : 'pass history: true',
      );
    const between = (from: number, to: number): StoredEntry[] =>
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

  write(given: Edit | DeferredEdit, options: WriteOptions): Promise<Versioned> {
    return this.#turns.runExclusive(async () => {
      refuseSafeguards('a write', options, 'dryRun', 'filter');
      const state = await this.#state(options);
      checkRevision(state, this.#revision, options);
      const actor = this.#entries
        ? actorText(state.tree.model, options.actor)
        : null;
      const edit = 'editFor' in given ? await given.editFor(state) : given;
      const draft = await draftOf(state, [edit], {
        as: options.as,
        storeDefaults: this.storeDefaults,
      });
      refuse(state.tree.model, draft.problems);
      this.content = fold(ignoringWhen(draft.after), {
        as: 'text',
        reveal: true,
        defaults: false,
      });
      if (options.ifRevision !== undefined || draft.changed().length > 0) {
        this.#revision++;
        this.actor = options.actor ?? this.actor;
        this.#entries?.unshift({
          id: this.id!,
          revision: this.#revision,
          at: Date.now(),
          actor,
          changes: draftChanges(draft),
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
