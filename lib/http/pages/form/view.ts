import { truncate } from 'lodash';
import type { Problem } from '../../../../models/errors';
import { isGroup, type FieldNode } from '../../../fields/tree';
import type { Exchange } from '../../request/store-call';
import { valueLines } from '../value-text';
import { labelOf } from '../wording';
import { translator } from '../words';
import type { Translate } from '../words';
import type { AncestorLink } from './ancestors';
import { appliesAfter, whenJson } from './conditions';
import { intentName, markerOf } from './edits';
import type { Edits } from './edits';
import { elementId, EntryView } from './entry-view';
import type { Surroundings } from './entry-view';
import type { FormField, FormModel } from './model';
import type { Picker } from './pickers';
import { Problems } from './problems';
import { isMap, isSubForm } from './shapes';

/** What a form shows besides the stored values. */
export interface FormState {
  edits: Edits;
  problems?: Problem[];
  /** Someone else has saved since the edits were made. */
  stale?: boolean;
  /** The address of the control to focus. */
  focus?: string;
}

/** What had to be looked up for a form's fields. */
interface Lookups {
  pickers: Map<FormField, Picker>;
  ancestors: Map<FormField, AncestorLink>;
}

/** Whether the caller can unset a field. A group's values are reset one by one; its own value can only be null. */
export const canReset = ({
  node,
  editable,
  stored,
  value,
}: FormField): boolean =>
  editable && stored && (!isGroup(node) || value === null);

/** Whether the caller can make an inherited value the owner's own without changing it. A map is inherited by key. */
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

function badgesOf(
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
  readonly #page: Surroundings;
  /** Each top-level group is a card, and so is each run of fields between them. */
  readonly cards: { rows: object[] }[];
  readonly problems: Problems;

  constructor(
    exchange: Exchange,
    private readonly form: FormModel,
    private readonly state: FormState,
    private readonly lookups: Lookups,
  ) {
    this.#t = translator(exchange);
    this.problems = new Problems(this.#t, state.problems ?? []);
    this.#page = { exchange, problems: this.problems, focus: state.focus };
    const runs: FormField[][] = [];
    for (const field of this.#offered(form.tree.roots)) {
      const run = runs.at(-1);
      if (run && !isGroup(run[0].node) && !isGroup(field.node)) run.push(field);
      else runs.push([field]);
    }
    this.cards = runs.map((run) => ({
      rows: run.map((each) => this.#row(each, 2)),
    }));
  }

  #offered(nodes: FieldNode[]): FormField[] {
    return nodes.flatMap(({ path }) => this.form.fields.get(path) ?? []);
  }

  #row(field: FormField, level: number): object {
    const { node, key, editable, stored, shape } = field;
    const { edits } = this.state;
    const ancestor = this.lookups.ancestors.get(field);
    const isAbsent = !appliesAfter(this.form, node, edits);
    const row = {
      id: elementId(key),
      key,
      label: labelOf(node),
      help: node.definition.description,
      required: node.options.required,
      badges: badgesOf(field, this.#t),
      ancestor: ancestor &&
        !isGroup(node) && {
          url: ancestor.url,
          text: this.#t(stored ? 'Overrides {place}' : 'From {place}', {
            place: ancestor.label,
          }),
        },
      intent: this.#intent(field),
      // A field with a problem stays in view, whatever its `when` seems to say.
      when:
        !(isAbsent && this.problems.concern(node.path)) &&
        whenJson(this.form, node),
      isAbsent,
    };
    if (isGroup(node)) {
      const rows = this.#offered(node.children).map((child) =>
        this.#row(child, level + 1),
      );
      this.problems.place(
        { path: node.path, title: row.label, address: key, row: key },
        true,
      );
      return {
        ...row,
        level: Math.min(level, 6),
        rows,
        errors: this.problems.textsOf(key),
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
      ...view.of(typed ?? field.entry),
      isWide: isSubForm(shape),
      warnings: this.#warnings(field),
      marker: editable && markerOf(field),
    };
  }

  #words(field: FormField, json: unknown): string {
    const names = this.lookups.pickers.get(field)?.names;
    const lines = valueLines(this.#page.exchange, field.node, json, names);
    return truncate(lines.join('; '), { length: 200, omission: '…' });
  }

  /** The button that asks the next save to reset or override a field, and what is shown once it is pressed. */
  #intent(field: FormField): object | undefined {
    const t = this.#t;
    const { node, inherited } = field;
    const label = labelOf(node);
    const verb = canReset(field) ? 'reset' : 'override';
    const isPending = this.state.edits.intents.get(field) === verb;
    const common = {
      verb,
      name: intentName(field),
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
    const value = node.secret ? '' : this.#words(field, node.options.default);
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

  #warnings(field: FormField): string[] {
    const t = this.#t;
    const { typed, intents } = this.state.edits;
    if (!typed.has(field) && !intents.has(field))
      return field.damaged
        ? [t('The stored value is damaged. Enter it again, or reset it.')]
        : [];
    if (field.node.secret)
      return typed.has(field) ? [t('This was not saved. Type it again.')] : [];
    if (!this.state.stale) return [];
    const value = this.#words(field, field.value) || t('(empty)');
    return [
      t('Your edit is not saved. The saved value is: {value}', { value }),
    ];
  }
}
