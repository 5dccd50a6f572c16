import { Mutex } from 'async-mutex';
import { refuse } from '../../models/errors';
import type { CallOptions, ReadOptions, WriteOptions } from '../types/bag';
import { Draft } from '../content/draft';
import type { Edit } from '../content/edits';
import { fold, type Content } from '../content/fold';
import { ignoringWhen, type State } from '../content/state';
import type { BagSource, Versioned } from './bag';
import { checkRevision, draftOf } from './write';

/** Content that is in no database, checked the same way: an unsaved owner's, or a fake's. */
export class MemorySource implements BagSource {
  /** In its `text` spelling, by name, so that it outlives a change of types. */
  content: Content = {};
  #revision = 0;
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

  write(edit: Edit, options: WriteOptions): Promise<Versioned> {
    return this.#turns.runExclusive(async () => {
      const state = await this.#state(options);
      checkRevision(state, this.#revision, options);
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
      if (options.ifRevision !== undefined || draft.changed().length > 0)
        this.#revision++;
      return { ...draft.after, revision: this.#revision };
    });
  }

  /** Resolves once the writes that have begun are done. */
  settled(): Promise<void> {
    return this.#turns.waitForUnlock();
  }
}
