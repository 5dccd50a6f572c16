import { parseDatetime } from '../../../../../models/formats';
import {
  normalizeText,
  toControlText,
  fromControlText,
  type Control,
} from '../../form/controls';
import { sentence } from '../../text/translate';
import { setSetting, getSetting } from '../draft';
import { InvalidInputError, type Input } from './input';

const ENDS = [
  { key: 'earliest', label: sentence('Earliest'), at: 'rules.formatMinimum' },
  { key: 'latest', label: sentence('Latest'), at: 'rules.formatMaximum' },
];

/** Builds the minimum and the maximum of a date, or of a date and time. */
export function buildDateBoundInputs(
  kind: 'date' | 'datetime',
  zone: string,
): Input[] {
  const isDay = kind === 'date';
  const control: Control = {
    kind,
    choices: [],
    rules: {},
    ui: {},
    zone: isDay ? undefined : zone,
  };
  return ENDS.map(({ key, label, at }) => ({
    key,
    label,
    control,
    read: (definition) =>
      toControlText(control, String(getSetting(definition, at) ?? '')),
    collect: (body) => normalizeText(kind, body.get(key) ?? ''),
    write(draft, text) {
      if (text === '') return setSetting(draft, at, undefined);
      const instant = parseDatetime(
        fromControlText(control, text),
      )?.toISOString();
      if (!instant)
        throw new InvalidInputError(sentence('{label} must be a real date.'));
      // These keywords compare only values whose format is named beside them.
      setSetting(draft, 'rules.format', isDay ? 'date' : 'date-time');
      setSetting(draft, at, isDay ? instant.slice(0, 10) : instant);
    },
  }));
}
