// This file decides which conditional fields a form shows. A controlling field in the form can change as the user
// types, so each `when` is evaluated here for the unsaved edits, and again by when.browser.js. The store evaluates it
// once more on a save.
import { toCanonicalText } from '../../../fields/codecs';
import type { FieldNode } from '../../../fields/tree';
import { toControlText } from './controls';
import type { Edits } from './edits';
import { toStoredText } from './entries';
import type { FormField, FormModel } from './form-model';
import { toSingleText } from './written-values';

/** Returns the text that a field would show if it were unset. What it would inherit isn't known. */
function getDefaultText({ shape, node }: FormField): string | null {
  const value = node.options.default ?? null;
  return value === null || shape.type !== 'single'
    ? null
    : toStoredText(shape, value);
}

/** Returns the text that a field would show after a save. */
function getTextAfterSave(field: FormField, edits: Edits): string | null {
  const { shape, value } = field;
  if (shape.type !== 'single') return null;
  if (edits.intents.get(field) === 'reset') return getDefaultText(field);
  const typed = edits.typed.get(field);
  if (!typed)
    return (value ?? null) === null ? null : toStoredText(shape, value);
  const text = toSingleText(shape, typed.text);
  return text === undefined ? getDefaultText(field) : text;
}

/**
 * Returns the clauses of a field's own `when` that name a field in the form. The others hold, or it wouldn't be
 * there.
 */
const getClausesInForm = (
  form: FormModel,
  node: FieldNode,
): { controlling: FormField; texts: readonly (string | null)[] }[] =>
  node.clauses.flatMap(({ field, texts }) => {
    const controlling = field && form.fields.get(field.path);
    return controlling ? { controlling, texts } : [];
  });

/** Checks whether a field would apply after a save. */
export function appliesAfterSave(
  form: FormModel,
  node: FieldNode,
  edits: Edits,
): boolean {
  return [node, ...node.ancestors]
    .flatMap((each) => getClausesInForm(form, each))
    .every(({ controlling, texts }) => {
      const text = appliesAfterSave(form, controlling.node, edits)
        ? getTextAfterSave(controlling, edits)
        : null;
      return texts.includes(
        text === null
          ? null
          : (toCanonicalText(controlling.node.codec, text) ?? text),
      );
    });
}

/** Serializes a field's own `when` as JSON for the browser, in the texts that controls hold. */
export function serializeWhen(
  form: FormModel,
  node: FieldNode,
): string | undefined {
  const clauses = getClausesInForm(form, node).map(({ controlling, texts }) => {
    const { shape, entry, value, key } = controlling;
    const shown = (text: string | null): string | null =>
      text === null || shape.type !== 'single'
        ? null
        : toControlText(shape.control, text);
    const emptied = shape.type === 'single' ? toSingleText(shape, '') : null;
    return {
      key,
      texts: texts.map(shown),
      isNumber: ['number', 'decimal'].includes(controlling.node.codec.kind),
      // An untouched control may show a text for no value, as an unticked box does.
      untouched: [entry.text, (value ?? null) === null ? null : entry.text],
      emptied:
        emptied === undefined ? shown(getDefaultText(controlling)) : emptied,
      reset: shown(getDefaultText(controlling)),
    };
  });
  return clauses.length > 0 ? JSON.stringify(clauses) : undefined;
}
