// An owner's history as one request may see and restore it. The REST API and the form's history view both use this.
// The past of a field follows the rules of its present: to see it takes `read`, and to restore it `write` as well.
import { isPlainObject } from '../../fields/json';
import { listSubtree, type FieldNode } from '../../fields/tree';
import type {
  HistoryChange,
  HistoryEntry,
  HistoryOptions,
} from '../../types/history';
import { createForbiddenError } from '../request/http-errors';
import type { Permission } from '../request/permission';
import type { StoreCall } from '../request/store-call';
import { toPrecondition, type Owner } from './owners';
import { withholdingPaths } from './write-guards';

const BATCH = 200;

const isHistoryShown = async ({ req, settings }: StoreCall): Promise<boolean> =>
  (await settings.showHistory(req)) === true;

/** Whether the store keeps a history, and the application shows it to this request. */
export const offersHistory = async (call: StoreCall): Promise<boolean> =>
  (await isHistoryShown(call)) && call.store.keepsHistory();

async function requireHistory(call: StoreCall): Promise<void> {
  if (!(await isHistoryShown(call))) throw createForbiddenError();
}

const isName = (value: unknown): boolean =>
  typeof value === 'string' || typeof value === 'number';

/** Reduces an actor to what a reader may see. An object may be a whole user, so only its `name`, `model` and `id` are given. */
export function toPublicActor(actor: unknown): unknown {
  if (!isPlainObject(actor)) return isName(actor) ? actor : null;
  const keys = ['name', 'model', 'id'].filter((key) => isName(actor[key]));
  return Object.fromEntries(keys.map((key) => [key, actor[key]]));
}

/**
 * One owner's history. The route must already have checked that the caller may read the owner.
 *
 * It goes by the fields as they are defined. What an owner stores in a field that only inherits a secret is no secret,
 * so the history keeps it.
 */
export class OwnerHistory {
  readonly #read: Permission;
  readonly #write: Permission;
  readonly #manage: Permission;

  constructor(
    private readonly call: StoreCall,
    private readonly owner: Owner,
  ) {
    this.#read = call.may('read', owner.id);
    this.#write = call.may('write', owner.id);
    this.#manage = call.may('manage');
  }

  async #isVisible({ path }: HistoryChange): Promise<boolean> {
    const field = this.owner.tree.byPath.get(path);
    if (!field || !(await this.#read.allows(path))) return false;
    // Whether a write changed a secret would confirm its writer's guess. A manager could reveal it anyway.
    return (
      !field.secret ||
      !(await this.#write.allows(path)) ||
      this.#manage.allows(path)
    );
  }

  /**
   * Loads the newest entries, with only the changes that the caller may see. An entry with none of those is left out.
   * `next` is the `before` of the next page, if there is one.
   */
  async page({
    limit,
    before,
    as = 'json',
  }: Pick<HistoryOptions, 'before' | 'as'> & { limit: number }): Promise<{
    entries: HistoryEntry[];
    next: number | undefined;
  }> {
    await requireHistory(this.call);
    const entries: HistoryEntry[] = [];
    for (let size = limit + 1; ; size = BATCH) {
      const found = await this.owner.bag.history({ limit: size, before, as });
      for (const entry of found) {
        const changes = [];
        for (const change of entry.changes)
          if (await this.#isVisible(change)) changes.push(change);
        if (changes.length === 0) continue;
        if (entries.length === limit)
          return { entries, next: entries[limit - 1].revision };
        entries.push({ ...entry, changes });
      }
      if (found.length < size) return { entries, next: undefined };
      before = found[size - 1].revision;
    }
  }

  /** Loads what the caller may read of the content that was stored at a revision. */
  async at(revision: number): Promise<unknown> {
    await requireHistory(this.call);
    const content = await this.owner.bag.at(revision, { as: 'json' });
    return this.#read.redact(this.owner.tree, content);
  }

  /** Lists the fields that a restore may change. It leaves secrets alone. */
  #listAffected(fields: FieldNode[]): FieldNode[] {
    return fields.flatMap(listSubtree).filter(({ secret }) => !secret);
  }

  /** The paths that the caller can restore: all that are not locked, and that it may both read and write. */
  async listRestorablePaths(): Promise<string[]> {
    if (!(await this.#write.allows())) return [];
    const paths = [];
    for (const field of this.#listAffected(this.owner.tree.roots)) {
      const affected = this.#listAffected([field]);
      if (
        !affected.some(({ locked }) => locked) &&
        (await this.#read.allowsAll(affected)) &&
        (await this.#write.allowsAll(affected))
      )
        paths.push(field.path);
    }
    return paths;
  }

  /**
   * Restores the paths, or the whole content, and resolves to the new revision. Like a replace, it is refused when it
   * could affect a refused field, whatever is stored there.
   */
  async restore(
    revision: number,
    { paths, ifRevision }: { paths?: string[]; ifRevision?: number },
  ): Promise<number> {
    await requireHistory(this.call);
    const { req, settings } = this.call;
    for (const permission of [this.#read, this.#write])
      for (const path of [undefined, ...(paths ?? [])])
        await permission.require(path);
    const fields =
      paths?.map((path) => this.owner.tree.at(path)) ?? this.owner.tree.roots;
    for (const permission of [this.#read, this.#write])
      await permission.requireAll(this.#listAffected(fields));
    const write = this.owner.bag.restore(revision, {
      paths: fields.map(({ path }) => path),
      ...toPrecondition(this.owner, ifRevision),
      actor: settings.actor(req),
    });
    return withholdingPaths(this.call, this.owner, write);
  }
}
