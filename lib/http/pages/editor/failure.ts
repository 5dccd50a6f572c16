// Turns a refused edit into the notice above the form.
import { toProblemDocument } from '../../request/http-errors';
import type { StoreCall } from '../../request/store-call';
import { problemSentence } from '../problem-sentences';
import type { Notice } from '../render';
import { translator, type Translate } from '../words';
import type { Problem } from '../../../../models/errors';
import { FormMistakes, inputId, type Mistakes } from './definition-form';

/** A refusal that the administrator can mend on the same page. */
export interface Failure {
  status: number;
  notice: Notice;
  mistakes?: Mistakes;
}

/**
 * Restates a refusal of the store for an administrator, if the ordinary controls can cause it. Any other comes from
 * the Advanced section, and keeps the store's words.
 */
function sentenceOf(
  t: Translate,
  { code, path, message, id }: Problem,
): string {
  // A name may have spaces, so the path is replaced by one word, which the pattern can skip.
  const [, fault] =
    /^has a default that (?:breaks its rules: \S+ )?(.+)/s.exec(
      message.replace(`its rules: ${path}`, 'its rules: path'),
    ) ?? [];
  if (fault) return problemSentence(t, { message: fault }, t('The default'));
  const [, name] = /^is not a valid name: use "([^"]+)"/.exec(message) ?? [];
  if (name)
    return t(
      'A name can have only small letters, digits, “_” and “-”. Try “{name}”.',
      { name },
    );
  const [, decider] =
    /^(?:depends on "(.+)", which would be neither|can't depend on "(.+?)")/
      .exec(message)
      ?.filter(Boolean) ?? [];
  if (decider)
    return t(
      'The field “{path}” has a condition on “{decider}”. Remove that condition first.',
      { path, decider },
    );
  if (code === 'FIELD_CONFLICT' && id !== undefined)
    return `${t('Record {id}', { id })}: ${path} ${message}`;
  return `${path} ${message}`;
}

/** Describes a refusal that can be mended on the same page, and throws any other error again. */
export function failureOf(call: StoreCall, error: unknown): Failure {
  const t = translator(call);
  const text = t('Nothing was changed.');
  if (error instanceof FormMistakes) {
    const { mistakes } = error;
    const items = [...mistakes].map(([key, text]) => ({
      text,
      url: `#${inputId(key)}`,
    }));
    return { status: 422, notice: { tone: 'error', text, items }, mistakes };
  }
  const problem = toProblemDocument(error);
  if (!problem || problem.status === 403) throw error;
  const { status, detail, errors } = problem;
  const items = errors?.map((each) => ({ text: sentenceOf(t, each) })) ?? [
    { text: t(detail) },
  ];
  return { status, notice: { tone: 'error', text, items } };
}
