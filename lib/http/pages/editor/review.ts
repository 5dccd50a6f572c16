// The review shows the administrator what a change would do, before it touches stored values.
import type { ChangeReport } from '../../../types/store';
import type { Problem } from '../../../../models/errors';
import { buildUrl, type StoreCall } from '../../request/store-call';
import { loadOwnerLabel } from '../../services/owner-labels';
import { toProblemSentence } from '../text/problem-sentences';
import { getTranslator } from '../text/translate';
import {
  encodeAnswer,
  getMoveInputName,
  type ChoiceMove,
} from './choice-moves';
import { getChoiceLabel, type Choice } from './inputs/choices';

export interface Review {
  /** The result of the dry run. None is made until the administrator has said what replaces each removed choice. */
  report?: ChangeReport;
  /** The token that applies exactly this change. */
  approval?: string;
  /** Whether the change was tried, and stored values stood in its way. */
  isRefused?: boolean;
  moves?: ChoiceMove[];
  choices?: Choice[];
}

const FAILURES_SHOWN = 10;

/**
 * Describes a record whose value prevents the change. Only a caller who may read it gets its name and a link to its
 * form.
 */
async function buildFailureView(
  call: StoreCall,
  problem: Problem,
  label: string,
): Promise<object> {
  const t = getTranslator(call);
  const id = problem.id ?? '';
  const mayRead = !call.bag && (await call.may('read', id).allows());
  const name = mayRead ? await loadOwnerLabel(call, id) : id;
  return {
    owner: !call.bag && (name === id ? t('Record {id}', { id }) : name),
    url: mayRead && buildUrl(call, '_ui', call.name, id),
    text: toProblemSentence(t, problem, label),
  };
}

function summarizeReport(
  call: StoreCall,
  { values, changed, failed }: ChangeReport,
): string {
  const t = getTranslator(call);
  return failed > 0
    ? t(
        'Nothing has changed yet. Of {count} stored value, {failed} would not fit, so this change can’t be applied.|Nothing has changed yet. Of {count} stored values, {failed} would not fit, so this change can’t be applied.',
        { count: values, failed },
      )
    : t(
        'Nothing has changed yet. Of {count} stored value, {changed} would be rewritten, and all would fit.|Nothing has changed yet. Of {count} stored values, {changed} would be rewritten, and all would fit.',
        { count: values, changed },
      );
}

/** Builds what editor/templates/review.hbs is given. */
export async function buildReviewView(
  call: StoreCall,
  { report, approval, moves = [], choices = [] }: Review,
  { label, isRequired }: { label: string; isRequired: boolean },
): Promise<object> {
  const t = getTranslator(call);
  const failures = [];
  for (const problem of report?.failures.slice(0, FAILURES_SHOWN) ?? [])
    failures.push(await buildFailureView(call, problem, label));
  const targets = [
    ...choices.map((choice) => ({
      to: choice.value,
      label: getChoiceLabel(choice),
    })),
    ...(isRequired
      ? []
      : [{ to: null, label: t('No choice: take it off these records') }]),
  ];
  return {
    summary: report && summarizeReport(call, report),
    failures,
    approval,
    warnings: moves.flatMap(({ label, dependents }) =>
      dependents.map((field) =>
        t(
          '{field} appears when this field is “{label}”. Check its condition afterwards.',
          { field, label },
        ),
      ),
    ),
    moves: moves
      .filter(({ count }) => count > 0)
      .map((move, index) => ({
        ...move,
        id: `move:${index}`,
        name: getMoveInputName(move.from),
        isUnanswered: move.to === undefined,
        targets: targets.map(({ to, label }) => ({
          value: encodeAnswer(to),
          label,
          selected: to === move.to,
        })),
      })),
  };
}
