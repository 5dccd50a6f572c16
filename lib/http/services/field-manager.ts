// Reads and edits a store's fields for one request.
import { isEqual, once } from 'lodash';
import {
  ContentValidationError,
  throwIfProblems,
} from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { loadTree } from '../../api/open';
import type {
  FieldDefinition,
  FieldDefinitions,
  Spelling,
} from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import {
  isGroup,
  isWithin,
  joinPath,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import type { CallOptions } from '../../types/bag';
import type { FieldOrigin } from '../../types/field-origin';
import type {
  ChangeOptions,
  ChangeReport,
  DropReport,
} from '../../types/store';
import { hasCode, HttpError } from '../request/http-errors';
import type { Permission } from '../request/permission';
import type { StoreCall } from '../request/store-call';
import {
  buildSubfieldReorder,
  getOwnDefinition,
  withSecretDefaults,
  wrapInParents,
} from './field-definitions';
import { mayOfferReference } from './references';
import { findUnusableProblems } from './unusable-fields';

// Each field that a request names is a question to `authorize`, asked before the store can apply its own limit.
const MAX_NAMED = 10_000;

/** The refusal of an edit whose field was changed after this request had read it. */
export class FieldChanged extends HttpError {
  constructor() {
    super(409, 'The field has just been changed by someone else. Try again.');
  }
}

/** How a field is changed. */
export interface Change extends Pick<ChangeOptions, 'dryRun' | 'convert'> {
  /** Refuse if the definition is no longer the one that this manager read. */
  ifUnchanged?: boolean;
  /** New values of choices by their old ones. Each `when` that names the field follows them. */
  renamed?: ReadonlyMap<unknown, unknown>;
}

/** Tells whether an edit affects a field. */
type AffectedTest = (origin: FieldOrigin) => boolean;

const within =
  (path: string): AffectedTest =>
  (origin) =>
    isWithin(origin.path, path);

/**
 * The store's calls on fields, each behind the `manage` action. The API and the editor share it.
 *
 * `authorize` is asked before an edit's transaction begins, because it may need a connection of its own. Inside the
 * transaction, the edit makes sure that it still affects only the fields that were asked about.
 */
export class FieldManager {
  private constructor(
    private readonly call: StoreCall,
    readonly permission: Permission,
    readonly fields: Tree,
    private readonly as: Spelling,
  ) {}

  /** Where the fields come from. On a store that spans tenants, it has every tenant's. */
  readonly origins = once(() => this.call.store.origins());

  /** Refuses unless the caller may manage `path`, or the fields as a whole. */
  static async open(
    call: StoreCall,
    as: Spelling,
    path?: string,
  ): Promise<FieldManager> {
    const permission = call.may('manage');
    await permission.require(path);
    const fields = await loadTree(call.store, { as });
    return new FieldManager(call, permission, fields, as);
  }

  /** The definitions that the caller may see. */
  async describe(nodes: FieldNode[]): Promise<FieldDefinitions> {
    const described: FieldDefinitions = {};
    for (const node of await this.permission.filter(nodes)) {
      const { default: value, ...definition } = node.definition;
      described[node.name] = {
        ...definition,
        ...(!node.secret && { default: value }),
        ...(isGroup(node) && {
          children: await this.describe(node.children),
        }),
      };
    }
    return described;
  }

  /** The field at a path, which may be inside a list or a map. */
  find(path: string): FieldNode {
    return this.fields.findDefined(path) ?? this.fields.at(path);
  }

  /** Finds a field, and requires permission for every field that an edit of it affects. By default those are the ones in it. */
  async #authorize(
    path: string,
    isAffected = within(path),
  ): Promise<FieldNode> {
    await this.permission.require(path);
    const node = this.find(path);
    for (const origin of (await this.origins()).filter(isAffected))
      await this.permission.require(origin.path);
    return node;
  }

  /** Runs an edit with the fields locked, unless it would now affect one that wasn't authorized. */
  async #editLocked<T>(
    isAffected: AffectedTest,
    edit: (origins: FieldOrigin[]) => Promise<T>,
  ): Promise<T> {
    const { store } = this.call;
    const authorized = new Set(
      (await this.origins()).filter(isAffected).map(({ path }) => path),
    );
    return store.editFields(async () => {
      const origins = await store.origins();
      if (
        origins.some((each) => isAffected(each) && !authorized.has(each.path))
      )
        throw new FieldChanged();
      return edit(origins);
    });
  }

  #loadLatest(store = this.call.store): Promise<Tree> {
    return loadTree(store, { as: this.as });
  }

  async #requireNamed(path: string, field: unknown): Promise<void> {
    const named: [string, unknown][] = [[path, field]];
    for (const [each, definition] of named) {
      await this.permission.require(each);
      if (!isPlainObject(definition) || !isPlainObject(definition.children))
        continue;
      for (const [name, child] of Object.entries(definition.children))
        named.push([joinPath(each, name), child]);
      if (named.length > MAX_NAMED)
        throw new HttpError(
          413,
          `One request defines at most ${MAX_NAMED} fields.`,
        );
    }
  }

  /**
   * Turns an unregistered name, a bad option or a feature that needs a migration into a validation error. Here the
   * client's definition caused it, and not the application's code.
   */
  async #blameDefinition<T>(path: string, work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (!hasCode(error, 'NOT_REGISTERED', 'INVALID_OPTION', 'NOT_MIGRATED'))
        throw error;

      throw new ContentValidationError(this.call.store.name, [
        createProblem(
          path,
          { reason: 'custom', message: (error as Error).message },
          'INVALID_FIELD',
        ),
      ]);
    }
  }

  /** The options of each call that changes fields. */
  #options(): CallOptions & { actor: unknown } {
    return { actor: this.call.settings.actor(this.call.req) };
  }

  #refuseUnusable(path: string, field: FieldDefinition): void {
    const { name, canEncrypt } = this.call.store;
    const mayReferTo = (model: string): boolean =>
      mayOfferReference(this.call, model);
    throwIfProblems(
      name,
      findUnusableProblems(
        { fields: this.fields, canEncrypt, mayReferTo },
        path,
        field,
      ),
    );
  }

  async add(path: string, field: FieldDefinition): Promise<void> {
    await this.#requireNamed(path, field);
    const { store } = this.call;
    const options = { ...this.#options(), as: this.as };
    const work = store.editFields(async () => {
      const fields = await this.#loadLatest();
      if (fields.findDefined(path))
        throw new HttpError(409, `There is a field "${path}" already.`);
      this.#refuseUnusable(path, field);
      await store.define(wrapInParents(fields, path, field), options);
    });
    await this.#blameDefinition(path, work);
  }

  async change(
    path: string,
    field: FieldDefinition,
    { dryRun, convert, ifUnchanged, renamed = new Map() }: Change = {},
  ): Promise<ChangeReport> {
    const follows: AffectedTest = ({ dependsOn }) =>
      renamed.size > 0 && dependsOn.includes(path);
    const isAffected: AffectedTest = (origin) =>
      within(path)(origin) || follows(origin);
    const node = await this.#authorize(path, isAffected);
    await this.#requireNamed(path, field);
    this.#refuseUnusable(path, field);
    const options = { ...this.#options(), as: this.as, dryRun, convert };
    const change = (from: FieldNode): Promise<ChangeReport> =>
      this.call.store.change(path, withSecretDefaults(from, field), options);
    const apply = async (origins: FieldOrigin[]): Promise<ChangeReport> => {
      const latest = (await this.#loadLatest()).findDefined(path);
      if (
        ifUnchanged &&
        !(latest && isEqual(getOwnDefinition(latest), getOwnDefinition(node)))
      )
        throw new FieldChanged();
      const report = await change(latest ?? node);
      // The store has had the conditions follow the records. That leaves a renamed choice whose records went elsewhere.
      const choices = new Set([field.rules?.enum].flat());
      const left = new Map([...renamed].filter(([old]) => !choices.has(old)));
      for (const dependent of origins.filter(follows))
        await this.#followChoices(dependent, path, left);
      return report;
    };
    const work = dryRun ? change(node) : this.#editLocked(isAffected, apply);
    return this.#blameDefinition(path, work);
  }

  /** Updates a field's `when` to the new values of its controlling field's choices. */
  async #followChoices(
    { path, tenant }: FieldOrigin,
    controllingPath: string,
    renamed: ReadonlyMap<unknown, unknown>,
  ): Promise<void> {
    const store = tenant ? this.call.store.tenant(tenant) : this.call.store;
    const { definition } = (await this.#loadLatest(store)).at(path);
    const old = definition.when?.[controllingPath];
    const follow = (value: unknown): unknown => renamed.get(value) ?? value;
    const values = Array.isArray(old)
      ? [...new Set(old.map(follow))]
      : follow(old);
    if (isEqual(values, old)) return;
    const when = { ...definition.when, [controllingPath]: values };
    await store.change(path, { ...definition, when } as FieldDefinition, {
      ...this.#options(),
      as: this.as,
    });
  }

  async rename(path: string, newPath: string): Promise<void> {
    await this.#authorize(path);
    for (const origin of (await this.origins()).filter(within(path)))
      await this.permission.require(newPath + origin.path.slice(path.length));
    const options = this.#options();
    await this.#editLocked(within(path), () =>
      this.call.store.rename(path, newPath, options),
    );
  }

  async setLocked(path: string, locked: boolean): Promise<void> {
    const { jsonField } = await this.#authorize(path);
    if (jsonField)
      throw new HttpError(
        404,
        `"${path}" is inside "${jsonField.path}", which can be locked only as a whole.`,
        'UNKNOWN_PATH',
      );
    const options = this.#options();
    await this.#editLocked(within(path), () =>
      this.call.store[locked ? 'lock' : 'unlock'](path, options),
    );
  }

  async reorder(paths: string[]): Promise<void> {
    if (paths.length > MAX_NAMED)
      throw new HttpError(
        413,
        `One request reorders at most ${MAX_NAMED} fields.`,
      );
    for (const path of paths) await this.permission.require(path);
    const { store } = this.call;
    const options = { ...this.#options(), as: this.as };
    const work = this.fields.findDefined(paths[0])?.jsonField
      ? store.editFields(async () => {
          const [path, field] = buildSubfieldReorder(
            await this.#loadLatest(),
            paths,
          );
          await store.change(path, field, options);
        })
      : store.reorder(paths, options);
    await this.#blameDefinition(paths[0], work);
  }

  async drop(path: string, dryRun: boolean): Promise<DropReport> {
    await this.#authorize(path);
    const options = { ...this.#options(), dryRun };
    const drop = (): Promise<DropReport> => this.call.store.drop(path, options);
    return dryRun ? drop() : this.#editLocked(within(path), drop);
  }
}
