import type { Problem } from '../../../models/errors';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import type { Spelling } from '../../fields/definition';
import { isPlainObject } from '../../fields/json';
import {
  clip,
  type FieldNode,
  type Place,
  describePath,
} from '../../fields/tree';
import {
  encodeValue,
  encodeText,
  findItemLimitProblem,
  encodeObject,
} from '../encode';
import { applyPatch, storedToJson } from '../json/subfields';
import { JsonFieldEditor, type SubfieldChange } from './json-field-editor';
import {
  hasStoredChildren,
  mapTexts,
  isSameStoredValue,
  type StoredValue,
} from '../stored-values';
import { getBinding, type OwnerState } from '../owner-state';
import { isUnreadable, readStoredValue } from '../decode';

/** A write that is not saved yet: the owner's content before and after it, and what is wrong so far. It does no I/O. */
export class Draft {
  readonly after: OwnerState;
  readonly problems: Problem[] = [];
  /** The fields whose stored values the write has set or removed, even to what they were. */
  readonly touched = new Set<FieldNode>();
  /** The fields that the write sets or unsets whole, whether or not that changes them. */
  readonly named = new Set<FieldNode>();
  /** The fields that it gives a value. */
  readonly written = new Set<FieldNode>();
  /** The fields that it unsets only because it replaces what is above them. */
  readonly swept = new Set<FieldNode>();
  /** Further fields whose `required` is checked. */
  readonly demanded = new Set<FieldNode>();
  /** The JSON fields that the current batch has opened. Their edits may not be in `after` yet. */
  readonly #editors = new Map<FieldNode, JsonFieldEditor>();
  #isInBatch = false;

  constructor(
    readonly before: OwnerState,
    readonly as: Spelling = 'value',
  ) {
    this.after = { ...before, stored: new Map(before.stored) };
  }

  /** Lists the fields whose stored values differ. */
  listChanged(): FieldNode[] {
    return [...this.touched].filter(
      ({ id }) =>
        !isSameStoredValue(
          this.before.stored.get(id),
          this.after.stored.get(id),
        ),
    );
  }

  fail(path: string, detail: ProblemDetail): void {
    this.problems.push(createProblem(path, detail));
  }

  /** Lists the paths of the objects, lists and maps that have a problem inside them. */
  listPathsAboveProblems(): Set<string> {
    const paths = new Set<string>();
    for (const { path } of this.problems)
      for (
        let end = path.indexOf('.');
        end > 0;
        end = path.indexOf('.', end + 1)
      )
        paths.add(path.slice(0, end));
    return paths;
  }

  /** Finds where a path leads. An unknown path is a problem. */
  find(path: string): Place | undefined {
    const { tree } = this.after;
    const place = tree.locate(path);
    if (!place) this.fail(describePath(path), tree.explainUnknown(path));
    return place;
  }

  /**
   * Gives the stored form of a value, not yet encrypted. A value that doesn't fit is a problem, and gives
   * `undefined`.
   */
  encode(
    node: FieldNode,
    value: unknown,
    as = this.as,
  ): StoredValue | undefined {
    return encodeValue(this.after.tree, node, value, as, this.problems);
  }

  /** Like `encode`, for a single value or one item of an array. */
  encodeItem(
    node: FieldNode,
    item: unknown,
    as = this.as,
    path = node.path,
  ): string | undefined {
    return encodeText(this.after.tree, node, item, as, this.problems, path);
  }

  /** Whether an array may have this many items. Too many is a problem. */
  allowsLength(path: string, length: number): boolean {
    const problem = findItemLimitProblem(this.after.tree, path, length);
    if (problem) this.problems.push(problem);
    return !problem;
  }

  /** Like `assign`, for a place that may be inside a list or a map. */
  assignAt(place: Place, value: unknown, replace: boolean): void {
    // A map's JSON text stands for the whole map.
    const merges = !replace && isPlainObject(value);
    if (place.steps.length > 0 || (merges && place.node.format === 'map'))
      this.#assignSubfield(place, value, merges);
    else this.assign(place.node, value, replace);
  }

  /** Writes a value inside a list or a map. With `merges`, an object or a map keeps the keys that it doesn't name. */
  #assignSubfield(place: Place, value: unknown, merges: boolean): void {
    const { field, path } = place;
    const storedValue = encodeValue(
      this.after.tree,
      field,
      value,
      this.as,
      this.problems,
      clip(path),
    );
    if (storedValue === undefined) return;
    const json = storedToJson(field, storedValue);
    this.editSubfield(place, (stored, inherited) => {
      if (!merges) return json;
      const isUnset =
        stored === undefined && inherited === undefined && field.jsonField;
      return applyPatch(field, isUnset ? field.options.default : stored, json);
    });
  }

  /** Changes the JSON at a place inside a list or a map. */
  editSubfield(
    { node, steps }: Place,
    change: SubfieldChange,
    { mayBeMissing = false } = {},
  ): void {
    this.batch(() => {
      const editor =
        this.#editors.get(node) ??
        new JsonFieldEditor(node, this.after, this.problems);
      this.#editors.set(node, editor);
      editor.edit(steps, change, mayBeMissing);
      // Other fields depend on whether this one has a value, so a change that may decide that doesn't wait.
      const staysWritten =
        this.written.has(node) &&
        this.after.stored.has(node.id) &&
        editor.json !== undefined;
      if (!staysWritten) this.#storeEdits(node, editor);
    });
  }

  #storeEdits(node: FieldNode, editor: JsonFieldEditor): void {
    if (!editor.isChanged || editor.isRefused) return;
    const storedValue = editor.encode();
    if (editor.isRefused) return;
    if (storedValue === undefined) this.setStoredValue(node, undefined);
    else this.put(node, storedValue);
  }

  /**
   * Runs edits so that a JSON field is not parsed and stored again for each subfield that they change. Until `work`
   * ends, it must not read such a field's value from `after`.
   */
  batch(work: () => void): void {
    if (this.#isInBatch) return work();
    this.#isInBatch = true;
    try {
      work();
      for (const [node, editor] of this.#editors)
        this.#storeEdits(node, editor);
    } finally {
      this.#isInBatch = false;
      if (this.#editors.size > 0) this.#editors.clear();
    }
  }

  /** Writes a value at a node. Objects are merged, or with `replace` emptied first. */
  assign(node: FieldNode, value: unknown, replace: boolean): void {
    this.named.add(node);
    if (node.format !== 'object') {
      const storedValue = this.encode(node, value);
      if (storedValue !== undefined) this.put(node, storedValue);
    } else if (value === null) {
      if (this.encode(node, null) === undefined) return;
      this.clear(node.children, true);
      this.put(node, null);
    } else {
      const encoded =
        this.as === 'value'
          ? encodeObject(this.after.tree, node, value, this.problems, {
              mayBePatch: !replace,
            })
          : { children: value };
      if (!encoded) return;
      this.assignChildren(node, encoded.children, replace);
      if (!hasStoredChildren(node, this.after.stored)) this.put(node, []);
    }
  }

  /** Writes the keys of an object, or of the whole content. Keys may be dotted. */
  assignChildren(
    parent: FieldNode | undefined,
    values: unknown,
    replace: boolean,
  ): void {
    if (!isPlainObject(values))
      return this.fail(parent?.path ?? '', { reason: 'notObject' });
    if (replace) this.clear(parent?.children ?? this.after.tree.roots, false);
    this.batch(() => {
      for (const key of Object.keys(values)) {
        const value = values[key];
        const place =
          value === undefined
            ? undefined
            : this.find(parent ? `${parent.path}.${key}` : key);
        if (place) this.assignAt(place, value, replace);
      }
    });
  }

  /** Unsets nodes and everything under them. A replace passes no `secretsToo`, since its caller couldn't read those. */
  clear(nodes: readonly FieldNode[], secretsToo: boolean): void {
    for (const node of nodes) {
      if (node.hidden && !secretsToo) continue;
      this.named.add(node);
      this.setStoredValue(node, undefined);
      if (secretsToo) this.swept.delete(node);
      else this.swept.add(node);
      this.clear(node.children, secretsToo);
    }
  }

  /** Stores plain texts at a node, encrypted if it asks for that. */
  put(node: FieldNode, storedValue: StoredValue): void {
    this.putSealed(node, this.seal(node, storedValue));
  }

  /** Like `put`, for texts that `seal` has given. */
  putSealed(node: FieldNode, storedValue: StoredValue): void {
    this.written.add(node);
    this.setStoredValue(node, storedValue);
    // An object that holds something is neither empty nor null.
    for (const ancestor of node.ancestors)
      this.setStoredValue(ancestor, undefined);
  }

  /** Sets or removes a value exactly as it will be stored. */
  setStoredValue(node: FieldNode, storedValue: StoredValue | undefined): void {
    const { stored } = this.after;
    this.#editors.delete(node);
    if (storedValue !== undefined) stored.set(node.id, storedValue);
    else if (!stored.delete(node.id)) return;
    this.touched.add(node);
  }

  /** Encrypts plain texts if their field asks for that, and otherwise leaves them unchanged. */
  seal(node: FieldNode, storedValue: StoredValue): StoredValue {
    if (!node.options.encrypted) return storedValue;
    try {
      // Sealing again would make an unchanged value look changed.
      if (isSameStoredValue(readStoredValue(node, this.before), storedValue))
        return this.before.stored.get(node.id) as StoredValue;
    } catch (error) {
      if (!isUnreadable(error)) throw error;
    }
    return mapTexts(storedValue, (text) =>
      this.after.tree.registry.keys.seal(text, getBinding(this.after, node)),
    );
  }
}
