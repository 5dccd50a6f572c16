import { isRecord } from '../../../fields/json';
import type { ControlView, PageOptions } from '../options';
import { render } from '../templates/strings';
import { kindFor, shownText } from './controls';
import type { Control, Kind } from './controls';

/** Where a control stands in its page, and what it holds. */
export interface Placement extends Omit<ControlView, 'options' | 'ui'> {
  /** Whether a select offers the empty choice even when it has a value. */
  optional?: boolean;
  isItem?: boolean;
  focus?: boolean;
  placeholder?: string;
}

const YES_NO: Record<string, unknown> = { true: 'Yes', false: 'No' };

const textOr = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;

function optionsOf(
  control: Control,
  { value, optional }: Placement,
): ControlView['options'] {
  const { choices, ui } = control;
  if (choices.length === 0) return [];
  const isBoolean = choices.every((choice) => Object.hasOwn(YES_NO, choice));
  const labels = isRecord(ui.labels) ? ui.labels : isBoolean ? YES_NO : {};
  const shown = choices.map((choice) => shownText(control, choice));
  // The present value is always on offer, or the browser would pick another.
  const values = new Set([
    ...(optional || !value ? [''] : []),
    ...shown,
    value,
  ]);
  return [...values].map((each) => ({
    value: each,
    label: textOr(labels[each]) ?? (each || '—'),
    selected: each === value,
  }));
}

function attributesOf(
  kind: Kind,
  { kind: wanted, rules }: Control,
  value: string,
): object {
  if (kind === 'password') return { autocomplete: 'new-password' };
  if (kind === 'time' || kind === 'datetime') return { step: 'any' };
  if (kind !== 'number') return wanted === 'color' ? { 'data-color': '' } : {};
  const { minimum, maximum, type } = rules;
  // Plain SQL can store a value that breaks a rule, and the browser would then refuse the whole form.
  const number = parseFloat(value);
  const isWhole =
    type === 'integer' && Number.isInteger(minimum ?? 0) && !(number % 1);
  return {
    step: isWhole ? '1' : 'any',
    ...(typeof minimum === 'number' && !(number < minimum) && { min: minimum }),
    ...(typeof maximum === 'number' && !(number > maximum) && { max: maximum }),
  };
}

function partialOf(kind: Kind): string {
  if (kind === 'json') return 'textarea';
  return ['textarea', 'select', 'checkbox', 'color'].includes(kind)
    ? kind
    : 'input';
}

/** What the `control` partial is given. */
export function controlView(
  control: Control,
  placement: Placement,
  custom: PageOptions['controls'] = {},
): object {
  const { ui } = control;
  const { id, value } = placement;
  const kind = kindFor(control, value);
  const unit = control.kind === 'datetime' ? 'UTC' : textOr(ui.unit);
  const view = {
    ...placement,
    describedBy: `${unit ? `${id}:unit ` : ''}${placement.describedBy}`,
    options: optionsOf(control, placement),
    ui,
  };
  const name = textOr(ui.control);
  if (name !== undefined && Object.hasOwn(custom, name))
    return { id, unit, html: render(custom[name], view) };
  const lines = value.split('\n').length;
  return {
    ...view,
    unit,
    partial: partialOf(kind),
    type: kind === 'datetime' ? 'datetime-local' : kind,
    attributes: attributesOf(kind, control, value),
    placeholder:
      placement.placeholder ??
      textOr(ui.placeholder) ??
      (control.kind === 'color' ? '#rrggbb' : undefined),
    rows: Number(ui.rows) || Math.min(Math.max(lines, 3), 16),
    checked: value === 'true',
    isJson: kind === 'json',
  };
}
