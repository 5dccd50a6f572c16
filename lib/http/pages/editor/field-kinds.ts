// A kind is what an administrator calls a field: "Money", not a string with the decimal cast. It isn't stored. It is
// read off the definition, so a field that code or the API has defined has one too.
import { cloneDeep, merge } from 'lodash';
import { isPlainObject } from '../../../fields/json';
import type { FieldDefinition } from '../../../fields/definition';
import { sentence } from '../text/translate';
import {
  getChoicesKey,
  createDraft,
  setSetting,
  getItemFormat,
  getSetting,
} from './draft';

interface FieldKindDescription {
  label: string;
  example: string;
  /** The definition that a new field of this kind starts with. */
  preset: FieldDefinition;
}

const describeKind = (
  label: string,
  example: string,
  preset: Partial<FieldDefinition> = {},
): FieldKindDescription => ({
  label,
  example,
  preset: { format: 'string', ...preset },
});

export const FIELD_KINDS = {
  text: describeKind(sentence('Text'), sentence('One line, such as a title')),
  long_text: describeKind(
    sentence('Long text'),
    sentence('Several lines, such as a description'),
    { ui: { control: 'textarea' } },
  ),
  email: describeKind(sentence('E-mail'), sentence('An address to write to'), {
    rules: { format: 'email' },
  }),
  link: describeKind(sentence('Link'), sentence('A web address'), {
    rules: { format: 'uri' },
  }),
  colour: describeKind(sentence('Colour'), sentence('Picked from a palette'), {
    rules: { pattern: '^#[0-9a-fA-F]{6}$' },
    ui: { control: 'color' },
  }),
  secret: describeKind(
    sentence('Secret'),
    sentence('A password or a key, which is never shown again'),
    { encrypted: true },
  ),
  number: describeKind(
    sentence('Number'),
    sentence('A quantity or a measurement'),
    {
      format: 'number',
    },
  ),
  money: describeKind(
    sentence('Money'),
    sentence('An exact amount, such as 19.90'),
    {
      cast: 'decimal',
    },
  ),
  date: describeKind(sentence('Date'), sentence('A day in the calendar'), {
    cast: 'date',
  }),
  datetime: describeKind(
    sentence('Date and time'),
    sentence('A moment, shown in each viewer’s time zone'),
    { format: 'datetime' },
  ),
  yes_no: describeKind(sentence('Yes or no'), sentence('A box to tick'), {
    format: 'boolean',
  }),
  choice: describeKind(
    sentence('One choice'),
    sentence('One from a list that you write'),
    { rules: { enum: [] } },
  ),
  choices: describeKind(
    sentence('Several choices'),
    sentence('Any number from a list that you write'),
    { format: 'array', rules: { uniqueItems: true, items: { enum: [] } } },
  ),
  reference: describeKind(
    sentence('Link to a record'),
    sentence('Another record, such as a product’s brand'),
    { references: '' },
  ),
  list: describeKind(
    sentence('List of texts'),
    sentence('Any number of lines, such as tags'),
    { format: 'array' },
  ),
  group: describeKind(
    sentence('Group'),
    sentence('Fields that belong together, such as an address'),
    { format: 'object' },
  ),
  repeating: describeKind(
    sentence('Repeating group'),
    sentence('Rows that each have the same fields'),
    { format: 'array', items: { format: 'object', children: {} } },
  ),
  map: describeKind(
    sentence('List of keys and values'),
    sentence('A value for each key, such as a name in each language'),
    { format: 'object', values: { format: 'string' } },
  ),
  custom: describeKind(sentence('Custom'), sentence('Defined under Advanced')),
};

export type FieldKind = keyof typeof FIELD_KINDS;

export const isFieldKind = (name: unknown): name is FieldKind =>
  typeof name === 'string' && Object.hasOwn(FIELD_KINDS, name);

/** The kinds that hold other fields. */
export const CONTAINERS: FieldKind[] = ['group', 'repeating', 'map'];

/** The kinds whose values come from a list that the administrator writes. */
export const WITH_CHOICES: FieldKind[] = ['choice', 'choices'];

/** The kinds whose values can be unique. */
export const COMPARABLE: FieldKind[] = [
  'text',
  'email',
  'link',
  'colour',
  'number',
  'money',
  'date',
  'datetime',
  'choice',
  'reference',
];

const BY_CAST = new Map<unknown, FieldKind>([
  ['decimal', 'money'],
  ['bigint', 'number'],
  ['date', 'date'],
]);

function detectTextKind(definition: FieldDefinition): FieldKind {
  const [control, format] = ['ui.control', 'rules.format'].map((key) =>
    getSetting(definition, key),
  );
  if (definition.encrypted || definition.hidden) return 'secret';
  if (control === 'color') return 'colour';
  if (control === 'email' || format === 'email') return 'email';
  if (control === 'url' || format === 'uri') return 'link';
  return control === 'textarea' ? 'long_text' : 'text';
}

export function detectFieldKind(definition: FieldDefinition): FieldKind {
  const { format, items, values, cast, references, enumFrom } = definition;
  const single = getItemFormat(definition);
  if (format === 'object') return values === undefined ? 'group' : 'map';
  if (isPlainObject(items)) return 'repeating';
  if (references !== undefined) return 'reference';
  const hasChoices =
    Array.isArray(getSetting(definition, getChoicesKey(definition))) &&
    (single === 'string' || single === 'number');
  if (hasChoices && !cast) return format === 'array' ? 'choices' : 'choice';
  if (enumFrom) return 'custom';
  if (format === 'array')
    return single === 'string' && !cast ? 'list' : 'custom';
  if (cast) return BY_CAST.get(cast) ?? 'custom';
  if (format === 'string') return detectTextKind(definition);
  if (format === 'boolean') return 'yes_no';
  return isFieldKind(format) ? format : 'custom';
}

/**
 * Returns the parts of a definition that decide how its values are stored. A field that is declared in code can't
 * change them.
 */
export const getStorageShape = (definition: FieldDefinition): string =>
  JSON.stringify([
    definition.format,
    isPlainObject(definition.items) || getItemFormat(definition),
    definition.values !== undefined,
    definition.cast,
  ]);

/** The keys that make a field one kind and not another. */
const KIND_KEYS = [
  'items',
  'values',
  'children',
  'cast',
  'references',
  'onDelete',
  'enumFrom',
  'ui.control',
  'rules.format',
  'rules.enum',
  'rules.items.enum',
];

const bothIn = (kinds: FieldKind[], ...given: FieldKind[]): boolean =>
  given.every((kind) => kinds.includes(kind));

/**
 * Converts a definition to another kind. It keeps its label and its other keys, and the rules that still make sense.
 */
export function convertToKind(
  definition: FieldDefinition,
  kind: FieldKind,
  canEncrypt: boolean,
): FieldDefinition {
  const from = detectFieldKind(definition);
  if (from === kind || kind === 'custom') return definition;
  const preset: FieldDefinition =
    kind === 'secret' && !canEncrypt
      ? { format: 'string', hidden: true }
      : cloneDeep(FIELD_KINDS[kind].preset);
  const draft = createDraft(definition);
  const keepsRules =
    getStorageShape(definition) === getStorageShape(preset) ||
    bothIn(['number', 'money'], from, kind);
  const hasNoDefault =
    preset.encrypted ||
    kind === 'reference' ||
    CONTAINERS.includes(kind) ||
    CONTAINERS.includes(from);
  for (const key of [
    ...KIND_KEYS,
    ...(keepsRules ? [] : ['rules']),
    ...(from === 'colour' ? ['rules.pattern'] : []),
    ...(from === 'secret' ? ['encrypted', 'hidden'] : []),
    ...(COMPARABLE.includes(kind) ? [] : ['unique']),
    ...(hasNoDefault ? ['default'] : []),
  ])
    setSetting(draft, key, undefined);
  merge(draft, preset);
  if (bothIn(WITH_CHOICES, from, kind)) {
    const choices = getSetting(
      definition,
      getChoicesKey(definition),
    ) as unknown[];
    setSetting(
      draft,
      getChoicesKey(draft),
      choices.filter((each) => each !== null),
    );
    draft[kind === 'choice' ? 'format' : 'items'] = getItemFormat(definition);
  }
  if (draft.default !== undefined && draft.default !== null) {
    const texts = [draft.default].flat();
    setSetting(draft, 'default', preset.format === 'array' ? texts : texts[0]);
  }
  return draft as unknown as FieldDefinition;
}
