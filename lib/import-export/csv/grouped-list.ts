// With `group`, the rows of one id become the items of a list of objects. The items' columns are matched against the
// items' fields, and are read from every row. The owner's columns are read only from an id's first row.
import type { FieldDefinitions } from '../../fields/definition';
import { own, getValueAt } from '../../fields/json';
import { toDefinitions, isGroup, listSubtree } from '../../fields/tree';
import type { FieldNode, Tree } from '../../fields/tree';
import {
  createOptionError,
  createInputError,
  quoteList,
  formatOption,
  quote,
} from '../messages';
import { isValidPath, createNameMatcher } from '../survey/names';
import { mergeDefinitions, NewFields } from '../survey/new-fields';
import type { ImportFileOptions } from '../options';
import type { Content } from '../survey/survey';
import { findColumn, type CsvColumn } from './csv-column';
import { buildColumns } from './build-columns';
import {
  ColumnPaths,
  getItemScope,
  getStoreScope,
  type FieldScope,
  type Header,
} from './headers';
import type { Row } from './read-rows';

/** The list that `group` names, which may not be defined yet. */
export class GroupedList {
  readonly path: string;
  columns: CsvColumn[] = [];
  /** The paths of the items' fields that no column fills. */
  lacks = new Set<string>();
  readonly #node: FieldNode | undefined;
  /** The fields that the items have already. */
  readonly #items: FieldScope;
  readonly #headers: Header[] = [];

  constructor(
    private readonly tree: Tree,
    private readonly options: ImportFileOptions,
  ) {
    const name = options.group!;
    const node = new ColumnPaths(getStoreScope(tree)).findField(name, 0);
    if (node && !(node.format === 'array' && node.item && !node.jsonField))
      throw createOptionError(
        `${formatOption('group', name)} names a field that is not a list of objects. Choose another name, or change that field first`,
      );
    if (!node && !isValidPath(name))
      throw createOptionError(
        `${formatOption('group', name)} can't name a field`,
      );
    this.#node = node;
    this.path = node?.path ?? name;
    this.#items = getItemScope(tree, node);
  }

  /** Returns a cell's text, or `''` when it has no value. */
  #getText({ cells }: Row, { index }: Header): string {
    const text = cells[index]?.text ?? '';
    return this.options.unset?.includes(text) ? '' : text;
  }

  /** Returns the `rename` option that would assign a column to the items, for a message. */
  #suggestRename({ renameKey, label }: Header): string {
    return formatOption('rename', { [renameKey]: `${this.path}.${label}` });
  }

  /**
   * Keeps the headers that belong to the items, and returns those that belong to the owner. A header belongs to the
   * items if it starts with the list's name, and else to the only side that has a field for it. Failing that, a column
   * that is filled only in each id's first row is the owner's.
   */
  async split(
    headers: Header[],
    records: AsyncIterable<{ rows: Row[] }>,
  ): Promise<Header[]> {
    const [inFirst, inLater] = [new Set<Header>(), new Set<Header>()];
    for await (const { rows } of records)
      for (const row of rows)
        for (const header of headers)
          if (this.#getText(row, header))
            (row === rows[0] ? inFirst : inLater).add(header);

    const prefix = `${this.path}.`;
    const isSkipped = createNameMatcher(this.options.skip);
    const sides = [
      new ColumnPaths(getStoreScope(this.tree)),
      new ColumnPaths(this.#items),
    ];
    return headers.filter((header) => {
      const { label, name } = header;
      const [owner, item] = sides.map((side) =>
        side.findField(label, header.index),
      );
      const hasTwin = headers.some((other) => other.label === prefix + label);
      if (header.isId || isSkipped(name) || hasTwin) return true;
      if (label.startsWith(prefix))
        this.#headers.push({ ...header, label: label.slice(prefix.length) });
      else if (owner && !item && owner.path !== this.path) return true;
      else if (inLater.has(header) || (item && !owner))
        this.#headers.push(header);
      else if (item && inLater.size === 0)
        throw createInputError(
          `Both the owner and the items of ${this.path} have a field for ${quote(name)}, and no id has a second row that would show which is meant. Pass ${this.#suggestRename(header)} if the column belongs to the items`,
        );
      // A column that is never filled could be either's, so it gets no field.
      else return owner || inFirst.has(header);
      return false;
    });
  }

  /** Makes the items' columns, and resolves to every path that was considered. */
  async findColumns(
    rows: () => AsyncIterable<Row>,
    notes: Set<string>,
  ): Promise<string[]> {
    const at = `${this.path.replaceAll('.', '.children.')}.items.children`;
    const options = {
      ...this.options,
      fields: getValueAt(this.options.fields, at) as FieldDefinitions,
      isSecret: this.#node?.secret,
    };

    const found = await buildColumns(
      this.#headers,
      rows,
      this.#items,
      options,
      notes,
    );
    this.columns = found.columns;
    for (const node of this.#items.roots.flatMap(listSubtree)) {
      const inItem = node.path.slice(this.path.length + 1);
      if (!isGroup(node) && !findColumn(this.columns, inItem))
        this.lacks.add(node.path);
    }
    return found.paths;
  }

  /** Observes one id's rows. Those after the first may only repeat the owner's values. */
  observe(rows: Row[], ownColumns: CsvColumn[]): void {
    for (const row of rows) {
      for (const column of this.columns) column.observe(row);
      for (const column of ownColumns) {
        const { target } = column;
        const text = this.#getText(row, target);
        if (text && text !== this.#getText(rows[0], target))
          throw createInputError(
            `${column.locate(row)}: the cell differs from that on line ${rows[0].line}, but ${target.path} is a field of the owner, which holds one value. Correct the cell, or pass ${this.#suggestRename(target)}`,
          );
      }
    }
  }

  /** Defines the list, or the fields that its items lack. Their columns must be settled. */
  addTo(fields: NewFields, headers: Header[], notes: Set<string>): void {
    const { path, columns } = this;
    const twin = headers.find(({ label }) => label === path);
    if (
      twin &&
      !this.#headers.includes(twin) &&
      !createNameMatcher(this.options.skip)(twin.name)
    )
      throw createInputError(
        `The column ${quote(twin.name)} has the list's name. Pass \`rename\` or \`skip\` for it`,
      );
    if (columns.length === 0)
      throw createInputError(
        `No column is filled below an id's first row, so it is unclear which columns belong to ${path}. Name each, as in ${this.#suggestRename(headers.at(-1)!)}, or define the list with \`fields\``,
      );
    notes.add(
      `The items of ${path} take ${quoteList(columns.map(({ target }) => target.name))}. Any other column is the owner's.`,
    );
    if (columns.every(({ existing }) => existing)) return;
    const { roots } = this.#items;
    const added = new NewFields(roots);
    for (const column of columns) column.addTo(added);
    const { definition, item } = this.#node ?? {};
    const children = mergeDefinitions(toDefinitions(roots), added.fields);
    fields.add(path, {
      ...definition,
      format: 'array',
      items: { ...item?.definition, format: 'object', children },
    });
  }

  /** Keeps the rows that fill at least one of the items' columns. Any other row adds no item. */
  #filterItemRows(rows: Row[]): Row[] {
    return rows.filter((row) =>
      this.columns.some(({ target }) => this.#getText(row, target)),
    );
  }

  read(rows: Row[], notes: Set<string>): Content[] | undefined {
    const items = this.#filterItemRows(rows).map((row) => {
      const item: Content = {};
      for (const column of this.columns) {
        const value = column.read(row, notes);
        if (value === undefined) continue;
        const names = column.target.path.split('.');
        const last = names.pop()!;
        let parent = item;
        for (const name of names)
          parent = parent[name] = { ...(own(parent, name) as Content) };
        parent[last] = value;
      }
      return item;
    });
    return items.length > 0 ? items : undefined;
  }

  /** Describes where the file has the value at a path inside the list, such as `variants.2.size`. */
  locate(rows: Row[], path: string): string | undefined {
    if (!path.startsWith(`${this.path}.`)) return undefined;
    const [index, ...names] = path.slice(this.path.length + 1).split('.');
    const row = this.#filterItemRows(rows)[Number(index)] ?? rows[0];
    const column = findColumn(this.columns, names.join('.'));
    return column?.locate(row) ?? `line ${row.line}`;
  }
}
