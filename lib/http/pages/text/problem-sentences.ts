// The store words its problems for programmers, and the REST API passes them on as they are. The pages restate them,
// from each problem's reason and parameters.
import type { Problem } from '../../../../models/errors';
import {
  getDetail,
  type ProblemDetail,
  type Reason,
} from '../../../../models/problems';
import { own } from '../../../fields/json';
import { sentence, type Translate } from './translate';

/** An English sentence, with the values of its placeholders other than `{label}`. */
type Restatement = [english: string | undefined, values?: object];

const REQUIRED = sentence('{label} is required.');
const LOCKED = sentence('{label} is locked, and cannot be changed.');
const NOT_UNIQUE = sentence(
  '{label} must be unique, and another record already has this value.',
);
const NOT_ALLOWED = sentence('{label} is not allowed here.');
const NOT_ACCEPTED = sentence('{label} has a value that is not accepted.');
const NOT_A_CHOICE = sentence('{label} must be one of the allowed choices.');
const NOT_JSON = sentence(
  '{label} must be valid JSON. Check its brackets, commas and quotes.',
);
const BAD_CHARACTER = sentence(
  '{label} has a character that cannot be saved. Type it again.',
);
const BAD_PATTERN = sentence('{label} is not written in the expected way.');
const TOO_LONG = sentence('{label} is too long.');
const TOO_FEW_ITEMS = sentence(
  '{label} must have at least {count} item.|{label} must have at least {count} items.',
);
const TOO_MANY_ITEMS = sentence(
  '{label} must have at most {count} item.|{label} must have at most {count} items.',
);
const NOT_WHOLE = sentence('{label} must be a whole number.');
const NOT_DATE = sentence('{label} must be a real date, such as 2024-08-01.');
const NOT_TIME = sentence('{label} must be a time, such as 08:30.');
const NOT_DATETIME = sentence('{label} must be a real date and time.');
const NOT_EMAIL = sentence(
  '{label} must be an e-mail address, such as name@example.com.',
);
const NOT_URL = sentence(
  '{label} must be a full web address, such as https://example.com.',
);
const NOT_IP = sentence('{label} must be an IP address.');

/** The sentences for the reasons whose parameters don't matter to a reader. */
const BY_REASON: Partial<Record<Reason, string>> = {
  required: REQUIRED,
  notNullable: REQUIRED,
  locked: LOCKED,
  lockedForClient: LOCKED,
  notUnique: NOT_UNIQUE,
  storedTwice: NOT_UNIQUE,
  missingRecord: sentence(
    '{label} must be a record that exists. Choose another.',
  ),
  inapplicable: sentence('{label} does not apply to this record.'),
  keyNotAllowed: NOT_ALLOWED,
  unknownPath: NOT_ALLOWED,
  pathInsideValue: NOT_ALLOWED,
  withheld: sentence(
    'This change breaks a rule of a field that you may not see.',
  ),
  forbiddenKey: sentence(
    '{label} has a key that cannot be used. Choose another.',
  ),
  valueTooLarge: TOO_LONG,
  slowRuleCheck: TOO_LONG,
  nestedTooDeeply: TOO_LONG,
  notAllowedValue: NOT_A_CHOICE,
  notObjectText: NOT_JSON,
  unsearchableText: BAD_CHARACTER,
  roundedNumber: sentence('{label} has a number with too many digits.'),
  notArray: NOT_ACCEPTED,
  notObject: NOT_ACCEPTED,
  refusedByValidator: NOT_ACCEPTED,
};

/** The reasons that have a phrase to follow the label, in place of a whole sentence. */
const PHRASES: Partial<Record<Reason, string>> = {
  repeatedKey: sentence('has the same key as another item'),
  missingKey: sentence('needs a key'),
};

/** The sentences for a value of the wrong type, by the name of the field's codec. */
const BY_CODEC: Record<string, string> = {
  string: BAD_CHARACTER,
  number: sentence('{label} must be a finite number, such as 12 or 3.5.'),
  boolean: sentence('{label} must be yes or no.'),
  decimal: sentence('{label} must be a number, such as 19.90.'),
  bigint: NOT_WHOLE,
  date: NOT_DATE,
  time: NOT_TIME,
  datetime: NOT_DATETIME,
  json: NOT_JSON,
};

/** The sentences for JSON Schema's `type`.  */
const BY_SCHEMA_TYPE: Record<string, string> = {
  number: BY_CODEC.number,
  boolean: BY_CODEC.boolean,
  integer: NOT_WHOLE,
  string: NOT_ACCEPTED,
  object: NOT_ACCEPTED,
  array: NOT_ACCEPTED,
  null: NOT_ACCEPTED,
};

/** The sentences for JSON Schema's `format`. Any other format gets `BAD_PATTERN`. */
const BY_FORMAT: Record<string, string> = {
  email: NOT_EMAIL,
  'idn-email': NOT_EMAIL,
  uri: NOT_URL,
  url: NOT_URL,
  iri: NOT_URL,
  hostname: sentence('{label} must be a host name, such as example.com.'),
  ipv4: NOT_IP,
  ipv6: NOT_IP,
  date: NOT_DATE,
  time: NOT_TIME,
  'iso-time': NOT_TIME,
  'date-time': NOT_DATETIME,
  'iso-date-time': NOT_DATETIME,
};

const NEEDS_KEYS = sentence('{label} needs {missing} as well as {given}.');

/** The sentences for the other keywords of JSON Schema. */
const BY_KEYWORD: Record<string, string> = {
  minimum: sentence('{label} must be {limit} or more.'),
  maximum: sentence('{label} must be {limit} or less.'),
  exclusiveMinimum: sentence('{label} must be more than {limit}.'),
  exclusiveMaximum: sentence('{label} must be less than {limit}.'),
  multipleOf: sentence('{label} must be a multiple of {step}.'),
  formatMinimum: sentence('{label} must be {limit} or later.'),
  formatMaximum: sentence('{label} must be {limit} or earlier.'),
  formatExclusiveMinimum: sentence('{label} must be later than {limit}.'),
  formatExclusiveMaximum: sentence('{label} must be earlier than {limit}.'),
  minLength: sentence(
    '{label} must have at least {count} character.|{label} must have at least {count} characters.',
  ),
  maxLength: sentence(
    '{label} must have at most {count} character.|{label} must have at most {count} characters.',
  ),
  pattern: BAD_PATTERN,
  enum: NOT_A_CHOICE,
  const: NOT_A_CHOICE,
  minItems: TOO_FEW_ITEMS,
  minProperties: TOO_FEW_ITEMS,
  maxItems: TOO_MANY_ITEMS,
  maxProperties: TOO_MANY_ITEMS,
  items: TOO_MANY_ITEMS,
  unevaluatedItems: TOO_MANY_ITEMS,
  contains: sentence('{label} lacks an item that it must have.'),
  dependentRequired: NEEDS_KEYS,
  dependencies: NEEDS_KEYS,
  anyOf: NOT_ACCEPTED,
  oneOf: NOT_ACCEPTED,
  not: NOT_ACCEPTED,
  if: NOT_ACCEPTED,
  propertyNames: NOT_ACCEPTED,
  unevaluatedProperties: NOT_ACCEPTED,
  'false schema': NOT_ACCEPTED,
};

// The list of words for translators has this sentence, though `uniqueItems` keeps the store's own phrase.
sentence('{label} must not have the same item twice.');

/** Formats a limit. An instant is written as a day and a time. */
const formatLimit = (limit: unknown): string =>
  String(limit).replace(/T(\d\d:\d\d)(:00(\.0+)?)?(.*)Z$/, ' $1$4 UTC');

function restateRule({
  keyword,
  params,
}: ProblemDetail<'brokenRule'>): Restatement {
  if (keyword === 'type') return [own(BY_SCHEMA_TYPE, String(params.type))];
  if (keyword === 'format')
    return [own(BY_FORMAT, String(params.format)) ?? BAD_PATTERN];
  if (keyword === 'minLength' && params.limit === 1) return [REQUIRED];
  const english = own(BY_KEYWORD, keyword);
  return [
    english,
    {
      // Only a sentence with a plural may have a count, or its translation would be split at a bar.
      ...(english?.includes('{count}') && { count: params.limit }),
      limit: formatLimit(params.limit),
      step: String(params.multipleOf),
      missing: params.deps,
      given: params.property,
    },
  ];
}

function restate(detail: ProblemDetail): Restatement {
  switch (detail.reason) {
    case 'brokenRule':
      return restateRule(detail);
    case 'wrongType':
      return [own(BY_CODEC, detail.type)];
    case 'tooManyItems':
      return [TOO_MANY_ITEMS, { count: detail.limit }];
    case 'refusedByCast':
      return detail.explanation
        ? [
            sentence('{label} was not accepted: {reason}'),
            { reason: detail.explanation },
          ]
        : [NOT_ACCEPTED];
    default:
      return [BY_REASON[detail.reason]];
  }
}

/**
 * Turns a problem into a sentence for someone who can't program. `label` is what the page calls the field. A problem
 * with no sentence here, such as one from the application's validator, keeps its message. That is translated, and
 * follows the label unless it starts with a capital.
 */
export function toProblemSentence(
  t: Translate,
  problem: Problem,
  label: string,
): string {
  const detail = getDetail(problem);
  const [english, values] = restate(detail);
  if (english) return t(english, { ...values, label });
  const phrase = t(PHRASES[detail.reason] ?? problem.message);
  const text = /^\p{Lu}/u.test(phrase)
    ? `${label}: ${phrase}`
    : `${label} ${phrase}`;
  return /\p{Sentence_Terminal}$/u.test(text) ? text : `${text}.`;
}
