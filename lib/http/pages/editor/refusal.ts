// This file turns a refused edit into the notice above the form.
import type { Problem } from '../../../../models/errors';
import { getDetail } from '../../../../models/problems';
import { toProblemDocument } from '../../request/http-errors';
import type { StoreCall } from '../../request/store-call';
import { toProblemSentence } from '../text/problem-sentences';
import type { Notice } from '../frame/send-page';
import { getTranslator, type Translate } from '../text/translate';

import {
  InvalidFormError,
  getInputId,
  type InputProblems,
} from './definition-form';

/** A refusal that the administrator can correct on the same page. */
export interface Refusal {
  status: number;
  notice: Notice;
  inputProblems?: InputProblems;
}

/**
 * Restates a refusal of the store for an administrator, if the ordinary controls can cause it. Any other comes from
 * the Advanced section, and keeps the store's words.
 */
function describeEditProblem(t: Translate, problem: Problem): string {
  const { code, path, message, id } = problem;
  const detail = getDetail(problem);
  switch (detail.reason) {
    case 'invalidDefault':
    case 'defaultBreaksRules':
      return toProblemSentence(t, detail.cause, t('The default'));
    case 'invalidName':
      return t(
        'A name can have only small letters, digits, “_” and “-”. Try “{name}”.',
        { name: detail.suggestion },
      );
    case 'unfitControllingField':
    case 'unknownControllingField':
      return t(
        'The field “{path}” has a condition on “{decider}”. Remove that condition first.',
        { path, decider: detail.name },
      );
    default:
      return code === 'FIELD_CONFLICT' && id !== undefined
        ? `${t('Record {id}', { id })}: ${path} ${message}`
        : `${path} ${message}`;
  }
}

/** Describes a refusal that can be corrected on the same page, and throws any other error again. */
export function toRefusal(call: StoreCall, error: unknown): Refusal {
  const t = getTranslator(call);
  const text = t('Nothing was changed.');
  if (error instanceof InvalidFormError) {
    const { inputProblems } = error;
    const items = [...inputProblems].map(([key, text]) => ({
      text,
      url: `#${getInputId(key)}`,
    }));
    return {
      status: 422,
      notice: { tone: 'error', text, items },
      inputProblems,
    };
  }
  const problem = toProblemDocument(error);
  if (!problem || problem.status === 403) throw error;
  const { status, detail, errors } = problem;
  const items = errors?.map((each) => ({
    text: describeEditProblem(t, each),
  })) ?? [{ text: t(detail) }];
  return { status, notice: { tone: 'error', text, items } };
}
