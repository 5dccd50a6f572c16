import { unescape } from 'node:querystring';
import { groupBy } from 'lodash';
import type { FormBody } from '../../request/body';
import { isGroup } from '../../../fields/tree';
import { toDigest } from '../digest';
import { CONTROL_KINDS, normalizeText } from './controls';
import {
  toFingerprint,
  getInputName,
  readEntry,
  toTextEntry,
  dropBlankItems,
} from './entries';
import type { FormEntry } from './entries';
import type { FormField, FormModel } from './form-model';
import { isSubForm } from './shapes';

/** What the next save does to a field, beside what was typed: it unsets it, or stores the value that it inherits. */
type Intent = 'reset' | 'override';

/** What is not saved yet. */
export interface Edits {
  /** What was typed, for the fields that differ from what the form first showed. */
  typed: Map<FormField, FormEntry>;
  intents: Map<FormField, Intent>;
}

/** What a submitted form says, in the terms of the fields as they are now. */
export interface Submission {
  edits: Edits;
  /** Whether a field has been dropped, or has got another control, since the form was shown. */
  outdated: boolean;
  /** What was typed into such fields. A secret has no `text`. */
  lostEdits: { path: string; text?: string }[];
}

const MARKER = 'was:';

export const getIntentName = ({ key }: FormField): string => `intent:${key}`;

/** Returns the kind of a field's controls, and whether they are a list. */
function describeLayout({ node, shape }: FormField): string {
  const single = shape.type === 'list' ? shape.item : shape;
  if (single.type !== 'single') return `form:${node.format}`;
  return `${node.secret ? 'password' : single.control.kind}:${shape.type === 'list'}`;
}

const toMarkerValue = (field: FormField, entry: FormEntry): string =>
  `${describeLayout(field)}:${toDigest([toFingerprint(field.shape, entry)].flat())}`;

/**
 * Builds a hidden input that records what a field showed. Comparing with it, not with today's value, keeps a default,
 * an inherited value or another writer's change from passing for an edit.
 */
export const buildMarker = (
  field: FormField,
): { name: string; value: string } => ({
  name: MARKER + field.key,
  value: toMarkerValue(field, field.entry),
});

/** Returns what a form has sent for a field; `undefined` when its control sent nothing, as a disabled one does. */
export function readFieldEntry(
  field: FormField,
  body: FormBody,
): FormEntry | undefined {
  const { shape, key, entry } = field;
  if (shape.type !== 'single' || body.has(getInputName(key)))
    return readEntry(shape, body, key, entry);
  return shape.control.kind === 'checkbox' ? toTextEntry('false') : undefined;
}

function isEdited(field: FormField, sent: FormEntry, marker: string): boolean {
  const kept = dropBlankItems(field.shape, sent, field.entry);
  // When the subfields of a sub-form have changed, its old marker matches nothing.
  const untouched = [
    marker,
    isSubForm(field.shape) && toMarkerValue(field, field.entry),
  ];
  return ![sent, kept].some((entry) =>
    untouched.includes(toMarkerValue(field, entry)),
  );
}

/** Returns what was typed into a field that can no longer take it; `undefined` if nothing was. */
function readLostText(
  marker: string,
  inputs: [string, string][],
): string | undefined {
  const [layout, isList, digest] = marker.split(':');
  const kind = CONTROL_KINDS.find((each) => each === layout) ?? 'text';
  // An item of a sub-form has an input of its own, which holds nothing that was typed.
  const texts = inputs
    .filter(([name]) => layout !== 'form' || !/:\d+$/.test(name))
    .map(([, text]) => normalizeText(kind, text));
  if (kind === 'checkbox' && texts.length === 0) texts.push('false');
  if (texts.length === 0 && isList !== 'true') return undefined;
  return toDigest(texts) === digest ? undefined : texts.join(', ');
}

export function readEdits(form: FormModel, body: FormBody): Submission {
  const byKey = new Map(
    [...form.fields.values()].map((field) => [field.key, field]),
  );
  const inputs = groupBy([...body], ([name]) => name.split(':', 2).join(':'));
  const edits: Edits = { typed: new Map(), intents: new Map() };
  const read: Submission = { edits, outdated: false, lostEdits: [] };
  for (const field of byKey.values()) {
    const intent = body.get(getIntentName(field));
    if (intent === 'reset' || intent === 'override')
      edits.intents.set(field, intent);
  }
  for (const [name, marker] of body) {
    if (!name.startsWith(MARKER)) continue;
    const key = name.slice(MARKER.length);
    const field = byKey.get(key);
    if (
      field &&
      !isGroup(field.node) &&
      marker.startsWith(`${describeLayout(field)}:`)
    ) {
      const sent = readFieldEntry(field, body);
      if (!sent || !isEdited(field, sent, marker)) continue;
      edits.typed.set(field, sent);
      // What a sub-form inherits can change while the revision stays, and its old values would pass for edits.
      if (isSubForm(field.shape) && marker !== buildMarker(field).value)
        read.outdated = true;
      continue;
    }
    read.outdated = true;
    const text = readLostText(marker, inputs[getInputName(key)] ?? []);
    const isSecret = !/^(?!password)[a-z]+:/.test(marker);
    if (text !== undefined)
      read.lostEdits.push({
        path: unescape(key),
        text: isSecret ? undefined : text,
      });
  }
  return read;
}
