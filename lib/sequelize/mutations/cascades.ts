// Finds the owners that a delete may take with it. The database follows foreign keys by itself and tells no one, so
// we follow them first, as the models declare them. Every foreign key counts, whatever the model says of its
// `onDelete`: that often stands in a migration alone. Content is removed only of owners that then prove to be gone.
import { chunk } from 'lodash';
import {
  Op,
  type FindOptions,
  type Model,
  type ModelStatic,
  type ProjectionAlias,
} from 'sequelize';
import type { Executor } from '../../sql/executor';
import { getDriverError } from '../../sql/errors';
import { raw } from '../../sql/fragment';
import {
  getColumn,
  getTableName,
  type OwnerTable,
} from '../../sql/tables/owner-table';
import { toLiteral } from '../../sql/bind-values';
import { quoteName } from '../../sequelize-compat';
import { toKeyText } from '../../values/context/store-context';

const VALUES_PER_STATEMENT = 2000;

type AnyModel = ModelStatic<Model>;

/** A foreign key: `attribute` of `child` holds values of the `column` of the table `parent`. */
export interface Reference {
  child: AnyModel;
  attribute: string;
  parent: string;
  column: string;
}

/** Which rows of a model a statement means. */
export type Selection = Pick<FindOptions, 'where' | 'replacements' | 'bind'>;

const bareName = (model: AnyModel): string => getTableName(model).tableName;

export function referencesOf(child: AnyModel): Reference[] {
  return Object.entries(child.getAttributes()).flatMap(
    ([attribute, { references }]) => {
      const { model, key: column = 'id' } =
        typeof references === 'object'
          ? references
          : { model: references, key: undefined };
      if (!model) return [];
      const parent =
        typeof model === 'string'
          ? model
          : (model as { tableName: string }).tableName;
      return { child, attribute, parent, column };
    },
  );
}

/** The foreign keys along which a delete can reach one of these models' tables. */
export function referencesLeadingTo(
  targets: AnyModel[],
  all: AnyModel[],
): Reference[] {
  const tables = new Set(targets.map(bareName));
  const found: Reference[] = [];
  // A Set's iterator also visits what is added meanwhile.
  for (const table of tables) {
    for (const reference of all
      .filter((model) => bareName(model) === table)
      .flatMap(referencesOf)) {
      found.push(reference);
      tables.add(reference.parent);
    }
  }
  return found;
}

/** The models whose rows a delete from one model can remove, with that model first. */
export function modelsReached(
  model: AnyModel,
  references: Reference[],
): AnyModel[] {
  const reached = new Set([model]);
  for (const each of reached)
    for (const { child, parent } of references)
      if (parent === bareName(each)) reached.add(child);
  return [...reached];
}

/** Some columns of the rows that a selection means. Keys come as text, which no driver rounds. */
async function selectColumns(
  executor: Executor,
  model: AnyModel,
  columns: string[],
  { where, replacements, bind }: Selection,
): Promise<unknown[][]> {
  const quoted = (name: string): string =>
    quoteName(executor.db.sequelize, name);
  const keys = Object.keys(model.getAttributes()).map((attribute) =>
    getColumn(model, attribute),
  );
  const attributes = columns.map((column, index): ProjectionAlias => {
    const value = raw(`${quoted(bareName(model))}.${quoted(column)}`);
    const isKey = keys.some(({ field, kind }) => field === column && kind);
    return [
      toLiteral(
        executor.dialect,
        isKey ? executor.dialect.asText(value) : value,
      ),
      `_${index}`,
    ];
  });
  const find = {
    attributes,
    // DELETE and UPDATE have no alias, so their conditions name the table itself.
    tableAs: bareName(model),
    where,
    replacements,
    bind,
    raw: true,
    paranoid: false,
    hooks: false,
    ...(await executor.primary().waitToRead()),
  };
  const rows = (await model.unscoped().findAll(find)) as unknown as Record<
    string,
    unknown
  >[];
  return rows.map((row) => columns.map((_column, index) => row[`_${index}`]));
}

/** The primary keys of the rows that a selection means. `model` may be a scope or a subclass on the same table. */
export async function selectKeys(
  executor: Executor,
  table: OwnerTable,
  {
    model = table.model,
    selection = {},
  }: { model?: AnyModel; selection?: Selection },
): Promise<string[]> {
  const { field } = getColumn(table.model, table.key);
  const rows = await selectColumns(executor, model, [field], selection);
  return rows.flatMap(([key]) => toKeyText(key) ?? []);
}

/** Calls `visit` with the primary keys of the rows that a delete means, and of all that refer to them in turn. */
export async function followDelete(
  executor: Executor,
  start: { model: AnyModel; selection: Selection },
  references: Reference[],
  visit: (model: AnyModel, keys: unknown[]) => void,
): Promise<void> {
  const followed = new Map(
    references.map((reference) => [reference, new Set<unknown>()]),
  );
  const steps = [start];
  for (const step of steps) {
    const { model, selection } = step;
    const onward = references.filter(
      ({ parent }) => parent === bareName(model),
    );
    const key = model.primaryKeyAttribute
      ? getColumn(model, model.primaryKeyAttribute).field
      : onward[0].column;
    const rows = await selectColumns(
      executor,
      model,
      [key, ...onward.map(({ column }) => column)],
      selection,
    ).catch((error: unknown) => {
      // A model whose table has not been made yet has no rows to lose.
      const cause = getDriverError(error);
      if (step !== start && cause && executor.dialect.isMissingTable(cause))
        return [];
      throw error;
    });
    visit(
      model,
      rows.map(([first]) => first),
    );
    onward.forEach((reference, index) => {
      const seen = followed.get(reference)!;
      const values = rows
        .map((row) => row[index + 1])
        .filter(
          (value) => value !== null && !seen.has(value) && seen.add(value),
        );
      for (const some of chunk(values, VALUES_PER_STATEMENT))
        steps.push({
          model: reference.child,
          selection: { where: { [reference.attribute]: { [Op.in]: some } } },
        });
    });
  }
}
