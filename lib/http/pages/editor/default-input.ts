// A field's default, in the control that the field itself has. Defaults are in the `text` spelling.
import { Tree } from '../../../fields/tree';
import type { FieldDefinition } from '../../../fields/definition';
import { toUnixLines } from '../../request/body';
import { controlOf, normalText, shownText, typedText } from '../form/controls';
import type { Control } from '../form/controls';
import { zoneOf } from '../times';
import { sentence } from '../words';
import { choiceLabel, choicesOf, typedChoices, type Choice } from './choices';
import { put, type Draft } from './draft';
import { ticked, type Input, type Texts } from './input';
import { CONTAINERS } from './kinds';
import type { Edited } from './subject';

/** Whether the form can't show the default: it is a secret's, or has fields inside. */
const isWithheld = ({ kind, node, base }: Edited): boolean =>
  CONTAINERS.includes(kind) || Boolean(node?.secret ?? base.hidden);

function controlOfDefault(edited: Edited): Control {
  const { call, kind, base } = edited;
  const [node] = Tree.of({ field: { ...base, children: undefined } }).roots;
  // The rules are left to the store, since the same save may change them.
  const own: Control = { ...controlOf(node, zoneOf(call)), rules: {} };
  if (kind === 'yes_no') return { ...own, kind: 'select' };
  const isPlain =
    isWithheld(edited) ||
    base.format === 'array' ||
    own.kind === 'json' ||
    own.kind === 'password';
  return isPlain || (kind === 'custom' && own.kind === 'text')
    ? { kind: 'textarea', choices: [], rules: {}, ui: { rows: 2 } }
    : own;
}

/** The default's choices, with the new value of each that was renamed, and without those that were removed. */
function afterChoices(
  text: string,
  rows: Choice[],
  base: FieldDefinition,
): string[] {
  const stored = choicesOf(base).map(({ value }) => value);
  const values = text.split('\n').flatMap((each) => {
    if (!stored.includes(each) || rows.some(({ value }) => value === each))
      return each;
    return rows.find(({ was }) => was === each)?.value ?? [];
  });
  return [...new Set(values)];
}

export interface DefaultInput extends Input {
  /**
   * Fits the default to the new format and choices. It runs after every other input has written, even if the default
   * wasn't edited.
   */
  settle(draft: Draft, texts: Texts): void;
}

export function defaultInput(edited: Edited): DefaultInput {
  const { kind, base, node } = edited;
  const control = controlOfDefault(edited);
  const read = ({ default: value }: FieldDefinition): string =>
    value === undefined || isWithheld(edited)
      ? ''
      : shownText(control, toUnixLines([value].flat().join('\n')));
  const shown = read(base);

  function valueOf(draft: Draft, text: string): unknown {
    if (text === '') return undefined;
    if (draft.format === 'array') return text.split('\n').filter(Boolean);
    // Enter in a textarea adds a line end, which only a plain string can hold.
    return typedText(
      control,
      draft.format === 'string' && !draft.cast ? text : text.trim(),
    );
  }

  const help =
    base.format === 'array' && kind !== 'choices'
      ? sentence(
          'Used until a record has its own. Write one item on each line.',
        )
      : sentence('Used until a record has its own.');
  return {
    key: 'default',
    label: sentence('Default'),
    help,
    control,
    placeholder:
      isWithheld(edited) && base.default !== undefined
        ? sentence('Set, and not shown. Leave blank to keep it')
        : undefined,
    read,
    collect(body) {
      const sent = body.get('default');
      if (sent !== undefined) return normalText(control.kind, sent);
      const [boxes, old] = [ticked(body, 'default'), shown.split('\n')];
      const isSame =
        boxes.length === old.length &&
        boxes.every((each) => old.includes(each));
      return isSame ? shown : boxes.join('\n');
    },
    write: (draft, text) => put(draft, 'default', valueOf(draft, text)),
    settle(draft, texts) {
      const typed = texts.get('default') ?? '';
      const choices = typedChoices(texts);
      const text = choices
        ? afterChoices(typed, choices, base).join('\n')
        : typed;
      // A blank input also stands for null and for a secret's default, and those suit any format.
      const isKept =
        text === shown &&
        (base.default === null
          ? draft.nullable
          : draft.format === base.format || (node?.secret && kind !== 'group'));
      // The key is always set, because a secret whose definition lacks it keeps its old default.
      draft.default = isKept ? base.default : valueOf(draft, text);
    },
    async view(text, texts) {
      const choices = typedChoices(texts);
      if (!choices || isWithheld(edited)) return undefined;
      const picked = afterChoices(text, choices, base);
      const boxes = choices.map((choice, index) => ({
        name: `default:${index}`,
        value: choice.value,
        label: choiceLabel(choice),
        checked: picked.includes(choice.value),
      }));
      return {
        template: 'editor/default-choice',
        boxes,
        isSeveral: kind === 'choices',
      };
    },
  };
}
