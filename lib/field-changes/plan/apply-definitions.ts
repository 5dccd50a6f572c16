// Turns the definitions that a caller gives into type rows, and lays them over the rows that exist.
import { ContentValidationError, type Problem } from '../../../models/errors';
import { listAncestorRows } from '../../../models/type-rules';
import { holdsSecret, redactSecrets } from '../checks/redact-secrets';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import type { TypeRow } from '../../../models/rows';

import { isCall, shortenCall } from '../../fields/calls';
import { BUILT_IN_CASTS } from '../../fields/codecs';
import type { FieldDefinition, Spelling } from '../../fields/definition';
import { isPlainObject, printJson } from '../../fields/json';
import type { Registry } from '../../fields/registry';
import {
  buildTenantTrees,
  clip,
  toDefinition,
  type FieldNode,
  getItemDefinition,
  parseOptions,
  Tree,
  type StoredOptions,
} from '../../fields/tree';
import { encodeValue, encodeObject } from '../../content/encode';
import { storedToJson } from '../../content/json/subfields';

/** Says where definitions go, and how their defaults are spelt. */
export interface Placement {
  model: string;
  tenant: string;
  registry: Registry;
  as?: Spelling;
  /**
   * Whether an object's definition is complete, as it is for `attach` and `change`. In `define`, an object may be named
   * only to reach its children.
   */
  isWhole?: boolean;
  /** Whether the given subfields of a list or a map replace its old ones, as they do in `change`. */
  replacesSubfields?: boolean;
}

/**
 * Prints the JSON text for `content_types.options`. Options that are off are left out, so that equal definitions give
 * equal text.
 */
export function printOptions(
  options: StoredOptions,
): string | null | undefined {
  const isOff = (key: string, value: unknown): boolean =>
    value === undefined ||
    (value === false &&
      [
        'nullable',
        'encrypted',
        'hidden',
        'locked',
        'required',
        'unique',
      ].includes(key));
  const entries = Object.entries(options).filter(
    ([key, value]) => !isOff(key, value),
  );
  return entries.length === 0
    ? null
    : printJson(
        Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1))),
      );
}

/** Turns a TypeScript enum in `rules.enum` into its values, without the names that a numeric enum maps back to. */
function withEnumValues(rules: unknown): unknown {
  if (!isPlainObject(rules)) return rules;
  const members = rules.enum;
  const isName = (key: string, value: unknown): boolean =>
    typeof (members as Record<string, unknown>)[value as string] === 'number' &&
    String((members as Record<string, unknown>)[value as string]) === key;
  return {
    ...rules,
    ...(isPlainObject(members) && {
      enum: Object.entries(members)
        .filter(([key, value]) => !isName(key, value))
        .map(([, value]) => value),
    }),
    ...(rules.items !== undefined && { items: withEnumValues(rules.items) }),
  };
}

/** Lays definitions over one model's rows. New rows get ids below 0. */
class Overlay {
  readonly rows: Map<number, TypeRow>;
  readonly problems: Problem[] = [];
  /** It has each field's id, by its parent's id and then by its name. */
  readonly #children = new Map<number | null, Map<string, number>>();
  readonly #nextPosition = new Map<number | null, number>();
  #added = 0;
  /** How many lists and maps these fields are inside. */
  nesting = 0;

  constructor(
    rows: readonly TypeRow[],
    private readonly placement: Placement,
  ) {
    this.rows = new Map(rows.map((row) => [row.id, row]));
    for (const row of rows)
      if (row.tenant === '' || row.tenant === placement.tenant)
        this.#index(row);
  }

  #index({ id, name, related_to: parent, position }: TypeRow): void {
    this.#children.set(
      parent,
      (this.#children.get(parent) ?? new Map()).set(name, id),
    );
    this.#nextPosition.set(
      parent,
      Math.max(this.#nextPosition.get(parent) ?? 0, position + 1),
    );
  }

  #findChild(parent: number | null, name: string): TypeRow | undefined {
    return this.rows.get(this.#children.get(parent)?.get(name) as number);
  }

  #listSubtree(row: TypeRow): TypeRow[] {
    const ids = [...(this.#children.get(row.id)?.values() ?? [])];
    return [row, ...ids.flatMap((id) => this.#listSubtree(this.rows.get(id)!))];
  }

  #fail(path: string, detail: ProblemDetail): void {
    this.problems.push(createProblem(clip(path), detail));
  }

  applyAll(fields: unknown, parent: number | null, steps: string[]): void {
    const { depth, types } = this.placement.registry.limits;
    if (!isPlainObject(fields))
      return this.#fail(steps.join('.'), { reason: 'malformedFields' });
    for (const name of Object.keys(fields)) {
      const path = [...steps, name];
      // These limits are checked again on the finished rows. Checking them here stops a huge definition early.
      if (path.length + this.nesting > depth)
        return this.#fail(path.join('.'), {
          reason: 'fieldTooDeep',
          limit: depth,
        });
      if (this.#added > types) return;
      this.#apply(fields[name], parent, path);
    }
  }

  #apply(field: unknown, parent: number | null, steps: string[]): void {
    const [name, path] = [steps.at(-1)!, steps.join('.')];
    const definition = typeof field === 'string' ? { format: field } : field;
    if (!isPlainObject(definition))
      return this.#fail(path, { reason: 'malformedDefinition' });
    const {
      format,
      children,
      displayName = null,
      default: fallback,
      ...given
    } = definition as unknown as FieldDefinition;

    const { model, tenant } = this.placement;
    const old = this.#findChild(parent, name);
    const place = old ?? {
      id: -++this.#added,
      model,
      tenant,
      name,
      related_to: parent,
      position: this.#nextPosition.get(parent) ?? 0,
    };
    // An object that is named only to reach its children stays as it is.
    const isOnlyParent =
      old &&
      !this.placement.isWhole &&
      children !== undefined &&
      format === 'object' &&
      old.format === 'object' &&
      Object.keys(definition).every(
        (key) => key === 'format' || key === 'children',
      );
    if (!isOnlyParent) {
      const locked = given.locked ?? (old && parseOptions(old)?.locked);
      const options = printOptions({
        ...given,
        ...this.#buildSubfieldOptions(format, given, old, steps),
        locked,
        cast: shortenCall(given.cast),
        rules: withEnumValues(given.rules) as StoredOptions['rules'],
      });
      if (options === undefined)
        return this.#fail(path, { reason: 'definitionNotJson' });
      const row = { ...place, format, display_name: displayName, options };
      this.rows.set(row.id, row);
      this.#index(row);
    }
    if (children !== undefined) this.applyAll(children, place.id, steps);
    if (fallback !== undefined)
      this.#setDefault(this.rows.get(place.id)!, fallback, path);
  }

  /** Builds the stored `items` of a list of objects, or `values` of a map, by the same steps as an ordinary field. */
  #buildSubfieldOptions(
    format: string,
    given: StoredOptions,
    old: TypeRow | undefined,
    steps: string[],
  ): StoredOptions {
    const field = getItemDefinition(format, given);
    if (field === undefined) return {};
    const { model, tenant, registry, replacesSubfields } = this.placement;
    const name = steps.at(-1)!;
    const stored =
      old?.format === format &&
      !replacesSubfields &&
      getItemDefinition(format, parseOptions(old) ?? {});
    const kept =
      isPlainObject(stored) &&
      isPlainObject(field) &&
      stored.format === field.format
        ? Tree.fromDefinitions({ [name]: stored as never }).all
        : [];
    const nested = new Overlay(
      kept.map(({ row, options }) => ({
        ...row,
        tenant,
        options: printOptions(options) ?? null,
      })),
      this.placement,
    );
    nested.nesting = this.nesting + 1;
    nested.applyAll({ [name]: field }, null, steps.slice(0, -1));
    this.problems.push(...nested.problems);
    const rows = [...nested.rows.values()];
    const tree = new Tree(model, rows, registry);
    if (nested.problems.length > 0)
      return { items: undefined, values: undefined };
    if (tree.byId.size < rows.length)
      this.#fail(steps.join('.'), { reason: 'unreachableSubfield' });
    return {
      [format === 'array' ? 'items' : 'values']:
        tree.roots.map(toDefinition)[0],
    };
  }

  /** An object's default is handed down to its children, so each default has one place. */
  #setDefault(row: TypeRow, given: unknown, path: string): void {
    const isGroup =
      row.format === 'object' && parseOptions(row)?.values === undefined;
    const value = isGroup ? this.#toChildDefaults(row, given, path) : given;
    let stored = value;
    if (isGroup && isPlainObject(value)) {
      stored = {};
      for (const [name, each] of Object.entries(value).filter(
        ([, each]) => each !== undefined,
      )) {
        const child = this.#findChild(row.id, name);
        if (child) this.#setDefault(child, each, `${path}.${name}`);
        else this.#fail(`${path}.${name}`, { reason: 'defaultOfUnknownChild' });
      }
    } else if (isGroup && value !== null) {
      return this.#fail(path, { reason: 'defaultNotObject' });
    } else if (value !== null) {
      stored = this.#toJson(row, value, path);
    }
    this.rows.set(row.id, {
      ...row,
      options: printOptions({ ...parseOptions(row), default: stored }) ?? null,
    });
  }

  /** Gives the children's defaults. An object with a cast may have a value of that cast as its default. */
  #toChildDefaults(row: TypeRow, value: unknown, path: string): unknown {
    const { model, registry, as = 'value' } = this.placement;
    if (as !== 'value' || value === null || !isCall(parseOptions(row)?.cast))
      return value;
    const rows = this.#listSubtree(row);
    const tree = new Tree(
      model,
      [...listAncestorRows(row, this.rows), ...rows],
      registry,
    );
    const node = tree.byId.get(row.id);
    if (!node || BUILT_IN_CASTS.has(node.options.cast as string)) return value;
    const problems: Problem[] = [];
    const encoded = encodeObject(tree, node, value, problems, {
      mayBePatch: true,
    });
    for (const cause of problems)
      this.#fail(path, { reason: 'invalidDefault', cause });
    return encoded?.children ?? {};
  }

  #toJson(row: TypeRow, value: unknown, path: string): unknown {
    const { model, registry, as = 'value' } = this.placement;
    const tree = new Tree(
      model,
      [{ ...row, name: path, related_to: null }],
      registry,
    );
    const [node] = tree.roots;
    const problems: Problem[] = [];
    const stored = node && encodeValue(tree, node, value, as, problems);
    for (const cause of problems)
      this.#fail(cause.path, { reason: 'invalidDefault', cause });
    return node && storedToJson(node, stored);
  }
}

/** Gives the rows as they would be with these fields defined, under `parent` or at the top. */
export function applyFields(
  rows: readonly TypeRow[],
  fields: unknown,
  placement: Placement,
  parent?: Pick<FieldNode, 'id' | 'path' | 'secret'>,
): TypeRow[] {
  const overlay = new Overlay(rows, placement);
  overlay.applyAll(fields, parent?.id ?? null, parent?.path.split('.') ?? []);
  const after = [...overlay.rows.values()];
  if (overlay.problems.length === 0) return after;

  const { model, tenant, registry } = placement;
  const [oldTree, tree] = [rows, after].map((each) =>
    buildTenantTrees(model, each, registry)(tenant),
  );
  const isSecret = (node?: FieldNode): boolean =>
    parent?.secret || (node !== undefined && holdsSecret(node, oldTree));
  throw new ContentValidationError(
    model,
    overlay.problems.map((problem) => redactSecrets(problem, tree, isSecret)),
  );
}
