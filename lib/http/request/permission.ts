// Asks the application's `authorize`, and removes what it refuses from a response.
import { isPlainObject } from '../../fields/json';
import {
  isGroup,
  joinPath,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import type { DamagedValue } from '../../types/bag';
import { createForbiddenError } from './http-errors';

// This is deeper than any real tree. It keeps a made-up path from causing thousands of calls to `authorize`.
const MAX_DEPTH = 256;

/** What one request may do, for one action on one owner. Each question is asked once. */
export class Permission {
  readonly #answers = new Map<string | undefined, boolean>();

  constructor(private readonly ask: (path: string | undefined) => unknown) {}

  async #answer(path: string | undefined): Promise<boolean> {
    if (!this.#answers.has(path))
      this.#answers.set(path, (await this.ask(path)) === true);
    return this.#answers.get(path) === true;
  }

  /** Whether a path and each of its parents are allowed. With no path, it asks about the content as a whole. */
  async allows(path?: string): Promise<boolean> {
    if (path === undefined) return this.#answer(undefined);
    const names = path.split('.');
    if (names.length > MAX_DEPTH) return false;
    let prefix: string | undefined;
    for (const name of names) {
      prefix = joinPath(prefix, name);
      if (!(await this.#answer(prefix))) return false;
    }
    return true;
  }

  async allowsAll(fields: Iterable<FieldNode>): Promise<boolean> {
    for (const { path } of fields) if (!(await this.allows(path))) return false;
    return true;
  }

  async require(path?: string): Promise<void> {
    if (!(await this.allows(path))) throw createForbiddenError();
  }

  async requireAll(fields: Iterable<FieldNode>): Promise<void> {
    if (!(await this.allowsAll(fields))) throw createForbiddenError();
  }

  async filter(fields: FieldNode[]): Promise<FieldNode[]> {
    const allowed = [];
    for (const field of fields)
      if (await this.allows(field.path)) allowed.push(field);
    return allowed;
  }

  /** The paths of those damaged values that the caller may read. */
  async filterDamagedPaths(
    damaged: readonly DamagedValue[] = [],
  ): Promise<string[]> {
    const paths = [];
    for (const { path } of damaged)
      if (await this.allows(path)) paths.push(path);
    return paths;
  }

  /** Removes secrets and refused fields from the value at `path`, or from the whole content. */
  async redact(fields: Tree, value: unknown, path?: string): Promise<unknown> {
    // A list that spans tenants holds fields that the shared tree doesn't know.
    const field = path === undefined ? undefined : fields.byPath.get(path);
    if (field?.secret) return undefined;
    if (!isPlainObject(value) || (field && !isGroup(field))) return value;
    const kept: [string, unknown][] = [];
    for (const [name, child] of Object.entries(value)) {
      const childPath = joinPath(path, name);
      if (!(await this.allows(childPath))) continue;
      const visible = await this.redact(fields, child, childPath);
      if (visible !== undefined) kept.push([name, visible]);
    }
    // A group whose children are all withheld is left out too, since `{}` would reveal that it stores something.
    const emptied = kept.length === 0 && Object.keys(value).length > 0;
    return emptied && field ? undefined : Object.fromEntries(kept);
  }
}
