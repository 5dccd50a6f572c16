// A field's default is edited in the control that the field itself has. Defaults are in the `text` spelling.
import { Tree } from '../../../../fields/tree';
import type { FieldDefinition } from '../../../../fields/definition';
import { toUnixLines } from '../../../request/body';
import {
  buildControl,
  normalizeText,
  toControlText,
  fromControlText,
} from '../../form/controls';
import type { Control } from '../../form/controls';
import { getViewerZone } from '../../text/times';
import { sentence } from '../../text/translate';
import {
  getChoiceLabel,
  getChoices,
  getTypedChoices,
  type Choice,
} from './choices';
import { setSetting, type DefinitionDraft } from '../draft';
import { readTickedValues, type Input, type InputTexts } from './input';
import { CONTAINERS } from '../field-kinds';
import type { EditedField } from '../editor-field';

/** Checks whether the form can't show the default: it is a secret's, or has fields inside. */
const isWithheld = ({ kind, node, base }: EditedField): boolean =>
  CONTAINERS.includes(kind) || Boolean(node?.secret ?? base.hidden);

function buildDefaultControl(edited: EditedField): Control {
  const { call, kind, base } = edited;
  const [node] = Tree.fromDefinitions({
    field: { ...base, children: undefined },
  }).roots;
  // The rules are left to the store, since the same save may change them.
  const own: Control = {
    ...buildControl(node, getViewerZone(call)),
    rules: {},
  };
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

/** Returns the default's choices, with the new value of each that was renamed, and without those that were removed. */
function followChoiceEdits(
  text: string,
  rows: Choice[],
  base: FieldDefinition,
): string[] {
  const stored = getChoices(base).map(({ value }) => value);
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
  adjust(draft: DefinitionDraft, texts: InputTexts): void;
}

export function buildDefaultInput(edited: EditedField): DefaultInput {
  const { kind, base, node } = edited;
  const control = buildDefaultControl(edited);
  const read = ({ default: value }: FieldDefinition): string =>
    value === undefined || isWithheld(edited)
      ? ''
      : toControlText(control, toUnixLines([value].flat().join('\n')));
  const shown = read(base);

  function parseDefault(draft: DefinitionDraft, text: string): unknown {
    if (text === '') return undefined;
    if (draft.format === 'array') return text.split('\n').filter(Boolean);
    // Enter in a textarea adds a line end, which only a plain string can hold.
    return fromControlText(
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
      if (sent !== undefined) return normalizeText(control.kind, sent);
      const [boxes, old] = [
        readTickedValues(body, 'default'),
        shown.split('\n'),
      ];
      const isSame =
        boxes.length === old.length &&
        boxes.every((each) => old.includes(each));
      return isSame ? shown : boxes.join('\n');
    },
    write: (draft, text) =>
      setSetting(draft, 'default', parseDefault(draft, text)),
    adjust(draft, texts) {
      const typed = texts.get('default') ?? '';
      const choices = getTypedChoices(texts);
      const text = choices
        ? followChoiceEdits(typed, choices, base).join('\n')
        : typed;
      // A blank input also stands for null and for a secret's default, and those suit any format.
      const isKept =
        text === shown &&
        (base.default === null
          ? draft.nullable
          : draft.format === base.format || (node?.secret && kind !== 'group'));
      // The key is always set, because a secret whose definition lacks it keeps its old default.
      draft.default = isKept ? base.default : parseDefault(draft, text);
    },
    async buildView(text, texts) {
      const choices = getTypedChoices(texts);
      if (!choices || isWithheld(edited)) return undefined;
      const picked = followChoiceEdits(text, choices, base);
      const boxes = choices.map((choice, index) => ({
        name: `default:${index}`,
        value: choice.value,
        label: getChoiceLabel(choice),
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
