import { parseDatetime } from '../../../../models/formats';
import { toUnixLines } from '../../request/body';
import { isPlainObject } from '../../../fields/json';
import type { FieldNode } from '../../../fields/tree';
import type { ControlView, Template } from '../../request/page-options';
import { toLocalTime, toInstant } from '../../list/time-zones';

export const CONTROL_KINDS = [
  'text',
  'textarea',
  'number',
  'checkbox',
  'select',
  'date',
  'time',
  'datetime',
  'email',
  'url',
  'color',
  'password',
  'json',
] as const;
export type ControlKind = (typeof CONTROL_KINDS)[number];

/** How a single value, or each item of a list, is edited. */
export interface Control {
  kind: ControlKind;
  /** The allowed values, as text. */
  choices: string[];
  rules: Record<string, unknown>;
  ui: Record<string, unknown>;
  /** The zone that a date and time is shown and typed in. The default is UTC. */
  zone?: string;
  /** The application's own control, in place of the built-in one. */
  custom?: Template<ControlView>;
}

const LONG_TEXT = 255;

const BY_CAST = new Map<unknown, ControlKind>([
  ['date', 'date'],
  ['time', 'time'],
  ['decimal', 'number'],
  ['bigint', 'number'],
]);
const BY_RULE_FORMAT = new Map<unknown, ControlKind>([
  ['date', 'date'],
  ['email', 'email'],
  ['uri', 'url'],
  ['password', 'password'],
]);

const toRecord = (value: unknown): Record<string, unknown> =>
  isPlainObject(value) ? value : {};

function chooseControlKind(
  node: FieldNode,
  { choices, rules, ui }: Omit<Control, 'kind'>,
): ControlKind {
  const { format, items = 'string', cast, nullable } = node.definition;
  const isList = format === 'array';
  const itemFormat = isList ? items : format;
  const asked = CONTROL_KINDS.find((kind) => kind === ui.control);
  if (node.secret) {
    const hasLines =
      isList || node.codec.kind === 'json' || asked === 'textarea';
    return hasLines ? 'textarea' : 'password';
  }
  if (node.codec.kind === 'json') return 'json';
  // A checkbox can't say null, and an unticked one in a list sends no item. Nor could it answer a required field
  // with "no", since that is what it shows at first.
  const needsAnswer =
    node.options.required && node.options.default === undefined;
  if (itemFormat === 'boolean')
    return isList || nullable || needsAnswer || asked === 'select'
      ? 'select'
      : 'checkbox';
  if (asked && !['checkbox', 'select', 'json'].includes(asked)) return asked;
  if (choices.length > 0) return 'select';
  const implied = BY_CAST.get(cast) ?? BY_RULE_FORMAT.get(rules.format);
  if (implied) return implied;
  if (itemFormat === 'number' || itemFormat === 'datetime') return itemFormat;
  return Number(rules.maxLength) > LONG_TEXT ? 'textarea' : 'text';
}

export function buildControl(node: FieldNode, zone?: string): Control {
  const { format, items, rules: own, ui: hints } = node.definition;
  const rules = toRecord(format === 'array' ? own?.items : own);
  const ui = typeof hints === 'string' ? { control: hints } : toRecord(hints);
  const isBoolean = (format === 'array' ? items : format) === 'boolean';
  const allowed = rules.enum ?? (isBoolean ? [true, false] : []);
  const choices = Object.values(Object(allowed))
    .filter((value) => value !== null)
    .map(String);
  const parts = { choices, rules, ui };
  const kind = chooseControlKind(node, parts);
  // A text that only asks for this control names no instant, so it isn't converted.
  const isInstant = kind === 'datetime' && node.codec.kind === 'datetime';
  return { ...parts, kind, zone: isInstant ? zone : undefined };
}

const DAY = String.raw`(?!0000)\d{4}-\d\d-\d\d`;
const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,3})?)?`;
const isRealDay = (text: string): boolean =>
  new Date(text.slice(0, 10)).getUTCDate() === Number(text.slice(8, 10));

/** Tests for the texts that each kind of input can hold. A browser would empty or alter any other text. */
const HOLDS: Partial<Record<ControlKind, (text: string) => boolean>> = {
  number: (text) =>
    /^-?(\d+|\d*\.\d+)(e[+-]?\d+)?$/i.test(text) &&
    Number.isFinite(Number(text)),
  date: (text) => new RegExp(`^${DAY}$`).test(text) && isRealDay(text),
  time: (text) => new RegExp(`^${TIME}$`).test(text),
  datetime: (text) =>
    new RegExp(`^${DAY}T${TIME}$`).test(text) && isRealDay(text),
  email: (text) =>
    /^[\w.+-]+@[a-z\d]+(?:(?:\.|-+)[a-z\d]+)*$/i.test(text) && text.length < 64,
  url: (text) => /^https?:\/\/[!-~]+$/.test(text) && URL.canParse(text),
  color: (text) => /^#[\da-f]{6}$/i.test(text),
};

/** Chooses a control that can show `text`: the field's own if it can, and otherwise a plain one. */
export function chooseKindForText(
  { kind }: Control,
  text: string,
): ControlKind {
  if (kind === 'select' || kind === 'json' || kind === 'checkbox') return kind;
  if (text.includes('\n')) return 'textarea';
  // A colour input has no empty state.
  if (text === '' && kind !== 'color') return kind;
  return HOLDS[kind]?.(text) === false ? 'text' : kind;
}

const trimZeroSeconds = (text: string): string =>
  text
    .replace(/(\.\d*[1-9])0{1,2}$|\.0{1,3}$/, '$1')
    .replace(/(\d\d:\d\d):00$/, '$1');

/** Normalises a control's text. A browser may respell an untouched value, and that must not count as an edit. */
export function normalizeText(kind: ControlKind, given: string): string {
  const text = toUnixLines(given);
  if (kind === 'checkbox') return String(text === 'true');
  if (kind === 'color' && HOLDS.color?.(text)) return text.toLowerCase();
  if (kind === 'time' && HOLDS.time?.(text)) return trimZeroSeconds(text);
  if (kind === 'date') return text.replace(/T00:00:00\.000Z$/, '');
  const local = text.replace(/Z$/, '');
  if (kind === 'datetime' && HOLDS.datetime?.(local))
    return trimZeroSeconds(local);
  return text;
}

/** Returns a stored text as its control shows it. */
export function toControlText(control: Control, text: string): string {
  const instant = control.zone && parseDatetime(text);
  if (control.zone && instant)
    return normalizeText(control.kind, toLocalTime(instant, control.zone));
  if (control.kind !== 'json') return normalizeText(control.kind, text);
  try {
    return JSON.stringify(JSON.parse(text), null, 2);
  } catch {
    return text;
  }
}

/** Converts what a control has sent to the `text` spelling. It is the reverse of `toControlText`. */
export function fromControlText(control: Control, sent: string): string {
  const { zone, choices } = control;
  if (zone && HOLDS.datetime?.(sent)) {
    const instant = toInstant(sent, zone);
    if (!Number.isNaN(instant.getTime())) return instant.toISOString();
  }
  return (
    choices.find((choice) => toControlText(control, choice) === sent) ?? sent
  );
}
