import truncate from 'lodash/truncate';
import type { Problem } from '../../../index';
import { isGroup, type FieldNode } from '../../../fields/tree';
import type { Exchange } from '../../call';
import { labelOf } from '../wording';
import { controlView } from './control-view';
import type { Placement } from './control-view';
import { inputName, markerOf } from './edits';
import type { Edits } from './edits';
import type { FormField, FormModel } from './model';

/** What a form shows besides the stored values. */
export interface FormState {
  edits?: Edits;
  problems?: Problem[];
  /** Someone else has saved since the edits were made. */
  stale?: boolean;
  /** The name of the input to focus. */
  focus?: string;
}

/** A problem in words, with the field that it belongs beside. */
export interface PlacedProblem {
  field: FormField | undefined;
  /** The list item that it concerns. */
  index: number | undefined;
  text: string;
}

export const elementId = ({ key }: FormField): string => `field:${key}`;

export function place(
  form: FormModel,
  { path, message }: Problem,
): PlacedProblem {
  const field = form.fields.get(form.tree.closest(path)?.path ?? '');
  if (!field) return { field, index: undefined, text: `${path} ${message}` };
  const steps = path.slice(field.node.path.length).split('.').slice(1);
  const isItem = field.isList && /^\d+$/.test(steps[0]);
  const index = isItem ? Number(steps.shift()) : undefined;
  const subject = [
    labelOf(field.node),
    index !== undefined && `item ${index + 1}`,
    steps.join('.'),
  ];
  return {
    field,
    index,
    text: `${subject.filter(Boolean).join(', ')} ${message}`,
  };
}

function badgesOf({ node, value, stored, damaged }: FormField): string[] {
  const badges = node.locked ? ['Locked'] : [];
  if (damaged) return ['Damaged', ...badges];
  if (value === null && (stored || isGroup(node))) return ['Null', ...badges];
  if (isGroup(node)) return badges;
  if (node.secret) return [stored ? 'Set' : 'Not set', ...badges];
  if (stored) return badges;
  return [value === undefined ? 'Not set' : 'Default', ...badges];
}

const LIST_BUTTONS = [
  { verb: 'up', symbol: '↑', label: 'Move up' },
  { verb: 'down', symbol: '↓', label: 'Move down' },
  { verb: 'remove', symbol: '×', label: 'Remove' },
];

/** Turns a form and its state into what the templates are given. */
export class FormView {
  readonly problems: PlacedProblem[];

  constructor(
    private readonly form: FormModel,
    private readonly state: FormState,
    private readonly exchange: Exchange,
  ) {
    this.problems = (state.problems ?? []).map((each) => place(form, each));
  }

  /** Each top-level group is a card, and so is each run of fields between them. */
  get cards(): { rows: object[] }[] {
    const runs: FormField[][] = [];
    for (const field of this.#visible(this.form.tree.roots)) {
      const run = runs.at(-1);
      if (run && !isGroup(run[0].node) && !isGroup(field.node)) run.push(field);
      else runs.push([field]);
    }
    return runs.map((run) => ({ rows: run.map((each) => this.#row(each, 2)) }));
  }

  #visible(nodes: FieldNode[]): FormField[] {
    return nodes.flatMap(({ path }) => this.form.fields.get(path) ?? []);
  }

  #row(field: FormField, level: number): object {
    const { node, key, editable, stored, isList } = field;
    const problems = this.problems.filter((each) => each.field === field);
    // A group's values are reset one by one; its own value can only be null.
    const holdsValue = stored && (!isGroup(node) || field.value === null);
    const row = {
      id: elementId(field),
      label: labelOf(node),
      help: node.definition.description,
      badges: badgesOf(field),
      reset: editable && holdsValue && `reset:${key}`,
      errors: problems.map(({ text }) => text),
    };
    if (isGroup(node)) {
      const children = this.#visible(node.children);
      const rows = children.map((child) => this.#row(child, level + 1));
      return { ...row, level: Math.min(level, 6), rows };
    }
    // A secret that was typed is not sent back either.
    const typed = node.secret ? undefined : this.state.edits?.get(field);
    const texts = typed ?? field.texts;
    return {
      ...row,
      warnings: this.#warnings(field),
      marker: editable && markerOf(field),
      list: isList && this.#list(field, texts, problems),
      control:
        !isList &&
        this.#control(field, { value: texts[0], invalid: problems.length > 0 }),
    };
  }

  #warnings(field: FormField): string[] {
    if (!this.state.edits?.has(field))
      return field.damaged
        ? ['The stored value is damaged. Enter it again, or reset it.']
        : [];
    if (field.node.secret) return ['This was not saved. Type it again.'];
    if (!this.state.stale) return [];
    const saved = truncate(field.texts.join(', '), {
      length: 200,
      omission: '…',
    });
    return [
      `Your edit is not saved. The saved value is: ${saved || '(empty)'}`,
    ];
  }

  #control(
    field: FormField,
    own: Partial<Placement> & Pick<Placement, 'value' | 'invalid'>,
  ): object {
    const { node, control, editable, stored } = field;
    const id = elementId(field);
    const name = own.name ?? inputName(field);
    const hints = [
      node.definition.format === 'array' && 'One item per line',
      stored && editable && 'Leave blank to keep it',
    ];
    const placement = {
      id,
      name,
      label: labelOf(node),
      describedBy: `${id}:help ${id}:messages`,
      readOnly: !editable,
      optional: node.definition.nullable && !field.isList,
      focus: name === this.state.focus,
      ...(node.secret && { placeholder: hints.filter(Boolean).join('. ') }),
      ...own,
    };
    return controlView(control, placement, this.exchange);
  }

  #list(field: FormField, texts: string[], problems: PlacedProblem[]): object {
    const { key, editable } = field;
    const invalid = new Set(problems.map(({ index }) => index));
    const item = (value: string, index: number): object => {
      const label = `${labelOf(field.node)}, item ${index + 1}`;
      const edge = [index === 0, index === texts.length - 1, false];
      return {
        control: this.#control(field, {
          id: `${elementId(field)}:${index}`,
          name: inputName(field, index),
          value,
          label,
          isItem: true,
          invalid: invalid.has(index),
        }),
        buttons: (editable ? LIST_BUTTONS : []).map((button, position) => ({
          ...button,
          action: `${button.verb}:${key}:${index}`,
          label: `${button.label}: ${label}`,
          disabled: edge[position],
        })),
      };
    };
    return {
      name: inputName(field),
      items: texts.map(item),
      blank: editable && item('', texts.length),
      add: `add:${key}`,
    };
  }
}
