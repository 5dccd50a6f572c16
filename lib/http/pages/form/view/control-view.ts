import { mapValues } from 'lodash';
import { isPlainObject } from '../../../../fields/json';
import type { FieldNode } from '../../../../fields/tree';
import type { Exchange } from '../../../request/store-call';
import type { ControlView } from '../../../request/page-options';
import { getPageOptions } from '../../resolve-options';
import { renderCustom } from '../../frame/render';
import { getViewerZone } from '../../text/times';
import { sentence, getTranslator } from '../../text/translate';
import type { Translate } from '../../text/translate';
import { buildControl, chooseKindForText, toControlText } from '../controls';
import type { Control, ControlKind } from '../controls';

/** Where a control stands in its page, and what it holds. */
export interface Placement extends Omit<ControlView, 'options' | 'ui'> {
  /** Whether a select offers the empty choice even when it has a value. */
  optional?: boolean;
  isItem?: boolean;
  focus?: boolean;
  placeholder?: string;
  required?: boolean;
}

const YES_NO: Record<string, string> = {
  true: sentence('Yes'),
  false: sentence('No'),
};

const asText = (value: unknown): string | undefined =>
  typeof value === 'string' ? value : undefined;

/** Builds a control's choices. The `present` values are always offered, or the browser would pick others. */
export function buildOptions(
  control: Control,
  present: string[],
  t: Translate,
): { value: string; label: string }[] {
  const { choices, ui } = control;
  if (choices.length === 0) return [];
  const isBoolean = choices.every((choice) => Object.hasOwn(YES_NO, choice));
  const yesNo = isBoolean ? mapValues(YES_NO, (word) => t(word)) : {};
  const labels: Record<string, unknown> = isPlainObject(ui.labels)
    ? ui.labels
    : yesNo;
  const shown = choices.map((choice) => toControlText(control, choice));
  const values = new Set([
    ...present.filter((value) => !value),
    ...shown,
    ...present,
  ]);
  return [...values].map((value) => ({
    value,
    label: asText(labels[value]) ?? (value || '—'),
  }));
}

/** Builds the attributes that only some kinds of `<input>` have. */
function buildInputAttributes(
  kind: ControlKind,
  { rules }: Control,
  value: string,
): object {
  if (kind === 'password') return { autocomplete: 'new-password' };
  if (kind === 'time' || kind === 'datetime') return { step: 'any' };
  if (kind !== 'number') return {};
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

/** Builds the attributes of a built-in control's element. */
function buildAttributes(
  kind: ControlKind,
  control: Control,
  placement: Placement,
): object {
  const { id, name, value, label, readOnly, isItem, invalid } = placement;
  const common = {
    id,
    name,
    'aria-describedby': placement.describedBy,
    'aria-label': isItem && label,
    'aria-invalid': invalid && 'true',
    'aria-required': placement.required && kind !== 'color' && 'true',
    autofocus: placement.focus,
  };
  const picked = { ...common, disabled: readOnly };
  if (kind === 'select') return picked;
  if (kind === 'color') return { type: kind, ...picked, value };
  if (kind === 'checkbox')
    return { type: kind, ...picked, value: 'true', checked: value === 'true' };

  const placeholder =
    placement.placeholder ??
    asText(control.ui.placeholder) ??
    (control.kind === 'color' && '#rrggbb');
  const typed = {
    ...common,
    readonly: readOnly,
    placeholder: placeholder || false,
  };
  if (kind !== 'textarea' && kind !== 'json') {
    const type = kind === 'datetime' ? 'datetime-local' : kind;
    return {
      type,
      ...typed,
      value,
      ...buildInputAttributes(kind, control, value),
    };
  }
  const lines = value.split('\n').length;
  return {
    ...typed,
    rows: Number(control.ui.rows) || Math.min(Math.max(lines, 3), 16),
    ...(kind === 'json' && { 'data-json': true, spellcheck: 'false' }),
  };
}

/**
 * Builds a field's control for one viewer: the application's own if the field asks for it, and with the viewer's
 * zone.
 */
export function buildViewerControl(
  exchange: Exchange,
  node: FieldNode,
  zone = getViewerZone(exchange),
): Control {
  const control = buildControl(node, zone);
  const { controls = {} } = getPageOptions(exchange);
  const name = asText(control.ui.control);
  if (node.secret || name === undefined || !Object.hasOwn(controls, name))
    return control;
  // An application's control gives and takes times in UTC.
  return { ...control, custom: controls[name], zone: undefined };
}

/** Builds what form/templates/control.hbs is given. */
export function buildControlView(
  control: Control,
  placement: Placement,
  exchange: Exchange,
): object {
  const { ui } = control;
  const { id, value } = placement;
  const kind = chooseKindForText(control, value);
  const unit =
    control.kind === 'datetime'
      ? (control.zone ?? 'UTC').replaceAll('_', ' ')
      : asText(ui.unit);
  const view = {
    ...placement,
    describedBy: `${unit ? `${id}:unit ` : ''}${placement.describedBy}`,
    options: buildOptions(
      control,
      placement.optional ? ['', value] : [value],
      getTranslator(exchange),
    ).map((option) => ({ ...option, selected: option.value === value })),
    ui,
  };
  if (control.custom)
    return { id, unit, html: renderCustom(exchange, control.custom, view) };
  return {
    id,
    unit,
    isJson: kind === 'json',
    isColorText: control.kind === 'color' && kind !== 'color',
    readOnly: placement.readOnly,
    own: buildAttributes(kind, control, view),
    isSelect: kind === 'select',
    options: view.options,
    isTextarea: kind === 'textarea' || kind === 'json',
    // Browsers drop the first line end after <textarea>, so there is always one to drop.
    text: `\n${value}`,
  };
}
