import { ContentError } from '../../../models/errors';
import type { ContentEvents } from '../../types/events';

type Name = keyof ContentEvents;
type Listener<Event extends Name> = (payload: ContentEvents[Event]) => unknown;

/**
 * The listeners of one engine. Unlike an EventEmitter's, they may be async, and their errors go to the `error` event.
 */
export class Events {
  readonly #listeners: { [Event in Name]: Set<Listener<Event>> } = {
    beforeWrite: new Set(),
    afterWrite: new Set(),
    read: new Set(),
    fieldsChanged: new Set(),
    error: new Set(),
  };

  on<Event extends Name>(event: Event, listener: Listener<Event>): () => void {
    if (
      !Object.hasOwn(this.#listeners, event) ||
      typeof listener !== 'function'
    ) {
      throw new ContentError(
        'INVALID_OPTION',
        `on() takes a function and one of ${Object.keys(this.#listeners).join(', ')}`,
      );
    }
    this.#listeners[event].add(listener);
    return () => void this.#listeners[event].delete(listener);
  }

  has(event: Name): boolean {
    return this.#listeners[event].size > 0;
  }

  /** Runs the `beforeWrite` listeners. One that throws cancels the write. */
  async emitBeforeWrite(payload: ContentEvents['beforeWrite']): Promise<void> {
    for (const listener of this.#listeners.beforeWrite) await listener(payload);
  }

  /** Runs an event's listeners. One that throws is reported, and doesn't fail the call. */
  async emit<Event extends Name>(
    event: Event,
    payload: ContentEvents[Event],
  ): Promise<void> {
    for (const listener of this.#listeners[event]) {
      try {
        await listener(payload);
      } catch (error) {
        if (event === 'error') warn(error);
        else this.report(error);
      }
    }
  }

  report(error: unknown): void {
    if (this.has('error')) void this.emit('error', error);
    else warn(error);
  }
}

function warn(error: unknown): void {
  process.emitWarning(
    error instanceof Error ? error.message : String(error),
    'SequelizeContentsWarning',
  );
}
