import { ContentValidationError } from '../../../index';
import type { FieldDefinition, Problem } from '../../../index';
import { withUnixLines } from '../../bodies';
import type { FormBody } from '../../bodies';
import { isGroup, type FieldNode } from '../../../fields/tree';
import { controlView } from '../form/control-view';
import type { Kind } from '../form/controls';
import { digestOf } from '../wording';

/** One key of a definition, as the editor asks for it. */
interface Input {
  key: keyof FieldDefinition | 'name';
  label: string;
  help?: string;
  kind?: Kind;
  choices?: string[];
}

const PRIMITIVES = ['string', 'number', 'boolean', 'datetime'];

const NAME: Input = {
  key: 'name',
  label: 'Name',
  help: 'What code and the API call it, such as office_hours.',
};

const SECTIONS: Record<string, Input[]> = {
  Basics: [
    { key: 'displayName', label: 'Label' },
    { key: 'description', label: 'Help text', kind: 'textarea' },
    {
      key: 'format',
      label: 'Format',
      kind: 'select',
      choices: [...PRIMITIVES, 'array', 'object'],
      help: 'An array is a list. An object is a group of fields.',
    },
    {
      key: 'items',
      label: 'Format of items',
      kind: 'select',
      choices: PRIMITIVES,
      help: 'For an array.',
    },
    {
      key: 'default',
      label: 'Default',
      kind: 'textarea',
      help: 'Shown while nothing is stored. For an array, one item per line.',
    },
  ],
  Storage: [
    {
      key: 'nullable',
      label: 'Nullable',
      kind: 'checkbox',
      help: 'Null may be stored.',
    },
    {
      key: 'hidden',
      label: 'Hidden',
      kind: 'checkbox',
      help: 'Can be written here, but is never shown.',
    },
    {
      key: 'encrypted',
      label: 'Encrypted',
      kind: 'checkbox',
      help: 'Hidden, and encrypted in the database.',
    },
    {
      key: 'cast',
      label: 'Cast',
      help: 'json, date, time, decimal, bigint, or one that the application registers.',
    },
  ],
  'Rules and display': [
    {
      key: 'rules',
      label: 'Rules',
      kind: 'json',
      help: 'JSON Schema, such as {"enum": ["s", "m", "l"]} or {"minimum": 0}.',
    },
    {
      key: 'ui',
      label: 'Form hints',
      kind: 'json',
      help: 'Such as {"control": "textarea"}.',
    },
    {
      key: 'validator',
      label: 'Validator',
      help: 'The name of one that the application registers.',
    },
  ],
};

const INPUTS = Object.values(SECTIONS).flat();

const keepsDefault = (node: FieldNode | undefined): boolean =>
  node !== undefined &&
  (isGroup(node) || node.secret || node.item !== undefined);

/** What the inputs hold for a field, or for a new one. */
function textsOf(node: FieldNode | undefined): FormBody {
  const definition: FieldDefinition = node?.definition ?? { format: 'string' };
  const texts = new Map<string, string>();
  for (const { key, kind } of INPUTS) {
    const value = definition[key as keyof FieldDefinition];
    // The form has no input for what is inside a list of objects or a map.
    const isWithheld =
      key === 'default' ? keepsDefault(node) : key === 'items' && node?.item;
    if (value === undefined || value === false || isWithheld) continue;
    const text =
      kind === 'json'
        ? JSON.stringify(value, null, 2)
        : [value].flat().join('\n');
    texts.set(key, withUnixLines(text));
  }
  if (!texts.has('items'))
    texts.set(
      'items',
      node?.item && node.format === 'array' ? 'object' : 'string',
    );
  return texts;
}

/** A hidden input with a digest of what another input showed. It tells the user's edit from someone else's change. */
const markerOf = (
  key: string,
  texts: FormBody,
): { name: string; value: string } => ({
  name: `was:${key}`,
  value: digestOf(texts.get(key) ?? ''),
});

/** If the field has changed since the form was shown: its latest texts, with the form's edits on top. */
export function staleTexts(
  body: FormBody,
  node: FieldNode,
): FormBody | undefined {
  const differing = (texts: FormBody): Input[] =>
    INPUTS.filter(({ key }) => {
      const { name, value } = markerOf(key, texts);
      return body.get(name) !== value;
    });
  const latest = new Map(textsOf(node));
  if (differing(latest).length === 0) return undefined;
  for (const { key } of differing(body)) latest.set(key, body.get(key) ?? '');
  return latest;
}

function defaultOf(
  body: FormBody,
  shown: FormBody,
  node: FieldNode | undefined,
): unknown {
  const [text = '', format] = [body.get('default'), body.get('format')];
  const old = node?.definition.default;
  if (text === (shown.get('default') ?? '')) {
    // A blank input stands for null and for a secret's default too, and those suit any format.
    if (old === null) return body.get('nullable') ? null : undefined;
    if (format === node?.definition.format || (node?.secret && !isGroup(node)))
      return old;
  }
  if (text === '') return undefined;
  if (format === 'array') return text.split('\n').filter(Boolean);
  // Enter in the textarea adds a line end, which only a plain string can hold.
  return format === 'string' && !body.get('cast') ? text : text.trim();
}

/** The definition that a form spells. What wasn't touched, or isn't asked for, stays exactly as it is. */
export function definitionOf(
  model: string,
  body: FormBody,
  node: FieldNode | undefined,
): FieldDefinition {
  const shown = textsOf(node);
  const format = body.get('format');
  const definition: Record<string, unknown> = {
    format,
    ...node?.definition,
    default: defaultOf(body, shown, node),
  };
  const problems: Problem[] = [];
  for (const { key, label, kind } of INPUTS) {
    const text = body.get(key) ?? '';
    if (key === 'default' || text === (shown.get(key) ?? '')) continue;
    if (text === '') definition[key] = undefined;
    else if (kind === 'checkbox') definition[key] = true;
    else if (kind !== 'json') definition[key] = text;
    else {
      try {
        definition[key] = JSON.parse(text);
      } catch {
        problems.push({
          code: 'INVALID_FIELD',
          path: label,
          message: 'must be JSON',
        });
      }
    }
  }
  if (problems.length > 0) throw new ContentValidationError(model, problems);
  if (format !== 'array') delete definition.items;
  if (format !== 'object') delete definition.values;
  // The store checks the rest.
  return definition as unknown as FieldDefinition;
}

function rowOf(
  input: Input,
  texts: FormBody,
  node: FieldNode | undefined,
): object {
  const { key, label, help, kind = 'text' } = input;
  const isListOfObjects =
    key === 'items' && node?.item && node.format === 'array';
  const choices = [
    ...(input.choices ?? []),
    ...(isListOfObjects ? ['object'] : []),
  ];
  const id = `definition:${key}`;
  const isKept =
    key === 'default' &&
    node?.definition.default !== undefined &&
    keepsDefault(node);
  const control = controlView(
    { kind, choices, rules: {}, ui: kind === 'textarea' ? { rows: 2 } : {} },
    {
      id,
      name: key,
      label,
      value: texts.get(key) ?? '',
      describedBy: `${id}:help`,
      invalid: false,
      readOnly: false,
      placeholder: isKept
        ? 'Set, and not shown. Leave blank to keep it'
        : undefined,
    },
  );
  return { id, label, help, control };
}

/** The cards of the form, each as form/rows.hbs takes it. */
export function cardsOf(
  typed: FormBody | undefined,
  node: FieldNode | undefined,
): object[] {
  const stored = textsOf(node);
  return Object.entries(SECTIONS).map(([label, inputs], index) => {
    const asked = index === 0 && !node ? [NAME, ...inputs] : inputs;
    const rows = asked.map((input) => ({
      ...rowOf(input, typed ?? stored, node),
      marker: markerOf(input.key, stored),
    }));
    return { rows: [{ id: `section:${index}`, label, level: 2, rows }] };
  });
}
