import { isUtf8 } from 'node:buffer';
import { compact, uniq } from 'lodash';
import {
  Op,
  QueryTypes,
  type ColumnsDescription,
  type FindOptions,
  type Logging,
  type Sequelize,
} from 'sequelize';
import type { CallOptions } from '../../types/bag';
import { groupBy } from '../group-by';
import {
  createOptionError,
  createInputError,
  quoteList,
  quote,
} from '../messages';

const PAGE_ROWS = 2000;

/** Column names by the role that they play. A role with no column reads as null. */
export type Roles<Role extends string> = Record<Role, string | undefined>;

/** A row's texts by role, with a description of the row for messages. */
export type SourceRow<Role extends string> = Record<Role, string | null> & {
  place: string;
};

/** The table that an import copies from. It is never written to. */
export class SourceTable {
  private constructor(
    private readonly sequelize: Sequelize,
    readonly name: string,
    private readonly columns: ColumnsDescription,
    private readonly call: CallOptions,
  ) {}

  static async open(
    sequelize: Sequelize,
    name: string,
    call: CallOptions,
  ): Promise<SourceTable> {
    // Without the transaction, which its types omit, a pool of one connection would wait for ever.
    const options = call as Logging;
    const columns = await sequelize
      .getQueryInterface()
      .describeTable(name, options)
      .catch((error: Error) => {
        if (error.name !== 'Error') throw error;
        throw createOptionError(
          `The source database has no table ${quote(name)}`,
        );
      });
    return new SourceTable(sequelize, name, columns, call);
  }

  /** Returns the first of these columns that the table has. */
  findColumn(...names: string[]): string | undefined {
    const columns = Object.keys(this.columns);
    return names.flatMap(
      (name) =>
        columns.find((each) => each === name) ??
        columns.find((each) => each.toLowerCase() === name.toLowerCase()) ??
        [],
    )[0];
  }

  /**
   * Returns the column that the option `name` gives, or else the first of the usual ones. `name` is empty if there is
   * no such option.
   */
  requireColumn(
    name: string,
    given: string | undefined,
    ...usual: string[]
  ): string {
    const names = given === undefined ? usual : [given];
    const found = this.findColumn(...names);
    if (found) return found;
    const advice = name ? ` Name one with \`${name}\`.` : '';
    throw createOptionError(
      `${quote(this.name)} has no column ${names.map(quote).join(' or ')}.${advice} Its columns are ${quoteList(Object.keys(this.columns))}`,
    );
  }

  /** Returns the SQL that selects a column as text, because drivers round long integers and parse JSON. */
  #castToText(column: string): string {
    const quoted = this.sequelize.getQueryInterface().quoteIdentifier(column);
    const isNative =
      /FLOAT|DOUBLE|REAL|DATETIME|TIMESTAMP|BLOB|BYTEA|BINARY|BOOL/i.test(
        this.columns[column].type,
      );
    return isNative
      ? quoted
      : `CASE WHEN ${quoted} IS NULL THEN NULL ELSE CONCAT(${quoted}) END`;
  }

  #select(options: FindOptions): Promise<Record<string, unknown>[]> {
    const query = {
      ...options,
      raw: true,
      type: QueryTypes.SELECT,
      ...this.call,
      useMaster: true,
    };
    return this.sequelize
      .getQueryInterface()
      .select(null, this.name, query) as Promise<Record<string, unknown>[]>;
  }

  /** Reads the rows that match, in the order of the given columns and then of the primary key. */
  async readRows<Role extends string>(
    roles: Roles<Role>,
    where: FindOptions['where'] = {},
    orderBy: string[] = [],
  ): Promise<SourceRow<Role>[]> {
    const primary = Object.keys(this.columns).filter(
      (column) => this.columns[column].primaryKey,
    );
    const wanted = Object.values<string | undefined>(roles);
    // These columns identify a row in messages.
    const named = primary.length > 0 ? primary : compact(wanted.slice(0, 1));
    const columns = uniq([...named, ...compact(wanted)]);
    const found = await this.#select({
      attributes: columns.map((column, index) => [
        this.sequelize.literal(this.#castToText(column)),
        `text_${index}`,
      ]),
      where,
      order: [...orderBy, ...primary].map((column) => [column, 'ASC']),
    });
    return found.map((row) => {
      const cell = (column: string | undefined): unknown =>
        column === undefined ? null : row[`text_${columns.indexOf(column)}`];
      const place = [
        this.name,
        ...named.map((column) => `${column} ${String(cell(column))}`),
      ].join(', ');
      const texts = Object.entries<string | undefined>(roles).map(
        ([role, column]) => [role, toText(cell(column), place)],
      );
      return { ...Object.fromEntries(texts), place };
    });
  }

  /** Yields each owner's rows, a page of whole owners at a time. With no owner column, the table is one owner's. */
  async *readByOwner<Role extends string>(
    roles: Roles<Role | 'owner'>,
    orderBy: string[] = [],
  ): AsyncIterable<SourceRow<Role | 'owner'>[]> {
    const { owner } = roles;
    if (owner === undefined) {
      const rows = await this.readRows(roles, {}, orderBy);
      if (rows.length > 0) yield rows;
      return;
    }
    const [ownerless] = await this.readRows(roles, { [owner]: null });
    if (ownerless)
      throw createInputError(
        `${ownerless.place}: ${owner} is NULL, so the row has no owner`,
      );

    let after: string | undefined;
    do {
      const rest = after === undefined ? { [Op.ne]: null } : { [Op.gt]: after };
      const [last] = await this.#select({
        attributes: [
          [this.sequelize.literal(this.#castToText(owner)), 'text_0'],
        ],
        where: { [owner]: rest },
        order: [[owner, 'ASC']],
        offset: PAGE_ROWS,
        limit: 1,
      });
      const until = last && (toText(last.text_0, this.name) ?? undefined);
      if (until !== undefined && until === after)
        throw createInputError(
          `${this.name}.${owner} can't be read in order, so it can't serve as the id`,
        );
      // The database may sort "a" and "A" as one, so rows are grouped here.
      const page = until === undefined ? rest : { ...rest, [Op.lte]: until };
      const rows = await this.readRows(roles, { [owner]: page }, [
        owner,
        ...orderBy,
      ]);
      yield* groupBy(rows, (row) => row.owner).values();
      after = until;
    } while (after !== undefined);
  }
}

function toText(value: unknown, place: string): string | null {
  if (value === null || value === undefined) return null;
  if (value instanceof Date) return value.toISOString();
  if (Buffer.isBuffer(value) && !isUtf8(value))
    throw createInputError(
      `${place}: the row holds bytes that are not UTF-8 text`,
    );
  return typeof value === 'object' && !Buffer.isBuffer(value)
    ? JSON.stringify(value)
    : String(value);
}
