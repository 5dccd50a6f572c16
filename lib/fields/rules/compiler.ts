// Compiles rules with Ajv. This file, Ajv and RE2 are loaded only when a field has rules.
import {
  _,
  Ajv2020,
  type CodeOptions,
  type FuncKeywordDefinition,
  type ValidateFunction,
} from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { toMessage } from '../../../models/problems';
import { isDivisibleBy } from '../codecs/decimal';
import { isPlainObject } from '../json';
import { compilePattern, MAX_PATTERN_SIZE, measurePattern } from './patterns';

export type Rules = Record<string, unknown>;

/** How large rules are. */
export interface Measure {
  /** Keywords and subschemas. The choices of an `enum` don't count. */
  parts: number;
  /** The most steps that one character of a value can take; `Infinity` when that isn't known. */
  cost: number;
  hasLargePattern: boolean;
}

export interface Compiled extends Measure {
  validate: ValidateFunction;
}

export { MAX_PATTERN_SIZE };

const KEYWORD_COST = 10;
// Formats run on JavaScript's own engine, where some take more than linear time.
const FORMAT_COST = 1000;
const HOLDS_DATA = /^(enum|const|default|examples)$/;
const HOLDS_NAMES =
  /^(properties|patternProperties|\$defs|definitions|dependen\w+)$/;

export function measure(rules: Rules): Measure {
  const found = { parts: 0, cost: 0, hasLargePattern: false };
  const addPattern = (pattern: string): void => {
    const size = measurePattern(pattern);
    found.cost += size ?? Infinity;
    found.hasLargePattern ||= (size ?? pattern.length) > MAX_PATTERN_SIZE;
  };
  const visit = (part: unknown): void => {
    found.parts++;
    if (Array.isArray(part)) part.forEach(visit);
    for (const [key, value] of isPlainObject(part)
      ? Object.entries(part)
      : []) {
      if (/^\$(ref|dynamicRef|recursiveRef)$/.test(key)) found.cost = Infinity;
      if (key === 'format') found.cost += FORMAT_COST;
      if (key === 'pattern' && typeof value === 'string') addPattern(value);
      if (key === 'patternProperties' && isPlainObject(value))
        Object.keys(value).forEach(addPattern);
      if (HOLDS_DATA.test(key)) visit(null);
      else if (HOLDS_NAMES.test(key) && isPlainObject(value))
        visit(Object.values(value));
      else visit(value);
    }
  };
  visit(rules);
  return { ...found, cost: found.cost + found.parts * KEYWORD_COST };
}

/** Gives a text that equal JSON values share, whatever the order of their keys. */
function toComparableText(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(toComparableText)}]`;
  const entries = Object.keys(value)
    .sort()
    .map(
      (key) =>
        `${key.length}:${key}${toComparableText(Reflect.get(value, key))}`,
    );
  return `{${entries}}`;
}

function createChoiceTest(values: unknown[]): (value: unknown) => boolean {
  if (values.length === 0) throw new Error('enum must list at least one value');
  const texts = new Set(values.map(toComparableText));
  return (value) => texts.has(toComparableText(value));
}

/**
 * These replace Ajv's own. It divides floats, so 19.99 is no multiple of 0.01. It compares every pair of items,
 * and a value with every choice. And its comparison calls a `valueOf` or `toString` that is a key of the data.
 */
const KEYWORDS: (FuncKeywordDefinition & { keyword: string })[] = [
  {
    keyword: 'multipleOf',
    type: 'number',
    error: {
      message: ({ schema }) => `must be a multiple of ${schema}`,
      params: ({ schemaCode }) => _`{ multipleOf: ${schemaCode} }`,
    },
    validate: (step: number, value: number) =>
      isDivisibleBy(String(value), String(step)),
  },
  {
    keyword: 'uniqueItems',
    type: 'array',
    error: { message: 'must not repeat an item' },
    validate: (isOn: boolean, items: unknown[]) =>
      !isOn || new Set(items.map(toComparableText)).size === items.length,
  },
  {
    keyword: 'const',
    before: 'not',
    error: {
      message: ({ schema }) =>
        toMessage({ reason: 'notAllowedValue', values: [schema] }),
    },
    compile: (value: unknown) => createChoiceTest([value]),
  },
  {
    keyword: 'enum',
    before: 'not',
    error: {
      message: ({ schema }) =>
        toMessage({ reason: 'notAllowedValue', values: schema }),
    },
    compile: createChoiceTest,
  },
];

const regExp: NonNullable<CodeOptions['regExp']> = Object.assign(
  (pattern: string) => ({
    test: compilePattern(pattern),
    toString: () => pattern,
  }),
  { code: 're2js' },
);

function createAjv(): Ajv2020 {
  const ajv = new Ajv2020({
    allErrors: true,
    ownProperties: true,
    addUsedSchema: false,
    allowMatchingProperties: true,
    strictTypes: false,
    strictTuples: false,
    // A large schema would be compiled again for each reference to it.
    inlineRefs: 8,
    code: { regExp, optimize: false },
  });
  addFormats(ajv);
  for (const definition of KEYWORDS)
    ajv
      .removeKeyword(definition.keyword)
      .addKeyword({ ...definition, errors: false });
  return ajv;
}

// An Ajv instance keeps all that it compiles, so it is replaced once it has been given this many characters.
const MAX_KEPT = 5_000_000;
const OVERHEAD = 1000;
const byText = new Map<string, Compiled>();
let kept = 0;
let idle: Ajv2020 | undefined;

/** Throws when the rules are no valid schema. */
export function compile(rules: Rules): Compiled {
  if (rules.$async) throw new Error('$async is not supported: use a validator');
  const text = JSON.stringify(rules);
  const known = byText.get(text);
  if (known) return known;
  if (kept > MAX_KEPT) {
    [idle, kept] = [undefined, 0];
    byText.clear();
  }
  kept += text.length + OVERHEAD;
  // An instance that a deadline stops is not put back, because it may be half updated.
  const ajv = idle ?? createAjv();
  idle = undefined;
  try {
    const compiled = { ...measure(rules), validate: ajv.compile(rules) };
    byText.set(text, compiled);
    return compiled;
  } finally {
    idle = ajv;
  }
}
