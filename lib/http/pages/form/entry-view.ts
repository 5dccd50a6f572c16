import { jsonAt } from '../../../content/inner';
import type { Exchange } from '../../request/store-call';
import { labelOf } from '../wording';
import { sentence, translator } from '../words';
import type { Translate } from '../words';
import { controlView, optionsOf } from './control-view';
import { addressOf, blankItem, inputName, listName } from './entries';
import type { Entry } from './entries';
import type { FormField } from './model';
import { pickerView } from './pickers';
import type { Picker } from './pickers';
import type { Problems } from './problems';
import { isMap, isSubForm } from './shapes';
import type { GroupShape, ListShape, Shape, SingleShape } from './shapes';

/** Where some controls stand in a field. */
interface Spot {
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
export interface Surroundings {
  exchange: Exchange;
  problems: Problems;
  /** The address of the control to focus, or of an item whose first control it is. */
  focus: string | undefined;
}

export const elementId = (address: string): string => `field:${address}`;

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
    private readonly page: Surroundings,
    private readonly picker: Picker | undefined,
  ) {
    this.#t = translator(page.exchange);
  }

  /** What form/field.hbs needs to show the field's controls, and its errors. */
  of(entry: Entry): object {
    const { shape, key, node, editable } = this.field;
    return this.#row(shape, entry, {
      address: key,
      path: node.path,
      title: labelOf(node),
      row: key,
      readOnly: !editable,
    });
  }

  #row(shape: Shape, entry: Entry, spot: Spot): object {
    const { problems } = this.page;
    const body =
      shape.type === 'single'
        ? { control: this.#control(shape, entry, spot) }
        : shape.type === 'list'
          ? { list: this.#list(shape, entry, spot) }
          : { group: { rows: this.#children(shape, entry, spot) } };
    if (shape.type !== 'single') problems.place(spot, true);
    return {
      ...body,
      id: elementId(spot.address),
      errors: problems.textsOf(spot.row),
    };
  }

  #takeFocus({ address, path }: Spot): boolean {
    const { focus } = this.page;
    if (path === undefined || !`${address}:`.startsWith(`${focus}:`))
      return false;
    this.page.focus = undefined;
    return focus !== undefined;
  }

  #control(
    { node, control }: SingleShape,
    { text }: Entry,
    spot: Spot,
  ): object {
    const { exchange, problems } = this.page;
    const { stored, inherited } = this.field;
    const row = elementId(spot.row);
    const hints = [
      node.format === 'array' && this.#t('One item per line'),
      (stored || inherited) &&
        !spot.readOnly &&
        this.#t('Leave blank to keep it'),
    ];
    const placement = {
      id: elementId(spot.address),
      name: inputName(spot.address),
      value: text,
      label: spot.title,
      describedBy: `${row}:help ${row}:messages`,
      invalid: problems.place(spot, node.secret || control.kind === 'json'),
      readOnly: Boolean(spot.readOnly),
      isItem: spot.isItem,
      optional:
        node.format !== 'array' &&
        (node.options.nullable || this.#isClearable(node)),
      required: node.options.required,
      focus: this.#takeFocus(spot),
      ...(node.secret && { placeholder: hints.filter(Boolean).join('. ') }),
    };
    if (this.picker) return pickerView(this.picker, spot.address, placement);
    return {
      ...controlView(control, placement, exchange),
      // Inside a sub-form, a box that sends nothing must differ from one that wasn't shown.
      unticked: node.holder && control.kind === 'checkbox' && placement.name,
    };
  }

  /** A field inside a sub-form has no Reset, so its select offers the empty choice. */
  #isClearable({ holder, options }: Shape['node']): boolean {
    return (
      holder !== undefined && !options.required && options.default === undefined
    );
  }

  #children(shape: GroupShape, { parts }: Entry, spot: Spot): object[] {
    return shape.children.map(({ name, shape: child }, index) => {
      const label = labelOf(child.node);
      const address = addressOf(spot.address, name);
      const row = this.#row(child, parts[index], {
        address,
        path: spot.path && `${spot.path}.${name}`,
        title: `${spot.title}, ${label}`,
        row: address,
        readOnly: spot.readOnly,
      });
      const { description, required } = child.node.options;
      return { ...row, label, help: description, required };
    });
  }

  /** One key of a map, and its value. */
  #pair(
    { children }: GroupShape,
    { parts }: Entry,
    spot: Spot,
    isInherited: boolean,
  ): object[] {
    return children.map(({ name, shape }, index) => {
      const isKey = index === 0;
      const label = isKey
        ? this.#t('Key')
        : shape.node.definition.displayName || this.#t('Value');
      const address = addressOf(spot.address, name);
      const row = this.#row(shape, parts[index], {
        ...spot,
        address,
        path: isKey ? undefined : spot.path,
        row: address,
        readOnly: spot.readOnly || (isKey && isInherited),
      });
      return {
        ...row,
        label,
        badges: !isKey && isInherited ? [this.#t('Inherited')] : [],
      };
    });
  }

  #list(shape: ListShape, entry: Entry, spot: Spot): object {
    const { address, title, readOnly } = spot;
    const common = { address, title, presence: { name: listName(address) } };
    if (shape.isTicked && shape.item.type === 'single') {
      const ticks = this.#ticks(shape.item, entry, spot);
      return {
        ...common,
        ticks,
        presence: !readOnly && { ...common.presence, value: ticks.length },
      };
    }
    const count = entry.parts.length;
    return {
      ...common,
      presence: !readOnly && shape.node.holder && common.presence,
      add: isSubForm(shape)
        ? this.#t('Add to {label}', { label: title })
        : this.#t('Add'),
      itemTitle: this.#t('{label}, item {number}', { label: title }),
      items: entry.parts.map((item, index) =>
        this.#item(shape, item, spot, index, count),
      ),
      blank:
        !readOnly &&
        this.#item(
          shape,
          blankItem(shape),
          { ...spot, path: undefined },
          count,
          count,
        ),
    };
  }

  #ticks({ control }: SingleShape, { parts }: Entry, spot: Spot): object[] {
    const ticked = new Set(parts.map(({ text }) => text));
    return optionsOf(control, [...ticked], this.#t).map(
      ({ value, label }, index) => ({
        label,
        box: {
          type: 'checkbox',
          name: inputName(addressOf(spot.address, index)),
          value,
          checked: ticked.has(value),
          disabled: spot.readOnly,
        },
      }),
    );
  }

  #item(
    shape: ListShape,
    entry: Entry,
    list: Spot,
    index: number,
    count: number,
  ): object {
    const { item } = shape;
    const step = isMap(shape) ? entry.parts[0].text : index;
    const spot: Spot = {
      address: addressOf(list.address, index),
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
      jsonAt(this.field.own, [String(step)]) === undefined;
    const edge = [index === 0, index === count - 1, false];
    const buttons = ITEM_BUTTONS.map(({ verb, symbol, label }, position) => ({
      verb,
      symbol,
      action: `${verb}:${spot.address}`,
      label: this.#t(label, { label: spot.title }),
      disabled: edge[position],
    })).filter(
      ({ verb }) =>
        !list.readOnly && !isInherited && (verb === 'remove' || !isMap(shape)),
    );
    const common = { address: spot.address, title: spot.title, buttons };
    if (item.type === 'single')
      return {
        ...common,
        control: this.#control(item, entry, { ...spot, isItem: true }),
      };
    const rows = isMap(shape)
      ? this.#pair(item, entry, spot, isInherited)
      : this.#children(item, entry, spot);
    this.page.problems.place({ ...spot, row: spot.address }, true);
    return {
      ...common,
      id: elementId(spot.address),
      origin: { name: inputName(spot.address), value: entry.text },
      isPair: isMap(shape) && item.children[1].shape.type === 'single',
      rows,
      errors: this.page.problems.textsOf(spot.address),
    };
  }
}
