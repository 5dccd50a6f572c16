// The store words its problems for programmers, and the REST API passes them on as they are. The pages restate them.
import type { Problem } from '../../../../models/errors';
import { sentence } from './translate';
import type { Translate } from './translate';

/** Each group that a pattern names is a placeholder of its sentence. The first pattern that matches is used. */
const SENTENCES: [RegExp, string][] = [
  [
    /^(is required$|can't be null:|must NOT have fewer than 1 characters)/,
    sentence('{label} is required.'),
  ],
  [
    /^is locked($|: unlock)/,
    sentence('{label} is locked, and cannot be changed.'),
  ],
  [
    /^must be unique, (and another|but) owner/,
    sentence(
      '{label} must be unique, and another record already has this value.',
    ),
  ],
  [
    /^must be the key of an existing/,
    sentence('{label} must be a record that exists. Choose another.'),
  ],
  [
    /^doesn't apply to this owner/,
    sentence('{label} does not apply to this record.'),
  ],
  [
    /^(is not allowed$|is not a field:)/,
    sentence('{label} is not allowed here.'),
  ],
  [
    /^breaks a rule of a field that you may not see$/,
    sentence('This change breaks a rule of a field that you may not see.'),
  ],
  [
    /^can't have __proto__/,
    sentence('{label} has a key that cannot be used. Choose another.'),
  ],

  [
    /^must be (a finite number|number)$/,
    sentence('{label} must be a finite number, such as 12 or 3.5.'),
  ],
  [
    /^must be a decimal in a string/,
    sentence('{label} must be a number, such as 19.90.'),
  ],
  [
    /^must be (integer$|a whole number of at most)/,
    sentence('{label} must be a whole number.'),
  ],
  [/^must be >= (?<limit>\S+)$/, sentence('{label} must be {limit} or more.')],
  [/^must be <= (?<limit>\S+)$/, sentence('{label} must be {limit} or less.')],
  [/^must be > (?<limit>\S+)$/, sentence('{label} must be more than {limit}.')],
  [/^must be < (?<limit>\S+)$/, sentence('{label} must be less than {limit}.')],
  [
    /^must be multiple of (?<step>\S+)$/,
    sentence('{label} must be a multiple of {step}.'),
  ],

  [
    /^must NOT have fewer than (?<count>\d+) characters/,
    sentence(
      '{label} must have at least {count} character.|{label} must have at least {count} characters.',
    ),
  ],
  [
    /^must NOT have more than (?<count>\d+) characters/,
    sentence(
      '{label} must have at most {count} character.|{label} must have at most {count} characters.',
    ),
  ],
  [
    /^must NOT have fewer than (?<count>\d+) (items|properties)/,
    sentence(
      '{label} must have at least {count} item.|{label} must have at least {count} items.',
    ),
  ],
  [
    /^(must NOT have|has) more than (?<count>\d+) (items|properties)($| \(limits)/,
    sentence(
      '{label} must have at most {count} item.|{label} must have at most {count} items.',
    ),
  ],
  [
    /^must NOT have duplicate items/,
    sentence('{label} must not have the same item twice.'),
  ],
  [
    /^must contain at least .* valid item\(s\)$/,
    sentence('{label} lacks an item that it must have.'),
  ],
  [
    /^(is larger than \d+ bytes|takes too long to check|is nested too deeply)/,
    sentence('{label} is too long.'),
  ],

  [
    /^must match format "(idn-)?email"/,
    sentence('{label} must be an e-mail address, such as name@example.com.'),
  ],
  [
    /^must match format "(uri|url|iri)"/,
    sentence(
      '{label} must be a full web address, such as https://example.com.',
    ),
  ],
  [
    /^must match format "hostname"/,
    sentence('{label} must be a host name, such as example.com.'),
  ],
  [/^must match format "ipv[46]"/, sentence('{label} must be an IP address.')],
  [
    /^must (match format "date"|be a real date,)/,
    sentence('{label} must be a real date, such as 2024-08-01.'),
  ],
  [
    /^must (match format "(iso-)?time"|be a time,)/,
    sentence('{label} must be a time, such as 08:30.'),
  ],
  [
    /^must (match format "(iso-)?date-time"|be a real date and time)/,
    sentence('{label} must be a real date and time.'),
  ],
  [
    /^should be >= (?<limit>\S+)$/,
    sentence('{label} must be {limit} or later.'),
  ],
  [
    /^should be <= (?<limit>\S+)$/,
    sentence('{label} must be {limit} or earlier.'),
  ],
  [
    /^should be > (?<limit>\S+)$/,
    sentence('{label} must be later than {limit}.'),
  ],
  [
    /^should be < (?<limit>\S+)$/,
    sentence('{label} must be earlier than {limit}.'),
  ],
  [
    /^must match (format|pattern) "/,
    sentence('{label} is not written in the expected way.'),
  ],

  [/^must be (boolean|true or false)$/, sentence('{label} must be yes or no.')],
  [
    /^(must be (equal to (constant|one of the allowed values)|one of the allowed values|(one of )?(".*"|-?\d[\d.e+, -]*|true|false)(, …)?)|has no allowed value)$/,
    sentence('{label} must be one of the allowed choices.'),
  ],
  [
    /^must be (the )?JSON/,
    sentence(
      '{label} must be valid JSON. Check its brackets, commas and quotes.',
    ),
  ],
  [
    /^(must be a string with no NUL|can't hold a NUL)/,
    sentence('{label} has a character that cannot be saved. Type it again.'),
  ],
  [/^holds a number /, sentence('{label} has a number with too many digits.')],
  [
    /^must have propert(y|ies) (?<missing>.+) when property (?<given>.+) is present$/,
    sentence('{label} needs {missing} as well as {given}.'),
  ],
  [
    /^was refused by the cast "[^"]*": (?<reason>.+)/s,
    sentence('{label} was not accepted: {reason}'),
  ],
  [
    /^(was refused by|must match (a schema|exactly one|")|must NOT (be valid|have unevaluated|have additional)|must be (string|object|array|null|an array|a plain object)$|property name must|boolean schema)/,
    sentence('{label} has a value that is not accepted.'),
  ],
];

/** Formats a limit. An instant is written as a day and a time. */
const formatLimit = (limit: string): string =>
  limit.replace(/T(\d\d:\d\d)(:00(\.0+)?)?(.*)Z$/, ' $1$4 UTC');

/**
 * A problem as a sentence for someone who can't program. `label` is what the page calls the field.
 * A validator's message is the application's own: it is translated, and follows the label unless it has a capital.
 */
export function toProblemSentence(
  t: Translate,
  { message }: Pick<Problem, 'message'>,
  label: string,
): string {
  for (const [pattern, english] of SENTENCES) {
    const match = pattern.exec(message);
    if (!match) continue;
    const { count, limit, ...values } = match.groups ?? {};
    return t(english, {
      ...values,
      label,
      limit: limit && formatLimit(limit),
      count: count && Number(count),
    });
  }
  const own = t(message);
  const text = /^\p{Lu}/u.test(own) ? `${label}: ${own}` : `${label} ${own}`;
  return /\p{Sentence_Terminal}$/u.test(text) ? text : `${text}.`;
}
