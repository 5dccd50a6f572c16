// Checks costly values against random rules, and prints what happened. It runs in a process with a small heap.
import { range, times } from 'lodash';
import {
  findBrokenRules,
  compileRules,
  findRulesLimitProblem,
} from '../../../lib/fields/rules';
import { seeded } from '../../races/support/random';

const { below, pick } = seeded(process.argv[2]);
const DEFS = 3;

const LEAVES = [
  { minLength: 2 },
  { minimum: 5 },
  { multipleOf: 1e-300 },
  { uniqueItems: true },
  { enum: range(2000).map((index) => ({ index })) },
  { required: range(50).map(String) },
  { additionalProperties: false },
  { format: 'url' },
  { format: 'regex' },
  { pattern: '^(a|aa)+$' },
  { pattern: '[a:]{900}[a:]{900}[^a:]' },
];

/** Only a subschema for a part of the value refers to a definition, so that references end. */
function schemaOf(depth, mayRefer) {
  if (depth === 0)
    return mayRefer && below(2)
      ? { $ref: `#/$defs/d${below(DEFS)}` }
      : pick(LEAVES);
  const some = () => times(2 + below(3), () => schemaOf(depth - 1, mayRefer));
  const inner = () => schemaOf(depth - 1, true);
  return pick([
    () => ({ [pick(['allOf', 'anyOf', 'oneOf'])]: some() }),
    () => ({ allOf: some(), unevaluatedProperties: false }),
    () => ({ if: some()[0], then: some()[0], else: some()[0] }),
    () => ({ [pick(['items', 'contains'])]: inner() }),
    () => ({ [pick(['additionalProperties', 'propertyNames'])]: inner() }),
  ])();
}

const VALUES = [
  `http://${'a:'.repeat(500_000)} `,
  range(500_000).map(() => 1),
  range(10_000).map((index) => ({ index: `${index}` })),
  Object.fromEntries(range(80_000).map((index) => [`k${index}`, 1])),
  JSON.parse(`${'['.repeat(400)}${']'.repeat(400)}`),
];

const report = { checked: 0, stopped: 0, slowest: 0, mostProblems: 0 };
for (let round = 0; round < 8; round++) {
  const $defs = Object.fromEntries(
    range(DEFS).map((index) => [`d${index}`, schemaOf(2, false)]),
  );
  const rules = { $defs, ...schemaOf(3, true) };
  if (findRulesLimitProblem(rules)) continue;
  compileRules(rules);
  for (const value of VALUES) {
    const start = process.cpuUsage();
    const broken = findBrokenRules(rules, value);
    const ms = process.cpuUsage(start).user / 1000;
    report.checked++;
    if (broken[0]?.detail.reason === 'slowRuleCheck') report.stopped++;
    report.slowest = Math.max(report.slowest, ms);
    report.mostProblems = Math.max(report.mostProblems, broken.length);
  }
}
console.log(JSON.stringify(report));
