// This file decides which inputs the form of each kind of field has.
import { PRIMITIVE_FORMATS } from '../../../../../models/formats';
import { isPlainObject } from '../../../../fields/json';
import { isItem } from '../../../../fields/tree';
import type { FieldDefinition } from '../../../../fields/definition';
import { getViewerZone } from '../../text/times';
import { humanize } from '../../text/labels';
import { sentence, getTranslator } from '../../text/translate';
import { choicesInput, fitsRows } from './choices';
import { buildConditionsInput } from './conditions';
import { buildDateBoundInputs } from './date-bounds';
import { listControllingCandidates } from './controlling-fields';
import {
  buildCodeInput,
  buildFlagInput,
  buildJsonInput,
  buildNumberInput,
  buildTextInput,
  type Input,
} from './input';
import {
  convertToKind,
  COMPARABLE,
  CONTAINERS,
  isFieldKind,
  detectFieldKind,
  FIELD_KINDS,
  WITH_CHOICES,
  type FieldKind,
} from '../field-kinds';
import { buildReferenceInputs } from './references';
import { isSubfield, type EditedField } from '../editor-field';

export interface Sections {
  basics: Input[];
  settings: Input[];
  advanced: Input[];
  /** Inputs that make no sense for this field. The form carries them unseen, so that every post has the same keys. */
  unseen: Input[];
}

/** Builds the inputs for a lower and an upper limit, from the label of each JSON Schema keyword. */
const buildBoundInputs = (
  labels: Record<string, string>,
  isCount = true,
): Input[] =>
  Object.entries(labels).map(([key, label]) =>
    buildNumberInput({ key, at: `rules.${key}`, label }, isCount),
  );

const LENGTH = buildBoundInputs({
  minLength: sentence('Fewest characters'),
  maxLength: sentence('Most characters'),
});
const RANGE = buildBoundInputs(
  { minimum: sentence('Minimum'), maximum: sentence('Maximum') },
  false,
);
const COUNT = buildBoundInputs({
  minItems: sentence('Fewest items'),
  maxItems: sentence('Most items'),
});
const KEYS = buildBoundInputs({
  minProperties: sentence('Fewest keys'),
  maxProperties: sentence('Most keys'),
});

const buildUnitInput = (label: string, help: string): Input =>
  buildTextInput({ key: 'unit', at: 'ui.unit', label, help });

const SETTINGS: Partial<Record<FieldKind, Input[]>> = {
  text: LENGTH,
  long_text: LENGTH,
  secret: LENGTH,
  number: [
    buildFlagInput(
      { key: 'whole', at: 'rules.type', label: sentence('Whole numbers only') },
      'integer',
    ),
    ...RANGE,
    buildUnitInput(
      sentence('Unit'),
      sentence('Shown after the number, such as kg.'),
    ),
  ],
  money: [
    buildUnitInput(
      sentence('Currency'),
      sentence('Shown after the amount, such as EUR.'),
    ),
    ...RANGE,
  ],
  choices: COUNT,
  list: COUNT,
  repeating: COUNT,
  map: KEYS,
};

/** The kinds that need no further setting, so that a map's values can start as one. */
const VALUE_KINDS: FieldKind[] = [
  'text',
  'long_text',
  'email',
  'link',
  'colour',
  'number',
  'money',
  'date',
  'datetime',
  'yes_no',
  'list',
  'group',
];

const VALUES: Input = {
  key: 'values',
  label: sentence('Kind of each value'),
  help: sentence(
    'Its settings, and more kinds, are offered once the field is added.',
  ),
  options: new Map(VALUE_KINDS.map((kind) => [kind, FIELD_KINDS[kind].label])),
  read: ({ values }) => detectFieldKind(values as FieldDefinition),
  write(draft, text) {
    if (isFieldKind(text))
      draft.values = convertToKind(FIELD_KINDS.text.preset, text, false);
  },
};

const LABEL = buildTextInput({
  key: 'displayName',
  label: sentence('Label'),
  help: sentence('What people see in forms and lists.'),
});
const HELP = buildTextInput(
  {
    key: 'description',
    label: sentence('Help text'),
    help: sentence('Shown under the label.'),
  },
  'textarea',
);

/** The name is part of the path, so this input writes nothing to the definition. `addField` reads it. */
const NAME: Input = {
  key: 'name',
  label: sentence('Name'),
  help: sentence(
    'What programs and exported files call it. Leave it blank, and it follows from the label.',
  ),
  read: () => '',
  write() {},
};

const REQUIRED = buildFlagInput({
  key: 'required',
  label: sentence('Required'),
  help: sentence('A record’s form cannot be saved without it.'),
});
const UNIQUE = buildFlagInput({
  key: 'unique',
  label: sentence('Unique'),
  help: sentence('No two records may have the same value.'),
});

const toOptions = (names: readonly string[]): Input['options'] =>
  new Map(names.map((name) => [name, name]));

const FORMAT: Input = {
  ...buildTextInput({
    key: 'format',
    label: sentence('Format'),
    help: sentence('An array is a list. An object is a group of fields.'),
  }),
  options: toOptions([...PRIMITIVE_FORMATS, 'array', 'object']),
};
const ITEMS: Input = {
  ...buildTextInput({
    key: 'items',
    label: sentence('Format of items'),
    help: sentence('For an array.'),
  }),
  options: toOptions(PRIMITIVE_FORMATS),
  read: ({ items = 'string' }) =>
    isPlainObject(items) ? 'object' : String(items),
};
const CAST = buildCodeInput({
  key: 'cast',
  label: sentence('Cast'),
  help: sentence(
    'json, date, time, decimal, bigint, or one that the application registers.',
  ),
});
const RULES = buildJsonInput({
  key: 'rules',
  label: sentence('Rules'),
  help: sentence('JSON Schema. The settings above are applied on top of it.'),
});
const UI = buildJsonInput({
  key: 'ui',
  label: sentence('Form hints'),
  help: sentence('JSON, such as {"placeholder": "Optional"}.'),
});
const VALIDATOR = buildCodeInput({
  key: 'validator',
  label: sentence('Validator'),
  help: sentence(
    'The name of one that the application registers, or a JSON list of several.',
  ),
});
const NULLABLE = buildFlagInput({
  key: 'nullable',
  label: sentence('Nullable'),
  help: sentence('Null may be stored.'),
});
const HIDDEN = buildFlagInput({
  key: 'hidden',
  label: sentence('Hidden'),
  help: sentence('Can be written here, but is never shown.'),
});
const ENCRYPTED = buildFlagInput({
  key: 'encrypted',
  label: sentence('Encrypted'),
  help: sentence('Hidden, and encrypted in the database.'),
});

const OWN_ONLY = buildFlagInput(
  {
    key: 'inherit',
    label: sentence('Never inherited'),
    help: sentence('Takes no value from a parent, where records have one.'),
  },
  false,
);

const ADVANCED = [
  FORMAT,
  ITEMS,
  CAST,
  RULES,
  UI,
  VALIDATOR,
  NULLABLE,
  HIDDEN,
  ENCRYPTED,
];

/**
 * The inputs that the form of every kind has, so a post that lacks the marker of one is stale. If a post lacks any
 * other input, that setting is left alone.
 */
export const ALWAYS_SENT = new Set(
  [...ADVANCED, LABEL, HELP].map(({ key }) => key).concat('default'),
);

async function buildKindInputs(edited: EditedField): Promise<Input[]> {
  const { kind, base, node } = edited;
  if (kind === 'reference') return buildReferenceInputs(edited);
  const hasRows = WITH_CHOICES.includes(kind) && fitsRows(base);
  return [
    ...(hasRows ? [choicesInput] : []),
    ...(kind === 'map' && node?.format !== 'map' ? [VALUES] : []),
    ...(kind === 'date' || kind === 'datetime'
      ? buildDateBoundInputs(kind, getViewerZone(edited.call))
      : []),
    ...(SETTINGS[kind] ?? []),
  ];
}

async function buildConditionInputs(edited: EditedField): Promise<Input[]> {
  const controlling = isSubfield(edited)
    ? []
    : await listControllingCandidates(edited);
  return controlling.length > 0 || edited.base.when
    ? [buildConditionsInput(getTranslator(edited.call), controlling)]
    : [];
}

export async function buildSections(
  edited: EditedField,
  defaultInput: Input,
): Promise<Sections> {
  const { kind, base, node, declared } = edited;
  const isNameless = node !== undefined && isItem(node);
  const isContainer = CONTAINERS.includes(kind);
  const takesDefault = !isContainer && kind !== 'reference' && !base.encrypted;
  const canBeUnique = COMPARABLE.includes(kind) && !isSubfield(edited);
  const unseen = [
    ...(isNameless ? [LABEL, HELP] : []),
    ...(takesDefault && !base.defaultFrom ? [] : [defaultInput]),
    ...(declared || isContainer ? [FORMAT, ITEMS, CAST] : []),
    ...(isSubfield(edited) ? [VALIDATOR, HIDDEN, ENCRYPTED] : []),
    ...(kind === 'group' ? [ENCRYPTED] : []),
  ];
  const seen = (inputs: Input[]): Input[] =>
    inputs.filter((input) => !unseen.includes(input));
  return {
    basics: isNameless
      ? []
      : [
          { ...LABEL, placeholder: node && humanize(node.name) },
          ...(node ? [] : [NAME]),
          HELP,
        ],
    settings: seen([
      ...(await buildKindInputs(edited)),
      defaultInput,
      ...((kind !== 'group' && !isNameless) || base.required ? [REQUIRED] : []),
      ...(canBeUnique || base.unique ? [UNIQUE] : []),
      ...(await buildConditionInputs(edited)),
    ]),
    advanced: [...seen(ADVANCED), ...(isSubfield(edited) ? [] : [OWN_ONLY])],
    unseen: [...new Set(unseen)],
  };
}
