// A field's rules are JSON Schema, and they may come from an administrator, so they must not be able to stall the
// process. New rules have a limit on their size. A check that isn't certain to be quick runs against a deadline,
// and a value whose check doesn't end in time is refused.
import type { ErrorObject } from 'ajv/dist/2020';
import { once } from 'lodash';
import type { ProblemDetail } from '../../../models/problems';
import { clip } from '../tree';
import { OutOfTime, runWithDeadline } from './deadline';
import type { Compiled, Rules } from './compiler';

/** One broken rule, with the steps from the value to the place where it is broken. */
export interface BrokenRule {
  steps: string[];
  detail: ProblemDetail;
}

const MAX_PARTS = 2500;
const COMPILE_MS = 1000;
const CHECK_MS = 200;
// A deadline takes longer to set up than most checks take, so a check of at most this many steps has none.
const QUICK_STEPS = 250_000;
// This is enough for every item of a full array.
const MAX_PROBLEMS = 10_000;

const loadCompiler = once(
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an application with no rules never loads Ajv
  () => require('./compiler') as typeof import('./compiler'),
);

const byIdentity = new WeakMap<Rules, Compiled>();

/** Throws when the rules are no valid schema. */
export function compileRules(rules: Rules): Compiled {
  if (!byIdentity.has(rules))
    byIdentity.set(rules, loadCompiler().compile(rules));
  return byIdentity.get(rules)!;
}

/** A reference that leads back to itself ends in a stack overflow. */
const isTooMuch = (error: unknown): boolean =>
  error instanceof OutOfTime || error instanceof RangeError;

/** Reads one of Ajv's errors. Long keys and messages are cut, because thousands of problems may repeat them. */
function toBrokenRule({
  instancePath,
  keyword,
  params,
  message = `breaks the rule ${keyword}`,
}: ErrorObject): BrokenRule {
  const steps = clip(instancePath)
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  if (keyword === 'required')
    return {
      steps: [...steps, clip(params.missingProperty)],
      detail: { reason: 'required' },
    };
  if (keyword === 'additionalProperties')
    return {
      steps: [...steps, clip(params.additionalProperty)],
      detail: { reason: 'keyNotAllowed' },
    };
  return {
    steps,
    detail: {
      reason: 'brokenRule',
      keyword,
      params,
      text: clip(message, 1000),
    },
  };
}

/** Checks a JSON value against rules. */
export function findBrokenRules(rules: Rules, value: unknown): BrokenRule[] {
  const { validate, cost } = compileRules(rules);
  const check = (): BrokenRule[] => {
    if (validate(value)) return [];
    const errors = validate.errors ?? [];
    // Ajv would keep the errors until the next check.
    validate.errors = null;
    return errors.slice(0, MAX_PROBLEMS).map(toBrokenRule);
  };
  const isQuick = cost * JSON.stringify(value).length <= QUICK_STEPS;
  try {
    return isQuick ? check() : runWithDeadline(CHECK_MS, check);
  } catch (error) {
    if (!isTooMuch(error)) throw error;
    return [{ steps: [], detail: { reason: 'slowRuleCheck' } }];
  }
}

/** Says which limit new rules are past, if any. Rules that are no valid schema are left to `compileRules`. */
export function findRulesLimitProblem(rules: Rules): ProblemDetail | undefined {
  const { measure, MAX_PATTERN_SIZE } = loadCompiler();
  const checkSize = (): ProblemDetail | undefined => {
    const { parts, hasLargePattern } = measure(rules);
    if (parts > MAX_PARTS) return { reason: 'tooManyRules', limit: MAX_PARTS };
    if (hasLargePattern)
      return { reason: 'patternTooLarge', limit: MAX_PATTERN_SIZE };
    compileRules(rules);
    return undefined;
  };
  try {
    const detail = runWithDeadline(COMPILE_MS, checkSize);
    if (detail || compileRules(rules).cost < Infinity) return detail;
  } catch (error) {
    if (error instanceof RangeError)
      return { reason: 'rulesTooLarge', explanation: error.message };
    return error instanceof OutOfTime
      ? { reason: 'slowRuleCompilation' }
      : undefined;
  }
  const isEndless = ['', 0, [], {}].some(
    (value) =>
      findBrokenRules(rules, value)[0]?.detail.reason === 'slowRuleCheck',
  );
  return isEndless ? { reason: 'slowRuleReferences' } : undefined;
}
