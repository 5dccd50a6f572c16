// Each of a bag's writing calls is an edit: a function that changes a draft.
import { once } from 'lodash';
import { printNumber } from '../../../models/formats';
import { addDecimals, compareDecimals } from '../../fields/codecs/decimal';
import { parseJson, printJson, isPlainObject } from '../../fields/json';
import {
  listSubtree,
  type FieldNode,
  type Place,
  type Tree,
} from '../../fields/tree';
import type { Draft } from './draft';
import {
  storedToJson,
  resolveJsonObject,
  jsonToStored,
} from '../json/subfields';
import { getValueToEdit } from './json-field-editor';
import { keepInheriting } from './overrides';
import type { StoredValue } from '../stored-values';

/** What a write does to a draft. It may run again, when its transaction is retried. */
export type Edit = (draft: Draft) => void;

/** Builds an edit of the place at a path. */
const at =
  (path: string, edit: (draft: Draft, place: Place) => void): Edit =>
  (draft) => {
    const place = draft.find(path);
    if (place) edit(draft, place);
  };

export const set = (path: string, value: unknown): Edit =>
  isPlainObject(path)
    ? (draft) => draft.fail('', { reason: 'patchAsPath' })
    : at(path, (draft, place) => {
        draft.assignAt(place, value, true);
        if (['object', 'map'].includes(place.field.format) && value !== null)
          keepInheriting(draft, listSubtree(place.node));
      });

/** Has the write check `required` at these paths or at all of them, and not only where it writes. */
const demand =
  (paths: boolean | readonly string[]): Edit =>
  (draft) => {
    const nodes =
      paths === true
        ? draft.after.tree.required
        : [paths || []].flat().flatMap((path) => draft.find(path)?.node ?? []);
    for (const node of nodes) draft.demanded.add(node);
  };

export const replace =
  (content: unknown): Edit =>
  (draft) => {
    draft.assignChildren(undefined, content, true);
    keepInheriting(draft, draft.written);
    demand(true)(draft);
  };

const getNumericOrder = once(() => new Intl.Collator('en', { numeric: true }));

/** Later items go first, so that each index means the item that it meant before the write. */
const lastFirst = (a: Place, b: Place): number =>
  getNumericOrder().compare(b.path, a.path);

export const reset =
  (paths: string | readonly string[] | undefined): Edit =>
  (draft) => {
    if (paths === undefined) return draft.clear(draft.after.tree.roots, true);
    const places = [...new Set([paths].flat())].flatMap(
      (path) => draft.find(path) ?? [],
    );
    const subfields = places
      .filter(({ steps }) => steps.length > 0)
      .sort(lastFirst);
    draft.batch(() => {
      for (const place of subfields)
        draft.editSubfield(place, () => undefined, { mayBeMissing: true });
    });
    draft.clear(
      places.flatMap(({ node, steps }) => (steps.length > 0 ? [] : node)),
      true,
    );
  };

/** What `update` does beside writing its patch. */
export interface UpdateExtras {
  reset?: readonly string[];
  checkRequired?: boolean | readonly string[];
}

export const update =
  (patch: unknown, extras: UpdateExtras = {}): Edit =>
  (draft) => {
    if (extras.reset) reset(extras.reset)(draft);
    draft.assignChildren(undefined, patch, false);
    if (extras.checkRequired) demand(extras.checkRequired)(draft);
  };

/** Applies patches in turn, as `update` would. */
export const updateEach =
  (patches: readonly unknown[]): Edit =>
  (draft) =>
    draft.batch(() => {
      for (const patch of patches)
        draft.assignChildren(undefined, patch, false);
    });

/**
 * Replaces the effective value at a place, given in its stored form. When `change` gives `undefined`, the value
 * stays.
 */
function editTexts(
  draft: Draft,
  place: Place,
  change: (current: StoredValue | undefined) => StoredValue | undefined,
): void {
  const { node, field } = place;
  if (field === node) {
    const storedValue = change(
      getValueToEdit(node, draft.after, draft.problems),
    );
    if (storedValue !== undefined) draft.put(node, storedValue);
    return;
  }
  draft.editSubfield(place, (json, inherited) => {
    const effective = [json, inherited, field.options.default].find(
      (each) => each !== undefined,
    );
    const storedValue = change(jsonToStored(field, effective));
    return storedValue === undefined ? json : storedToJson(field, storedValue);
  });
}

type Items = readonly (string | null)[];

const editItems = (
  path: string,
  edit: (draft: Draft, node: FieldNode, items: Items) => Items | undefined,
): Edit =>
  at(path, (draft, place) => {
    if (place.field.format !== 'array')
      return draft.fail(path, { reason: 'notArrayField' });
    editTexts(draft, place, (items) =>
      edit(draft, place.field, (items ?? []) as Items),
    );
  });

export const push = (path: string, item: unknown): Edit =>
  editItems(path, (draft, node, items) => {
    const text = draft.encodeItem(
      node,
      item,
      draft.as,
      `${path}.${items.length}`,
    );
    return draft.allowsLength(path, items.length + 1) && text !== undefined
      ? [...items, text]
      : undefined;
  });

/**
 * Creates a test for items that equal `text`. JSON objects may differ in the order of keys and in whether they
 * store their defaults, and decimals in trailing zeros.
 */
function createEqualityTest(
  tree: Tree,
  { codec: { kind }, item }: FieldNode,
  text: string,
): (other: string) => boolean {
  if (kind === 'decimal') return (other) => compareDecimals(text, other) === 0;
  if (kind !== 'json') return (other) => other === text;
  const sorted = (each: string): string | undefined =>
    printJson(
      item
        ? resolveJsonObject(tree, item, parseJson(each), { as: 'json' })
        : parseJson(each),
      true,
    );
  const wanted = sorted(text);
  return (other) => sorted(other) === wanted;
}

export const pull = (path: string, item: unknown): Edit =>
  editItems(path, (draft, node, items) => {
    const text = draft.encodeItem(node, item, draft.as, path);
    if (text === undefined) return undefined;
    const isUnwanted = createEqualityTest(draft.after.tree, node, text);
    const kept = items.filter((each) => each === null || !isUnwanted(each));
    return kept.length < items.length ? kept : undefined;
  });

function addNumbers(
  node: FieldNode,
  current: string,
  step: string,
): string | undefined {
  if (node.codec.kind === 'decimal') return addDecimals(current, step);
  const [a, b] = [Number(current), Number(step)];
  const losesDigits =
    (b !== 0 && a + b === a) ||
    (Number.isInteger(a) &&
      Number.isInteger(b) &&
      !Number.isSafeInteger(a + b));
  return losesDigits ? undefined : printNumber(a + b);
}

export const increment = (path: string, by: unknown): Edit =>
  at(path, (draft, place) => {
    const node = place.field;
    const { kind } = node.codec;
    if (node.format === 'array' || (kind !== 'number' && kind !== 'decimal')) {
      return draft.fail(path, { reason: 'notNumberField' });
    }
    const step = node.codec.print(kind === 'decimal' ? String(by) : by);
    if (step === undefined)
      return draft.fail(path, {
        reason: 'wrongIncrement',
        expected: node.codec.expected,
      });
    editTexts(draft, place, (current) => {
      const total = addNumbers(node, (current ?? '0') as string, step);
      if (total !== undefined)
        return draft.encodeItem(node, total, 'text', path);
      draft.fail(path, { reason: 'inexactSum' });
      return undefined;
    });
  });
