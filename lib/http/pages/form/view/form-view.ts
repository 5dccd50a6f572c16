import { truncate } from 'lodash';
import type { Problem } from '../../../../../models/errors';
import { isGroup, type FieldNode } from '../../../../fields/tree';
import type { Exchange } from '../../../request/store-call';
import { formatValueLines } from '../../text/format-value';
import { getLabel } from '../../text/labels';
import { getTranslator } from '../../text/translate';
import type { Translate } from '../../text/translate';
import type { AncestorLink } from './ancestors';
import { appliesAfterSave, serializeWhen } from '../conditions';
import { getIntentName, buildMarker } from '../edits';
import type { Edits } from '../edits';
import { getElementId, EntryView } from './entry-view';
import type { FormContext } from './entry-view';
import type { FormField, FormModel } from '../form-model';
import type { Picker } from './pickers';
import { FormProblems } from './form-problems';
import { isMap, isSubForm } from '../shapes';

/** What a form shows besides the stored values. */
export interface FormState {
  edits: Edits;
  problems?: Problem[];
  /** Whether someone else has saved since the edits were made. */
  stale?: boolean;
  /** The address of the control to focus. */
  focus?: string;
}

/** What had to be looked up for a form's fields. */
interface Lookups {
  pickers: Map<FormField, Picker>;
  ancestors: Map<FormField, AncestorLink>;
}

/**
 * Checks whether the caller can unset a field. A group's values are reset one by one; its own value can only be null.
 */
export const canReset = ({
  node,
  editable,
  stored,
  value,
}: FormField): boolean =>
  editable && stored && (!isGroup(node) || value === null);

/**
 * Checks whether the caller can make an inherited value the owner's own without changing it. A map is inherited by
 * key.
 */
export const canOverride = ({
  node,
  shape,
  editable,
  stored,
  inherited,
}: FormField): boolean =>
  editable &&
  !stored &&
  inherited !== undefined &&
  !node.secret &&
  !isGroup(node) &&
  !isMap(shape);

function listBadges(
  { node, value, stored, inherited, damaged }: FormField,
  t: Translate,
): string[] {
  const badges = node.locked ? [t('Locked')] : [];
  if (damaged) return [t('Damaged'), ...badges];
  if (value === null && (stored || isGroup(node)))
    return [t('No value'), ...badges];
  if (isGroup(node)) return badges;
  if (inherited && !stored) return [t('Inherited'), ...badges];
  if (node.secret) return [t(stored ? 'Set' : 'Not set'), ...badges];
  if (stored) return badges;
  return [t(value === undefined ? 'Not set' : 'Default'), ...badges];
}

/** Turns a form and its state into what the templates are given. */
export class FormView {
  readonly #t: Translate;
  readonly #page: FormContext;
  /** Each top-level group is a card, and so is each run of fields between them. */
  readonly cards: { rows: object[] }[];
  readonly problems: FormProblems;

  constructor(
    exchange: Exchange,
    private readonly form: FormModel,
    private readonly state: FormState,
    private readonly lookups: Lookups,
  ) {
    this.#t = getTranslator(exchange);
    this.problems = new FormProblems(this.#t, state.problems ?? []);
    this.#page = { exchange, problems: this.problems, focus: state.focus };
    const runs: FormField[][] = [];
    for (const field of this.#getFields(form.tree.roots)) {
      const run = runs.at(-1);
      if (run && !isGroup(run[0].node) && !isGroup(field.node)) run.push(field);
      else runs.push([field]);
    }
    this.cards = runs.map((run) => ({
      rows: run.map((each) => this.#buildRow(each, 2)),
    }));
  }

  #getFields(nodes: FieldNode[]): FormField[] {
    return nodes.flatMap(({ path }) => this.form.fields.get(path) ?? []);
  }

  #buildRow(field: FormField, level: number): object {
    const { node, key, editable, stored, shape } = field;
    const { edits } = this.state;
    const ancestor = this.lookups.ancestors.get(field);
    const isAbsent = !appliesAfterSave(this.form, node, edits);
    const row = {
      id: getElementId(key),
      key,
      label: getLabel(node),
      help: node.definition.description,
      required: node.options.required,
      badges: listBadges(field, this.#t),
      ancestor: ancestor &&
        !isGroup(node) && {
          url: ancestor.url,
          text: this.#t(stored ? 'Overrides {place}' : 'From {place}', {
            place: ancestor.label,
          }),
        },
      intent: this.#buildIntent(field),
      // A field with a problem stays in view, whatever its `when` seems to say.
      when:
        !(isAbsent && this.problems.hasAny(node.path)) &&
        serializeWhen(this.form, node),
      isAbsent,
    };
    if (isGroup(node)) {
      const rows = this.#getFields(node.children).map((child) =>
        this.#buildRow(child, level + 1),
      );
      this.problems.place(
        { path: node.path, title: row.label, address: key, row: key },
        true,
      );
      return {
        ...row,
        level: Math.min(level, 6),
        rows,
        errors: this.problems.getTexts(key),
      };
    }
    // A secret that was typed is not sent back either.
    const typed = node.secret ? undefined : edits.typed.get(field);
    const view = new EntryView(
      field,
      this.#page,
      this.lookups.pickers.get(field),
    );
    return {
      ...row,
      ...view.build(typed ?? field.entry),
      isWide: isSubForm(shape),
      warnings: this.#listWarnings(field),
      marker: editable && buildMarker(field),
    };
  }

  #formatValue(field: FormField, json: unknown): string {
    const names = this.lookups.pickers.get(field)?.names;
    const lines = formatValueLines(
      this.#page.exchange,
      field.node,
      json,
      names,
    );
    return truncate(lines.join('; '), { length: 200, omission: '…' });
  }

  /** Builds the button that asks the next save to reset or override a field, and what is shown once it is pressed. */
  #buildIntent(field: FormField): object | undefined {
    const t = this.#t;
    const { node, inherited } = field;
    const label = getLabel(node);
    const verb = canReset(field) ? 'reset' : 'override';
    const isPending = this.state.edits.intents.get(field) === verb;
    const common = {
      verb,
      name: getIntentName(field),
      isPending,
      isIdle: !isPending,
      hasFocus: isPending && verb === 'reset' && this.state.focus === field.key,
      hidesControls: isPending && verb === 'reset',
    };
    const from = { label, place: this.lookups.ancestors.get(field)?.label };
    if (canOverride(field))
      return {
        ...common,
        button: t('Override'),
        spoken: t('Override {label}', from),
        outcome: t('When you save, this stops following {place}.', from),
      };
    if (!canReset(field)) return undefined;
    if (inherited)
      return {
        ...common,
        button: t('Inherit again'),
        spoken: t('Inherit again: {label}', from),
        outcome: t(
          'When you save, this is inherited from {place} again.',
          from,
        ),
      };
    const value = node.secret
      ? ''
      : this.#formatValue(field, node.options.default);
    const hasDefault = isGroup(node) || node.options.default !== undefined;
    return {
      ...common,
      button: t('Reset'),
      spoken: t('Reset {label}', from),
      outcome: value
        ? t('When you save, this goes back to its default: {value}', { value })
        : t(
            hasDefault
              ? 'When you save, this goes back to its default.'
              : 'When you save, this is cleared.',
          ),
    };
  }

  #listWarnings(field: FormField): string[] {
    const t = this.#t;
    const { typed, intents } = this.state.edits;
    if (!typed.has(field) && !intents.has(field))
      return field.damaged
        ? [t('The stored value is damaged. Enter it again, or reset it.')]
        : [];
    if (field.node.secret)
      return typed.has(field) ? [t('This was not saved. Type it again.')] : [];
    if (!this.state.stale) return [];
    const value = this.#formatValue(field, field.value) || t('(empty)');
    return [
      t('Your edit is not saved. The saved value is: {value}', { value }),
    ];
  }
}
