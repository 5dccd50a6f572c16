import { refuse } from '../../models/errors';
import { ContentValidationError } from '../index';
import type {
  CallOptions,
  ChangeReport,
  DropReport,
  Field,
  FieldDefinition,
  FieldDefinitions,
  Spelling,
} from '../index';
import type { Call } from './call';
import {
  isGroup,
  joinPath,
  subtree,
  Tree,
  type FieldNode,
} from '../fields/tree';
import { isRecord } from '../fields/json';
import type { Permission } from './permission';
import { HttpError, hasCode } from './problems';
import { unusableProblems } from './unusable-field';

// Each field that a request names is a question to `authorize`, asked before the store can apply its own limit.
const MAX_NAMED = 10_000;

/**
 * Adds the stored defaults of secret fields to a definition. The client never saw them, so leaving one out doesn't
 * remove it.
 */
function withSecretDefaults(
  node: FieldNode,
  field: FieldDefinition,
): FieldDefinition {
  const keep = (child: Field, name: string): Field => {
    const old = node.children.find((each) => each.name === name);
    return old && typeof child === 'object' && isRecord(child)
      ? withSecretDefaults(old, child)
      : child;
  };
  return {
    ...(node.secret && { default: node.definition.default }),
    ...field,
    ...(isRecord(field.children) && {
      children: Object.fromEntries(
        Object.entries(field.children).map(([name, child]) => [
          name,
          keep(child, name),
        ]),
      ),
    }),
  };
}

/** The store's calls on fields, each behind the `manage` action. The API and the editor share it. */
export class FieldManager {
  private constructor(
    private readonly call: Call,
    readonly permission: Permission,
    readonly fields: Tree,
    private readonly as: Spelling,
  ) {}

  /** Refuses unless the caller may manage `path`, or the fields as a whole. */
  static async open(
    call: Call,
    as: Spelling,
    path?: string,
  ): Promise<FieldManager> {
    const permission = call.may('manage');
    await permission.require(path);
    const fields = Tree.of(await call.store.fields({ as }));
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
    return this.fields.definedAt(path) ?? this.fields.at(path);
  }

  /** Finds a field, and requires permission for it and all that is in it, because a change reaches its children too. */
  async #claim(path: string): Promise<FieldNode> {
    await this.permission.require(path);
    const node = this.find(path);
    await this.permission.requireAll(subtree(node));
    return node;
  }

  async #requireNamed(path: string, field: unknown): Promise<void> {
    const named: [string, unknown][] = [[path, field]];
    for (const [each, definition] of named) {
      await this.permission.require(each);
      if (!isRecord(definition) || !isRecord(definition.children)) continue;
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
   * Turns an unregistered name or a bad option into a validation error, because here the client's definition caused
   * it.
   */
  async #defining<T>(path: string, work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      if (!hasCode(error, 'NOT_REGISTERED', 'INVALID_OPTION')) throw error;
      const { message } = error as Error;
      throw new ContentValidationError(this.call.store.name, [
        { code: 'INVALID_FIELD', path, message },
      ]);
    }
  }

  /** The options of each call that changes fields. */
  #options(): CallOptions & { actor: unknown } {
    return { actor: this.call.settings.actor(this.call.req) };
  }

  #refuseUnusable(path: string, field: FieldDefinition): void {
    const { name, canEncrypt } = this.call.store;
    refuse(
      name,
      unusableProblems({ fields: this.fields, canEncrypt }, path, field),
    );
  }

  async add(path: string, field: FieldDefinition): Promise<void> {
    await this.#requireNamed(path, field);
    if (this.fields.definedAt(path))
      throw new HttpError(409, `There is a field "${path}" already.`);
    this.#refuseUnusable(path, field);
    const dot = path.lastIndexOf('.');
    let definitions = { [path.slice(dot + 1)]: field };
    let parent = dot < 0 ? undefined : this.find(path.slice(0, dot));
    if (parent?.item) parent = parent.item;
    // The new field is wrapped in its parents. `define` leaves a parent as it is when it has only a format and
    // children.
    for (; parent; parent = parent.parent) {
      const { name, definition, item, format } = parent;
      definitions = {
        [name]: item
          ? {
              ...definition,
              [format === 'map' ? 'values' : 'items']: definitions[item.name],
            }
          : { format: definition.format, children: definitions },
      };
    }
    const { store } = this.call;
    await this.#defining(
      path,
      store.define(definitions, { ...this.#options(), as: this.as }),
    );
  }

  async change(
    path: string,
    field: FieldDefinition,
    dryRun: boolean,
  ): Promise<ChangeReport> {
    const node = await this.#claim(path);
    await this.#requireNamed(path, field);
    this.#refuseUnusable(path, field);
    const whole = withSecretDefaults(node, field);
    const work = this.call.store.change(path, whole, {
      ...this.#options(),
      as: this.as,
      dryRun,
    });
    return this.#defining(path, work);
  }

  async rename(path: string, newPath: string): Promise<void> {
    for (const node of subtree(await this.#claim(path)))
      await this.permission.require(newPath + node.path.slice(path.length));
    await this.call.store.rename(path, newPath, this.#options());
  }

  async setLocked(path: string, locked: boolean): Promise<void> {
    await this.#claim(path);
    await this.call.store[locked ? 'lock' : 'unlock'](path, this.#options());
  }

  async reorder(paths: string[]): Promise<void> {
    for (const path of paths) await this.permission.require(path);
    await this.#defining(
      paths[0],
      this.call.store.reorder(paths, this.#options()),
    );
  }

  async drop(path: string, dryRun: boolean): Promise<DropReport> {
    await this.#claim(path);
    return this.call.store.drop(path, { ...this.#options(), dryRun });
  }
}
