// Every delete and update of a model reaches the database through one of a few methods of the query interface, even
// with `hooks: false`. This file wraps those methods, and describes all their calls in one way.
import { pick, uniq } from 'lodash';
import { literal, Op } from 'sequelize';
import type {
  DestroyOptions,
  FindOptions,
  Model,
  QueryOptions,
  Sequelize,
  WhereOptions,
} from 'sequelize';
import { getUniqueColumns, type AnyModel } from './models';

type Row = Record<string, unknown>;

/** The options that say which rows of a model a statement means. */
export type Selection = Pick<FindOptions, 'where' | 'replacements' | 'bind'>;

/** One statement of a model that deletes or changes rows. A soft delete is an update. */
export interface Mutation {
  kind: 'delete' | 'update' | 'upsert';
  model: AnyModel;
  /** The record whose method was called, unless it was the model's. */
  record?: Model;
  /** The call's options. For an upsert, `where` selects at least the rows that it may update. */
  options: DestroyOptions & Selection;
  /** The columns that it sets. */
  columns: string[];
  /** The new values by column, where all rows get the same ones. */
  values?: Row;
  /** What `afterDestroy` or `afterBulkDestroy` will get as its first argument, if the call runs hooks. */
  hookArgument?: object;
  /** Runs the statement, perhaps with further options. A delete also takes another condition. */
  perform(overrides: QueryOptions, where?: WhereOptions): Promise<unknown>;
}

type Options = Mutation['options'] & {
  model?: AnyModel;
  instance?: Model;
  updateOnDuplicate?: string[];
};

type Description = Omit<Mutation, 'perform' | 'model'> & { model?: AnyModel };

const getModel = (record: Model | undefined): AnyModel | undefined =>
  record?.constructor as AnyModel | undefined;

const listColumns = (values: Row | undefined): string[] =>
  Object.keys(values ?? {}).filter((column) => values![column] !== undefined);

/** Describes an insert that updates the rows with which it shares a primary or unique key. */
function describeUpsert(
  rows: Row[],
  columns: string[],
  options: Options,
): Description {
  const { model } = options;
  const conditions = (model ? getUniqueColumns(model) : []).flatMap((key) => {
    const keyed = rows.filter((row) => key.every((each) => row[each] != null));
    if (keyed.length <= 1) return keyed.map((row) => pick(row, key));
    return Object.fromEntries(
      key.map((column) => [column, uniq(keyed.map((row) => row[column]))]),
    );
  });
  const where =
    conditions.length > 0 ? { [Op.or]: conditions } : literal('1 = 0');
  return { kind: 'upsert', model, columns, options: { ...options, where } };
}

interface Signature {
  optionsAt: number;
  whereAt?: number;
  describe(args: never, options: Options): Description | undefined;
}

const ARITHMETIC: Signature = {
  optionsAt: 5,
  describe: (
    [model, , where, amounts]: [AnyModel, unknown, WhereOptions, Row],
    options,
  ) => ({
    kind: 'update',
    model,
    record: options.instance,
    columns: listColumns(amounts),
    options: { ...options, where },
  }),
};

const SIGNATURES: Record<string, Signature> = {
  delete: {
    optionsAt: 3,
    whereAt: 2,
    describe: ([record, , where]: [Model, unknown, WhereOptions], options) => ({
      kind: 'delete',
      model: getModel(record),
      record,
      columns: [],
      options: { ...options, where, truncate: false },
      hookArgument: options.hooks ? record : undefined,
    }),
  },
  bulkDelete: {
    optionsAt: 2,
    whereAt: 1,
    describe: (
      [, where, , model]: [unknown, WhereOptions, unknown, AnyModel],
      options,
    ) => ({
      kind: 'delete',
      model,
      columns: [],
      options: { ...options, where },
      hookArgument: options.hooks ? options : undefined,
    }),
  },
  update: {
    optionsAt: 4,
    describe: (
      [record, , values, where]: [Model, unknown, Row, WhereOptions],
      options,
    ) => ({
      kind: 'update',
      model: getModel(record),
      record,
      columns: listColumns(values),
      values,
      options: { ...options, where },
    }),
  },
  bulkUpdate: {
    optionsAt: 3,
    describe: ([, values, where]: [unknown, Row, WhereOptions], options) => ({
      kind: 'update',
      model: options.model,
      columns: listColumns(values),
      values,
      options: { ...options, where },
    }),
  },
  increment: ARITHMETIC,
  decrement: ARITHMETIC,
  upsert: {
    optionsAt: 4,
    describe: ([, inserted, updated]: [unknown, Row, Row], options) =>
      describeUpsert([inserted], listColumns(updated), options),
  },
  bulkInsert: {
    optionsAt: 2,
    describe: ([, rows]: [unknown, Row[]], options) =>
      options.updateOnDuplicate &&
      describeUpsert(rows, options.updateOnDuplicate, options),
  },
};

/** This option marks the statements that `wrapMutations` has described. */
const DESCRIBED = 'contentsDescribed';

/** Has `run` carry out each delete and update of the instance's models. A call that names no model is left alone. */
export function wrapMutations(
  sequelize: Sequelize,
  run: (mutation: Mutation) => Promise<unknown>,
): void {
  const methods = sequelize.getQueryInterface() as unknown as Record<
    string,
    (...args: unknown[]) => Promise<unknown>
  >;
  for (const [name, signature] of Object.entries(SIGNATURES)) {
    const { optionsAt, whereAt, describe } = signature;
    const original = methods[name].bind(methods);
    methods[name] = async (...args) => {
      const options = (args[optionsAt] ?? {}) as Options;
      const description = describe(args as never, options);
      if (!description?.model) return original(...args);
      const perform: Mutation['perform'] = (overrides, where) => {
        const changed = [...args];
        changed[optionsAt] = { ...options, ...overrides, [DESCRIBED]: true };
        if (where) changed[whereAt!] = where;
        return original(...changed);
      };
      return run({ ...description, model: description.model, perform });
    };
  }
}

/** Calls `listener` after each statement that `wrapMutations` has not described, such as one in plain SQL. */
export function watchOtherStatements(
  sequelize: Sequelize,
  listener: (text: string, options: QueryOptions) => Promise<void> | undefined,
): void {
  const original = sequelize.query.bind(sequelize);
  async function query(
    statement: string | { query: string },
    options?: QueryOptions,
  ): Promise<unknown> {
    const result = await original(statement as string, options);
    const text = typeof statement === 'string' ? statement : statement.query;
    if (!options || !(DESCRIBED in options))
      await listener(text, options ?? {});
    return result;
  }
  Object.assign(sequelize, { query });
}

/** Whether `queryInterface.delete` destroys a record's children itself, before the record. */
export const destroysChildren = (model: AnyModel): boolean =>
  Object.values(model.associations).some(
    (association) =>
      (association as { options?: { useHooks?: boolean } }).options?.useHooks,
  );

/** Gives what `record.destroy()` resolves to. */
export const getDestroyResult = (record: Model): unknown =>
  record.sequelize.getDialect() === 'postgres' ? [] : record;
