import { parseDatetime } from '../../../../models/formats';
import {
  normalText,
  shownText,
  typedText,
  type Control,
} from '../form/controls';
import { sentence } from '../words';
import { put, valueAt } from './draft';
import { Mistake, type Input } from './input';

const ENDS = [
  { key: 'earliest', label: sentence('Earliest'), at: 'rules.formatMinimum' },
  { key: 'latest', label: sentence('Latest'), at: 'rules.formatMaximum' },
];

/** The minimum and the maximum of a date, or of a date and time. */
export function dateBounds(kind: 'date' | 'datetime', zone: string): Input[] {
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
      shownText(control, String(valueAt(definition, at) ?? '')),
    collect: (body) => normalText(kind, body.get(key) ?? ''),
    write(draft, text) {
      if (text === '') return put(draft, at, undefined);
      const instant = parseDatetime(typedText(control, text))?.toISOString();
      if (!instant) throw new Mistake(sentence('{label} must be a real date.'));
      // These keywords compare only values whose format is named beside them.
      put(draft, 'rules.format', isDay ? 'date' : 'date-time');
      put(draft, at, isDay ? instant.slice(0, 10) : instant);
    },
  }));
}
