// This file turns what was typed into the value to write. Inside a sub-form, whatever wasn't touched stays exactly as
// it is stored, so that a default or an inherited key is never stored because its neighbour was edited.
import { isEqual, sortBy } from 'lodash';
import type { Problem } from '../../../../models/errors';
import { createProblem, type ProblemDetail } from '../../../../models/problems';
import { getJsonAt } from '../../../content/json/subfields';
import { decode, describeWrongType } from '../../../fields/codecs';
import { hasUnfitNumber, isPlainObject, parseJson } from '../../../fields/json';
import { findBrokenRules } from '../../../fields/rules';
import { getJsonShape, stepInto, type FieldNode } from '../../../fields/tree';
import { toControlText, fromControlText } from './controls';
import {
  getChildJson,
  toEntry,
  toFingerprint,
  toItems,
  toStoredText,
} from './entries';
import type { FormEntry } from './entries';
import type { FormField } from './form-model';
import { isMap } from './shapes';
import type { GroupShape, ListShape, Shape, SingleShape } from './shapes';

/** Checks whether an emptied control means the empty text. Otherwise it means that there is no value. */
function savesEmptyText({ control, node }: SingleShape): boolean {
  const { format, cast, nullable, rules } = node.definition;
  const isFreeText = ['text', 'textarea', 'password'].includes(control.kind);
  if (!isFreeText || format !== 'string' || cast || node.options.references)
    return false;
  // `minLength` is how a field demands a text, so the save must fail with that rule's message.
  if (!rules || (rules.minLength && !nullable)) return true;
  return findBrokenRules(rules, '').length === 0;
}

/** Returns what one control stands for, in the `text` spelling; `undefined` is no value. */
export function toSingleText(
  shape: SingleShape,
  sent: string,
): string | null | undefined {
  const { control, node } = shape;
  if (sent !== '' || control.choices.includes(''))
    return fromControlText(control, sent);
  if (savesEmptyText(shape)) return '';
  return node.options.nullable ? null : undefined;
}

/** Returns the texts of a list of single values. */
function toItemTexts(
  shape: ListShape,
  item: SingleShape,
  { parts }: FormEntry,
  shown: unknown,
): string[] {
  // A control may show a text inexactly, so an item that was only moved is mapped back to its exact text.
  const old = toItems(shape, shown).map((json) => toStoredText(item, json));
  const exact = new Map(
    old.map((text) => [toControlText(item.control, text), text]),
  );
  const texts = parts.map(
    ({ text }) => exact.get(text) ?? fromControlText(item.control, text),
  );
  if (!shape.isTicked) return texts;
  const ranks = new Map(
    [...new Set([...old, ...item.control.choices])].map((text, rank) => [
      text,
      rank,
    ]),
  );
  return sortBy(texts, (text) => ranks.get(text));
}

/** A place inside a sub-form, and what it held before the edit. */
interface Before {
  path: string;
  /** The JSON that its controls showed. */
  shown: unknown;
  /** The JSON that the owner stores there. */
  own: unknown;
  /** Whether keys that aren't written still show, because they are inherited. */
  merges: boolean;
}

/** Builds the JSON of one sub-form. */
class SubFormBuilder {
  constructor(private readonly problems: Problem[]) {}

  #fail(path: string, detail: ProblemDetail): undefined {
    this.problems.push(createProblem(path, detail));
  }

  /** Builds the JSON of what was edited. What wasn't touched stays as it is stored, or unset. */
  #buildIfEdited(shape: Shape, entry: FormEntry, before: Before): unknown {
    const shown = {
      ...toEntry(shape, before.shown),
      ...(shape.type === 'group' && { text: entry.text }),
    };
    return isEqual(toFingerprint(shape, entry), toFingerprint(shape, shown))
      ? before.own
      : this.build(shape, entry, before);
  }

  build(shape: Shape, entry: FormEntry, before: Before): unknown {
    if (shape.type === 'group') return this.#buildGroup(shape, entry, before);
    if (shape.type === 'single')
      return this.#buildSingle(
        shape,
        toSingleText(shape, entry.text),
        before.path,
      );
    if (shape.item.type === 'group')
      return isMap(shape)
        ? this.#buildMap(shape, shape.item.children[1].shape, entry, before)
        : this.#buildItems(shape, entry, before);
    const { item } = shape;
    return toItemTexts(shape, item, entry, before.shown).map((text, index) =>
      this.#buildSingle(item, text, `${before.path}.${index}`),
    );
  }

  #buildSingle(
    { node: { codec } }: SingleShape,
    text: string | null | undefined,
    path: string,
  ): unknown {
    if (typeof text !== 'string') return text;
    const json = decode(codec, undefined, text, 'json');
    if (json === undefined) return this.#fail(path, describeWrongType(codec));
    return codec.kind === 'json' && hasUnfitNumber(text)
      ? this.#fail(path, { reason: 'roundedNumber' })
      : json;
  }

  #buildGroup(
    { children }: GroupShape,
    { parts }: FormEntry,
    before: Before,
  ): object {
    return Object.fromEntries(
      children.map(({ name, shape }, index) => [
        name,
        this.#buildIfEdited(shape, parts[index], {
          ...before,
          path: `${before.path}.${name}`,
          shown: getChildJson(before.shown, name, shape),
          own: getJsonAt(before.own, [name]),
        }),
      ]),
    );
  }

  #buildItems(
    shape: ListShape,
    { parts }: FormEntry,
    before: Before,
  ): unknown[] {
    return parts.map((item, index) =>
      this.build(shape.item, item, {
        path: `${before.path}.${index}`,
        shown: getJsonAt(before.shown, [item.text]),
        own: getJsonAt(before.own ?? before.shown, [item.text]),
        merges: false,
      }),
    );
  }

  #buildMap(
    shape: ListShape,
    values: Shape,
    { parts }: FormEntry,
    before: Before,
  ): object {
    const oldKeys = Object.keys(before.shown ?? {});
    const shownRows = toEntry(shape, before.shown).parts;
    const stored = before.merges ? before.own : (before.own ?? before.shown);
    const map = new Map<string, unknown>();
    for (const {
      text: origin,
      parts: [{ text: typedKey }, value],
    } of parts) {
      const index = /^\d+$/.test(origin) ? Number(origin) : -1;
      const oldKey: string | undefined = oldKeys[index];
      const isSameKey = shownRows[index]?.parts[0].text === typedKey;
      const key = isSameKey ? oldKey : typedKey;
      const path = `${before.path}.${typedKey}`;
      if (map.has(key)) this.#fail(path, { reason: 'repeatedKey' });
      else if (key === '' && !isSameKey)
        this.#fail(path, { reason: 'missingKey' });
      const shown =
        oldKey === undefined ? undefined : getJsonAt(before.shown, [oldKey]);
      const own =
        oldKey === undefined ? undefined : getJsonAt(stored, [oldKey]);
      const known = this.problems.length;
      const json = isSameKey
        ? this.#buildIfEdited(values, value, { ...before, path, shown, own })
        : this.build(values, value, {
            path,
            shown,
            own: own ?? shown,
            merges: false,
          });
      // Without a value the key would be dropped unasked.
      const isLost = json === undefined && !(isSameKey && before.merges);
      if (isLost && this.problems.length === known)
        this.#fail(path, { reason: 'required' });
      map.set(key, json);
    }
    return Object.fromEntries(map);
  }
}

/**
 * Returns the part of a typed map that is to be stored. A key that still has the value it showed stays as it is
 * stored, or inherited.
 */
function getOwnPart(
  node: FieldNode,
  typed: unknown,
  shown: unknown,
  own: unknown,
): unknown {
  if (isEqual(typed, shown)) return own;
  if (
    getJsonShape(node) !== node ||
    !isPlainObject(typed) ||
    !isPlainObject(shown)
  )
    return typed;
  const entries = Object.entries(typed).map(([key, value]) => {
    const inner = stepInto(node, key);
    return [
      key,
      inner
        ? getOwnPart(
            inner,
            value,
            getJsonAt(shown, [key]),
            getJsonAt(own, [key]),
          )
        : value,
    ];
  });
  return Object.fromEntries(entries);
}

/** Returns the text to store for a map that is edited as JSON and inherits keys. */
function toOwnMapText({ node, value, own }: FormField, text: string): string {
  const typed = parseJson(text);
  return isPlainObject(typed) && !hasUnfitNumber(text)
    ? JSON.stringify(getOwnPart(node, typed, value, own) ?? {})
    : text;
}

/** Returns the value that an edit stands for, in the `text` spelling; `undefined` unsets the field. */
export function toWrittenValue(
  field: FormField,
  entry: FormEntry,
  problems: Problem[],
): unknown {
  const { shape, node, value, own } = field;
  if (
    shape.type === 'single' &&
    node.format === 'map' &&
    field.inherited &&
    entry.text !== ''
  )
    return toOwnMapText(field, entry.text);
  if (shape.type === 'single')
    return node.format === 'array'
      ? entry.text.split('\n').filter(Boolean)
      : toSingleText(shape, entry.text);
  if (shape.type === 'list' && shape.item.type === 'single')
    return toItemTexts(shape, shape.item, entry, value);
  const json = new SubFormBuilder(problems).build(shape, entry, {
    path: node.path,
    shown: value,
    own,
    merges: isMap(shape) && field.inherited !== undefined,
  });
  return Array.isArray(json)
    ? json.map((item) => JSON.stringify(item))
    : JSON.stringify(json);
}
