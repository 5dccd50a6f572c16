// A field's rules are JSON Schema, and they may come from an administrator, so they must not be able to stall the
// process. New rules have a limit on their size. A check that isn't certain to be quick runs against a deadline,
// and a value whose check doesn't end in time is refused.
import { once } from 'lodash';
import { OutOfTime, withinTime } from './deadline';
import type { Compiled, Rules } from './compiler';
import { describeError, type BrokenRule } from '../rule-messages';

const MAX_PARTS = 2500;
const COMPILE_MS = 1000;
const CHECK_MS = 200;
// A deadline takes longer to set up than most checks take, so a check of at most this many steps has none.
const QUICK_STEPS = 250_000;
// This is enough for every item of a full array.
const MAX_PROBLEMS = 10_000;

const compiler = once(
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an application with no rules never loads Ajv
  () => require('./compiler') as typeof import('./compiler'),
);

const byIdentity = new WeakMap<Rules, Compiled>();

/** Throws when the rules are no valid schema. */
export function compileRules(rules: Rules): Compiled {
  if (!byIdentity.has(rules)) byIdentity.set(rules, compiler().compile(rules));
  return byIdentity.get(rules)!;
}

/** A reference that leads back to itself ends in a stack overflow. */
const isTooMuch = (error: unknown): boolean =>
  error instanceof OutOfTime || error instanceof RangeError;

/** What is wrong with a JSON value. */
export function findBrokenRules(rules: Rules, value: unknown): BrokenRule[] {
  const { validate, cost } = compileRules(rules);
  const check = (): BrokenRule[] => {
    if (validate(value)) return [];
    const errors = validate.errors ?? [];
    // Ajv would keep the errors until the next check.
    validate.errors = null;
    return errors.slice(0, MAX_PROBLEMS).map(describeError);
  };
  const isQuick = cost * JSON.stringify(value).length <= QUICK_STEPS;
  try {
    return isQuick ? check() : withinTime(CHECK_MS, check);
  } catch (error) {
    if (!isTooMuch(error)) throw error;
    const message = 'takes too long to check against its rules';
    return [{ steps: [], message, code: 'LIMIT_EXCEEDED' }];
  }
}

/** Why new rules are past a limit, if they are. It leaves other faults to `compileRules`. */
export function findRulesLimitProblem(rules: Rules): string | undefined {
  const { measure, MAX_PATTERN_SIZE } = compiler();
  const sizeFault = (): string | undefined => {
    const { parts, hasLargePattern } = measure(rules);
    if (parts > MAX_PARTS)
      return `has rules with more than ${MAX_PARTS} keywords and subschemas`;
    if (hasLargePattern)
      return `has a pattern of more than ${MAX_PATTERN_SIZE} characters, once its counted repeats are written out`;
    compileRules(rules);
    return undefined;
  };
  try {
    const fault = withinTime(COMPILE_MS, sizeFault);
    if (fault || compileRules(rules).cost < Infinity) return fault;
  } catch (error) {
    if (error instanceof RangeError)
      return `has rules that are too large: ${error.message}`;
    return error instanceof OutOfTime
      ? 'has rules that take too long to compile'
      : undefined;
  }
  const isEndless = ['', 0, [], {}].some(
    (value) => findBrokenRules(rules, value)[0]?.code,
  );
  return isEndless
    ? 'has rules whose references take too long to follow, even for an empty value'
    : undefined;
}
