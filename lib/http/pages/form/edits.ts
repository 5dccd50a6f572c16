import { unescape } from 'node:querystring';
import isEqual from 'lodash/isEqual';
import type { FormBody } from '../../bodies';
import { brokenRules } from '../../../fields/rules';
import { isGroup } from '../../../fields/tree';
import { digestOf } from '../wording';
import { KINDS, normalText, shownText } from './controls';
import type { Kind } from './controls';
import { storedTexts } from './model';
import type { FormField, FormModel } from './model';

/** What was typed, for the fields that differ from what the form first showed. */
export type Edits = Map<FormField, string[]>;

/** What a submitted form says, in the terms of the fields as they are now. */
export interface Submission {
  edits: Edits;
  /** A field has gone, or has another control, since the form was shown. */
  outdated: boolean;
  /** What was typed into such fields, in words. */
  strays: string[];
}

/** A field's inputs, as a form showed them. */
interface Shape {
  key: string;
  kind: Kind;
  isList: boolean;
}

const MARKER = 'was:';

export const inputName = ({ key }: { key: string }, index?: number): string =>
  index === undefined ? `value:${key}` : `value:${key}:${index}`;

const shapeOf = ({ key, node, control, isList }: FormField): Shape => ({
  key,
  kind: node.secret ? 'password' : control.kind,
  isList,
});

const stampOf = ({ kind, isList }: Shape, texts: string[]): string =>
  [kind, isList, digestOf(texts.map((text) => normalText(kind, text)))].join(
    ':',
  );

/** Drops the items that were left blank, unless the stored list holds an empty string already. */
export const withoutBlanks = (field: FormField, texts: string[]): string[] =>
  field.isList && !field.texts.includes('') ? texts.filter(Boolean) : texts;

/**
 * A hidden input that records what a field showed. Comparing with it, not with
 * today's value, keeps a default or another writer's change from passing for an edit.
 */
export const markerOf = (
  field: FormField,
): { name: string; value: string } => ({
  name: MARKER + field.key,
  value: stampOf(shapeOf(field), field.texts),
});

export function sentItems(list: { key: string }, body: FormBody): string[] {
  const texts: string[] = [];
  for (
    let text;
    (text = body.get(inputName(list, texts.length))) !== undefined;
  )
    texts.push(text);
  return texts;
}

/** `undefined` when the field's control sent nothing, as a disabled one does. */
function sentTexts(shape: Shape, body: FormBody): string[] | undefined {
  if (shape.isList) return sentItems(shape, body);
  const text = body.get(inputName(shape));
  if (text !== undefined) return [text];
  return shape.kind === 'checkbox' ? ['false'] : undefined;
}

/** Whether a submitted form had a control for a field. */
export const wasShown = (body: FormBody, path: string): boolean =>
  body.has(MARKER + encodeURIComponent(path));

export function readEdits(form: FormModel, body: FormBody): Submission {
  const byKey = new Map(
    [...form.fields.values()].map((field) => [field.key, field]),
  );
  const read: Submission = { edits: new Map(), outdated: false, strays: [] };
  for (const [name, stamp] of body) {
    if (!name.startsWith(MARKER)) continue;
    const [kind, isList] = stamp.split(':');
    const shape: Shape = {
      key: name.slice(MARKER.length),
      kind: KINDS.find((each) => each === kind) ?? 'password',
      isList: isList === 'true',
    };
    const field = byKey.get(shape.key);
    const sent = sentTexts(shape, body);
    const texts = sent && stampOf(shape, sent) !== stamp ? sent : undefined;
    if (field && !isGroup(field.node) && isEqual(shapeOf(field), shape)) {
      if (texts && stampOf(shape, withoutBlanks(field, texts)) !== stamp)
        read.edits.set(field, texts);
      continue;
    }
    read.outdated = true;
    if (!texts) continue;
    const typed =
      shape.kind === 'password' ? 'a secret' : `“${texts.join(', ')}”`;
    read.strays.push(
      `The field ${unescape(shape.key)} has changed or gone, so enter this again: ${typed}`,
    );
  }
  return read;
}

/** Whether an emptied control means the empty text. Otherwise it means that there is no value. */
function savesEmptyText({ control, node }: FormField): boolean {
  const { format, cast, nullable, rules } = node.definition;
  const isFreeText = ['text', 'textarea', 'password'].includes(control.kind);
  if (!isFreeText || format !== 'string' || cast) return false;
  // `minLength` is how a field demands a text, so the save must fail with that rule's message.
  if (!rules || (rules.minLength && !nullable)) return true;
  return brokenRules(rules, '').length === 0;
}

/** The value that an edit stands for, in the `text` spelling; `undefined` unsets the field. */
export function valueOf(field: FormField, texts: string[]): unknown {
  const { control, node, isList, value } = field;
  const { format, nullable } = node.definition;
  // A control may show a text inexactly. A choice, or an item that was only moved, is mapped back to its exact
  // text.
  const exact = new Map(
    [...control.choices, ...(isList ? storedTexts(value) : [])].map((text) => [
      shownText(control, text),
      text,
    ]),
  );
  const values = texts.map((text) => exact.get(text) ?? text);
  if (isList) return values;
  const [text] = values;
  if (format === 'array') return text.split('\n').filter(Boolean);
  if (text !== '' || exact.has('')) return text;
  if (savesEmptyText(field)) return '';
  return nullable ? null : undefined;
}

/** Add, remove and reorder, for a browser that runs no script. Returns the index to focus. */
export function editList(texts: string[], verb: string, index: number): number {
  if (verb === 'add') return texts.push('') - 1;
  if (!(index in texts)) return 0;
  const [item] = texts.splice(index, 1);
  if (verb === 'remove') return Math.min(index, texts.length - 1);
  const target = Math.max(0, verb === 'up' ? index - 1 : index + 1);
  texts.splice(target, 0, item);
  return Math.min(target, texts.length - 1);
}
