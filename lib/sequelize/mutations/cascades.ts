// Finds the rows that a delete may take with it. The database follows foreign keys by itself and tells no one, so we
// follow them first, as the models declare them. The rows that we find are only candidates: whoever acts on them
// checks afterwards which are really gone.
import { chunk, groupBy, uniq } from 'lodash';
import { literal, Op, type FindOptions, type ProjectionAlias } from 'sequelize';
import {
  aliasAsTable,
  getCatalogName,
  getForeignKeys,
  quoteName,
  quoteTable,
  type AnyModel,
  type ForeignKey,
  type Mutation,
  type Selection,
} from '../../sequelize-compat';
import { toLiteral } from '../../sql/bind-values';
import { getDriverError } from '../../sql/errors';
import type { Executor } from '../../sql/executor';
import { join, raw, sql } from '../../sql/fragment';
import { getColumn, getTableName } from '../../sql/tables/owner-table';
import { toKeyText } from '../../values/context/store-context';

const VALUES_PER_STATEMENT = 2000;

/** By model, the keys of the records that a delete may remove. */
export type DeleteCandidates = Map<AnyModel, Set<string>>;

/** Gives a text that is the same for all models on one table, such as a model's scopes and subclasses. */
export function identifyTable(model: AnyModel): string {
  const { schema = '', tableName } = getTableName(model);
  return `${schema}.${tableName}`;
}

async function findRows(
  executor: Executor,
  model: AnyModel,
  { where, replacements, bind }: Selection,
  shape: Pick<FindOptions, 'attributes' | 'limit'>,
): Promise<Record<string, unknown>[]> {
  const find = {
    ...shape,
    ...aliasAsTable(model),
    where,
    replacements,
    bind,
    raw: true,
    plain: false,
    paranoid: false,
    hooks: false,
    rejectOnEmpty: false,
    ...(await executor.primary().waitToRead()),
  };
  return (await model.unscoped().findAll(find)) as never;
}

/** Whether a selection means any row. */
export async function hasRows(
  executor: Executor,
  model: AnyModel,
  selection: Selection,
): Promise<boolean> {
  const attributes: ProjectionAlias[] = [[literal('1'), '_0']];
  const shape = { attributes, limit: 1 };
  return (await findRows(executor, model, selection, shape)).length > 0;
}

/** Loads some columns of the rows that a selection means. Keys come as text, which no driver rounds. */
async function loadColumns(
  executor: Executor,
  model: AnyModel,
  columns: string[],
  selection: Selection,
): Promise<unknown[][]> {
  await executor.connect();
  const { db, dialect } = executor;
  const known = Object.keys(model.getAttributes()).map((attribute) =>
    getColumn(model, attribute),
  );
  const attributes = columns.map((column, index): ProjectionAlias => {
    const path = [model.tableName, column];
    const value = raw(
      path.map((name) => quoteName(db.sequelize, name)).join('.'),
    );
    const isKey = known.some(({ field, kind }) => field === column && kind);
    return [
      toLiteral(dialect, isKey ? dialect.asText(value) : value),
      `_${index}`,
    ];
  });
  const rows = await findRows(executor, model, selection, { attributes });
  return rows.map((row) => columns.map((_column, index) => row[`_${index}`]));
}

/** Loads the keys of `owner`'s records that a selection means. The selection may be of another model on that table. */
export async function loadKeys(
  executor: Executor,
  owner: AnyModel,
  { model, options }: { model: AnyModel; options: Selection },
): Promise<string[]> {
  const { field } = getColumn(owner, owner.primaryKeyAttribute);
  const rows = await loadColumns(executor, model, [field], options);
  return rows.flatMap(([key]) => toKeyText(key) ?? []);
}

/** Keeps the foreign keys that can be reached from some tables, by going from each key's end `from` to its end `to`. */
function followForeignKeys(
  foreignKeys: ForeignKey[],
  models: AnyModel[],
  from: (foreignKey: ForeignKey) => string,
  to: (foreignKey: ForeignKey) => string,
): ForeignKey[] {
  // The prefix keeps a table's name apart from the members of every object.
  const byTable = groupBy(foreignKeys, (each) => `.${from(each)}`);
  const tables = new Set(models.map(({ tableName }) => tableName));
  const found: ForeignKey[] = [];
  // The iterator of a Set also visits what is added meanwhile.
  for (const table of tables)
    for (const foreignKey of byTable[`.${table}`] ?? []) {
      found.push(foreignKey);
      tables.add(to(foreignKey));
    }
  return found;
}

const getParentTable = ({ parentTable }: ForeignKey): string => parentTable;
const getChildTable = ({ child }: ForeignKey): string => child.tableName;

/** The foreign keys along which one delete may cascade. */
export class Cascades {
  #foreignKeys: ForeignKey[] = [];
  #tables = new Set<string>();
  /** The foreign keys that the database has been asked about. */
  readonly #confirmed = new Set<ForeignKey>();

  /** Whether row-level security hides records, so that a candidate which isn't found afterwards must be certain to be gone. */
  mustBeCertain = false;

  constructor(private readonly deletion: Mutation) {
    const { models } = deletion.model.sequelize!;
    this.#follow(uniq(Object.values(models)).flatMap(getForeignKeys));
  }

  #follow(foreignKeys: ForeignKey[]): void {
    const { model } = this.deletion;
    this.#foreignKeys = followForeignKeys(
      foreignKeys,
      [model],
      getParentTable,
      getChildTable,
    );
    const children = this.#foreignKeys.map(({ child }) => child);
    this.#tables = new Set([model, ...children].map(identifyTable));
  }

  #leadingTo(models: AnyModel[]): ForeignKey[] {
    return followForeignKeys(
      this.#foreignKeys,
      models,
      getChildTable,
      getParentTable,
    );
  }

  /** Whether the delete may remove rows of a model's table. */
  affects(model: AnyModel): boolean {
    return this.#tables.has(identifyTable(model));
  }

  /** Whether a foreign key leads back to the table that the delete starts from. */
  get hasCycle(): boolean {
    const { tableName } = this.deletion.model;
    return this.#foreignKeys.some(({ child }) => child.tableName === tableName);
  }

  /**
   * Drops the foreign keys towards these models that the database doesn't cascade along. A model's own `onDelete`
   * can't tell, because the real one often stands in a migration alone.
   */
  async dropHarmless(executor: Executor, models: AnyModel[]): Promise<void> {
    // PostgreSQL's TRUNCATE empties every table that refers to this one, whatever its foreign key says.
    if (this.deletion.options.truncate) return;
    const doubtful = this.#leadingTo(models).filter(
      (each) =>
        this.mustBeCertain ||
        (!each.claimsCascade && !this.#confirmed.has(each)),
    );
    if (doubtful.length === 0) return;
    const columns = doubtful.map(({ child, attribute }, index) => {
      const table = { ...getCatalogName(child), quoted: quoteTable(child) };
      const { field } = getColumn(child, attribute);
      return sql`${executor.dialect.cascadesOnDelete(table, field)} AS ${raw(`_${index}`)}`;
    });
    const [row] = await executor.select<Record<string, unknown>>(
      sql`SELECT ${join(columns)}`,
    );
    for (const each of doubtful) this.#confirmed.add(each);
    // Where the database has no such foreign key, a trigger may do its work.
    const harmless = new Set(
      doubtful.filter((_each, index) =>
        this.mustBeCertain
          ? String(row[`_${index}`]) !== '1'
          : String(row[`_${index}`]) === '0',
      ),
    );
    this.#follow(this.#foreignKeys.filter((each) => !harmless.has(each)));
  }

  /** Finds the records of these models that the delete means, or that refer to those in turn. */
  async findCandidates(
    executor: Executor,
    models: AnyModel[],
  ): Promise<DeleteCandidates> {
    const { model, record, options } = this.deletion;
    const candidates = new Map(models.map((each) => [each, new Set<string>()]));
    const add = (table: AnyModel, keys: unknown[]): void => {
      for (const [each, found] of candidates)
        if (identifyTable(each) === identifyTable(table))
          for (const key of keys.flatMap((one) => toKeyText(one) ?? []))
            found.add(key);
    };
    const foreignKeys = this.#leadingTo(models);
    if (options.truncate) {
      for (const each of candidates.keys())
        add(each, await loadKeys(executor, each, { model: each, options: {} }));
    } else if (record && foreignKeys.length === 0 && !this.mustBeCertain) {
      add(model, [record.getDataValue(model.primaryKeyAttribute)]);
    } else if (models.length > 0) {
      await walkRows(executor, this.deletion, foreignKeys, add);
    }
    return candidates;
  }
}

/** Calls `visit` with the primary keys of the rows that a delete means, and with those of all that refer to them in turn. */
async function walkRows(
  executor: Executor,
  start: { model: AnyModel; options: Selection },
  foreignKeys: ForeignKey[],
  visit: (model: AnyModel, keys: unknown[]) => void,
): Promise<void> {
  const followed = new Map(
    foreignKeys.map((foreignKey) => [foreignKey, new Set<unknown>()]),
  );
  const steps = [start];
  for (const step of steps) {
    const { model, options } = step;
    const onward = foreignKeys.filter(
      ({ parentTable }) => parentTable === model.tableName,
    );
    const keyColumn = model.primaryKeyAttribute
      ? getColumn(model, model.primaryKeyAttribute).field
      : onward[0].parentColumn;
    const columns = [keyColumn, ...onward.map((each) => each.parentColumn)];
    const rows = await loadColumns(executor, model, columns, options).catch(
      (error: unknown) => {
        // A model whose table has not been made yet has no rows to lose.
        const cause = getDriverError(error);
        if (step !== start && cause && executor.dialect.isMissingTable(cause))
          return [];
        throw error;
      },
    );
    visit(
      model,
      rows.map(([key]) => key),
    );
    onward.forEach((foreignKey, index) => {
      const seen = followed.get(foreignKey)!;
      const values = rows
        .map((row) => row[index + 1])
        .filter(
          (value) => value !== null && !seen.has(value) && seen.add(value),
        );
      for (const some of chunk(values, VALUES_PER_STATEMENT))
        steps.push({
          model: foreignKey.child,
          options: { where: { [foreignKey.attribute]: { [Op.in]: some } } },
        });
    });
  }
}
