import { getJsonAt } from '../../../../content/json/subfields';
import type { Exchange } from '../../../request/store-call';
import { getLabel } from '../../text/labels';
import { sentence, getTranslator } from '../../text/translate';
import type { Translate } from '../../text/translate';
import { buildControlView, buildOptions } from './control-view';
import {
  joinAddress,
  createBlankItem,
  getInputName,
  getListName,
} from '../entries';
import type { FormEntry } from '../entries';
import type { FormField } from '../form-model';
import { buildPickerView } from './pickers';
import type { Picker } from './pickers';
import type { FormProblems } from './form-problems';
import { isMap, isSubForm } from '../shapes';
import type { GroupShape, ListShape, Shape, SingleShape } from '../shapes';

/** The location of some controls inside a field. */
interface ControlLocation {
  address: string;
  /** The path that the store's problems have for it; `undefined` in the pattern for a new item. */
  path: string | undefined;
  /** What it is called in full: "Variants, item 2, Size". */
  title: string;
  /** The address of the row whose help and messages describe it. */
  row: string;
  /** Whether it has no label beside it. */
  isItem?: boolean;
  readOnly?: boolean;
}

/** What the fields of one form share. */
export interface FormContext {
  exchange: Exchange;
  problems: FormProblems;
  /** The address of the control to focus, or of an item whose first control it is. */
  focus: string | undefined;
}

export const getElementId = (address: string): string => `field:${address}`;

const ITEM_BUTTONS = [
  { verb: 'up', symbol: '↑', label: sentence('Move up: {label}') },
  { verb: 'down', symbol: '↓', label: sentence('Move down: {label}') },
  { verb: 'remove', symbol: '×', label: sentence('Remove: {label}') },
];

/** Turns what one field's controls hold into what the templates are given. */
export class EntryView {
  readonly #t: Translate;

  constructor(
    private readonly field: FormField,
    private readonly page: FormContext,
    private readonly picker: Picker | undefined,
  ) {
    this.#t = getTranslator(page.exchange);
  }

  /** Builds what form/templates/field.hbs needs to show the field's controls, and its errors. */
  build(entry: FormEntry): object {
    const { shape, key, node, editable } = this.field;
    return this.#buildRow(shape, entry, {
      address: key,
      path: node.path,
      title: getLabel(node),
      row: key,
      readOnly: !editable,
    });
  }

  #buildRow(shape: Shape, entry: FormEntry, location: ControlLocation): object {
    const { problems } = this.page;
    const body =
      shape.type === 'single'
        ? { control: this.#buildControl(shape, entry, location) }
        : shape.type === 'list'
          ? { list: this.#buildList(shape, entry, location) }
          : { group: { rows: this.#buildChildren(shape, entry, location) } };
    if (shape.type !== 'single') problems.place(location, true);
    return {
      ...body,
      id: getElementId(location.address),
      errors: problems.getTexts(location.row),
    };
  }

  #takeFocus({ address, path }: ControlLocation): boolean {
    const { focus } = this.page;
    if (path === undefined || !`${address}:`.startsWith(`${focus}:`))
      return false;
    this.page.focus = undefined;
    return focus !== undefined;
  }

  #buildControl(
    { node, control }: SingleShape,
    { text }: FormEntry,
    location: ControlLocation,
  ): object {
    const { exchange, problems } = this.page;
    const { stored, inherited } = this.field;
    const row = getElementId(location.row);
    const hints = [
      node.format === 'array' && this.#t('One item per line'),
      (stored || inherited) &&
        !location.readOnly &&
        this.#t('Leave blank to keep it'),
    ];
    const placement = {
      id: getElementId(location.address),
      name: getInputName(location.address),
      value: text,
      label: location.title,
      describedBy: `${row}:help ${row}:messages`,
      invalid: problems.place(location, node.secret || control.kind === 'json'),
      readOnly: Boolean(location.readOnly),
      isItem: location.isItem,
      optional:
        node.format !== 'array' &&
        (node.options.nullable || this.#isClearable(node)),
      required: node.options.required,
      focus: this.#takeFocus(location),
      ...(node.secret && { placeholder: hints.filter(Boolean).join('. ') }),
    };
    if (this.picker)
      return buildPickerView(this.picker, location.address, placement);
    return {
      ...buildControlView(control, placement, exchange),
      // Inside a sub-form, a box that sends nothing must differ from one that wasn't shown.
      unticked: node.jsonField && control.kind === 'checkbox' && placement.name,
    };
  }

  /** A field inside a sub-form has no Reset, so its select offers the empty choice. */
  #isClearable({ jsonField, options }: Shape['node']): boolean {
    return (
      jsonField !== undefined &&
      !options.required &&
      options.default === undefined
    );
  }

  #buildChildren(
    shape: GroupShape,
    { parts }: FormEntry,
    location: ControlLocation,
  ): object[] {
    return shape.children.map(({ name, shape: child }, index) => {
      const label = getLabel(child.node);
      const address = joinAddress(location.address, name);
      const row = this.#buildRow(child, parts[index], {
        address,
        path: location.path && `${location.path}.${name}`,
        title: `${location.title}, ${label}`,
        row: address,
        readOnly: location.readOnly,
      });
      const { description, required } = child.node.options;
      return { ...row, label, help: description, required };
    });
  }

  /** Builds the rows for one key of a map and its value. */
  #buildPair(
    { children }: GroupShape,
    { parts }: FormEntry,
    location: ControlLocation,
    isInherited: boolean,
  ): object[] {
    return children.map(({ name, shape }, index) => {
      const isKey = index === 0;
      const label = isKey
        ? this.#t('Key')
        : shape.node.definition.displayName || this.#t('Value');
      const address = joinAddress(location.address, name);
      const row = this.#buildRow(shape, parts[index], {
        ...location,
        address,
        path: isKey ? undefined : location.path,
        row: address,
        readOnly: location.readOnly || (isKey && isInherited),
      });
      return {
        ...row,
        label,
        badges: !isKey && isInherited ? [this.#t('Inherited')] : [],
      };
    });
  }

  #buildList(
    shape: ListShape,
    entry: FormEntry,
    location: ControlLocation,
  ): object {
    const { address, title, readOnly } = location;
    const common = { address, title, presence: { name: getListName(address) } };
    if (shape.isTicked && shape.item.type === 'single') {
      const ticks = this.#buildCheckboxes(shape.item, entry, location);
      return {
        ...common,
        ticks,
        presence: !readOnly && { ...common.presence, value: ticks.length },
      };
    }
    const count = entry.parts.length;
    return {
      ...common,
      presence: !readOnly && shape.node.jsonField && common.presence,
      add: isSubForm(shape)
        ? this.#t('Add to {label}', { label: title })
        : this.#t('Add'),
      itemTitle: this.#t('{label}, item {number}', { label: title }),
      items: entry.parts.map((item, index) =>
        this.#buildItem(shape, item, location, index, count),
      ),
      blank:
        !readOnly &&
        this.#buildItem(
          shape,
          createBlankItem(shape),
          { ...location, path: undefined },
          count,
          count,
        ),
    };
  }

  #buildCheckboxes(
    { control }: SingleShape,
    { parts }: FormEntry,
    location: ControlLocation,
  ): object[] {
    const ticked = new Set(parts.map(({ text }) => text));
    return buildOptions(control, [...ticked], this.#t).map(
      ({ value, label }, index) => ({
        label,
        box: {
          type: 'checkbox',
          name: getInputName(joinAddress(location.address, index)),
          value,
          checked: ticked.has(value),
          disabled: location.readOnly,
        },
      }),
    );
  }

  #buildItem(
    shape: ListShape,
    entry: FormEntry,
    list: ControlLocation,
    index: number,
    count: number,
  ): object {
    const { item } = shape;
    const step = isMap(shape) ? entry.parts[0].text : index;
    const location: ControlLocation = {
      address: joinAddress(list.address, index),
      path: list.path && `${list.path}.${step}`,
      title: this.#t('{label}, item {number}', {
        label: list.title,
        number: String(index + 1),
      }),
      row: list.row,
      readOnly: list.readOnly,
    };
    const isInherited =
      isMap(shape) &&
      shape === this.field.shape &&
      this.field.inherited !== undefined &&
      entry.text !== '' &&
      getJsonAt(this.field.own, [String(step)]) === undefined;
    const edge = [index === 0, index === count - 1, false];
    const buttons = ITEM_BUTTONS.map(({ verb, symbol, label }, position) => ({
      verb,
      symbol,
      action: `${verb}:${location.address}`,
      label: this.#t(label, { label: location.title }),
      disabled: edge[position],
    })).filter(
      ({ verb }) =>
        !list.readOnly && !isInherited && (verb === 'remove' || !isMap(shape)),
    );
    const common = {
      address: location.address,
      title: location.title,
      buttons,
    };
    if (item.type === 'single')
      return {
        ...common,
        control: this.#buildControl(item, entry, { ...location, isItem: true }),
      };
    const rows = isMap(shape)
      ? this.#buildPair(item, entry, location, isInherited)
      : this.#buildChildren(item, entry, location);
    this.page.problems.place({ ...location, row: location.address }, true);
    return {
      ...common,
      id: getElementId(location.address),
      origin: { name: getInputName(location.address), value: entry.text },
      isPair: isMap(shape) && item.children[1].shape.type === 'single',
      rows,
      errors: this.page.problems.getTexts(location.address),
    };
  }
}
