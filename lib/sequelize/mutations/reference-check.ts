// Any process may define a reference at any time, so a destroy of any model must find out whether a field refers to it.
// Most models have none, and are no business of ours. So the question costs them at most one statement, and it never
// fails because our tables are missing, forbidden, too new or someone else's: nothing is taken to refer to them then.
import { Op, QueryTypes } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { isPlainObject } from '../../fields/json';
import {
  destroysChildren,
  getDestroyResult,
  type Mutation,
} from '../../sequelize-compat';
import { toLiteral } from '../../sql/bind-values';
import { getDriverError } from '../../sql/errors';
import type { Executor } from '../../sql/executor';
import { join, raw, sql, type Sql } from '../../sql/fragment';
import { getColumn } from '../../sql/tables/owner-table';
import type { TableSet } from '../table-set';
import { hasRows } from './cascades';

/** The question whether a field in one set of tables refers to one of some models. */
export interface ReferenceCheck {
  tableSet: TableSet;
  modelNames: string[];
}

/**
 * Builds a test of a type's options that passes for each reference to these models, and seldom for anything else. In
 * JSON that is spaced differently from ours, the model's name may stand anywhere.
 */
function buildOptionsTest(modelNames: string[]): Sql {
  const hasName = (before: string): string =>
    modelNames
      .map((name) => `options LIKE '%${before}"${name.replace(/\W+/g, '%')}"%'`)
      .join(' OR ');
  return raw(
    `${hasName('"references":')} OR (options NOT LIKE '%"references":"%' AND (${hasName('')}))`,
  );
}

/** Builds the condition that a field may refer to one of the models. */
function buildCondition({ dialect }: Executor, checks: ReferenceCheck[]): Sql {
  const conditions = checks.map(({ tableSet, modelNames }) => {
    const { schema, names, tables } = tableSet.members[0].engine.db;
    return dialect.hasRow(
      { schema, name: names.types, quoted: String(tables.types) },
      'options',
      sql`${dialect.mayReference} AND (${buildOptionsTest(modelNames)})`,
    );
  });
  return sql`(${join(conditions, ' OR ')})`;
}

/** Whether a statement failed because a table is missing, forbidden or has other columns, and its transaction can go on. */
function isUnreadable({ dialect }: Executor, error: unknown): boolean {
  if (!dialect.failsIfUnreadable) return false;
  const cause = getDriverError(
    error instanceof ContentError ? error.cause : error,
  );
  return Boolean(
    cause && (dialect.isMissingTable(cause) || dialect.isForbidden(cause)),
  );
}

/** Asks in one statement whether any of the checks finds a field. It gives `undefined` if a table can't be read. */
async function findsAny(
  executor: Executor,
  checks: ReferenceCheck[],
): Promise<boolean | undefined> {
  const { dialect, transaction } = executor;
  const condition = buildCondition(executor, checks);
  try {
    // Under one writer at a time, a transaction that has read can't wait to become the writer, as its DELETE would have.
    if (dialect.isSingleWriter && transaction) {
      const meta = String(checks[0].tableSet.members[0].engine.db.tables.meta);
      const update = sql`UPDATE ${raw(meta)} SET id = id WHERE ${condition}`;
      return (await executor.run(update)) > 0;
    }
    const select = sql`SELECT 1 AS found ${dialect.noTable} WHERE ${condition}`;
    return (await executor.select(select)).length > 0;
  } catch (error) {
    if (isUnreadable(executor, error)) return undefined;
    throw error;
  }
}

/** Runs the checks, and keeps those that find a field. */
export async function runChecks(
  executor: Executor,
  checks: ReferenceCheck[],
): Promise<ReferenceCheck[]> {
  if (checks.length === 0) return [];
  const answer = await findsAny(executor, checks);
  if (answer === false) return [];
  if (checks.length === 1) return answer ? checks : [];
  const found: ReferenceCheck[] = [];
  for (const check of checks)
    if (await findsAny(executor, [check])) found.push(check);
  return found;
}

/** Whether the checks can be a part of the DELETE. It must name its records by key, since it may have to be repeated. */
export function canCheckInDelete(
  { dialect, transaction }: Executor,
  { model, record, options: { where, truncate } }: Mutation,
): boolean {
  const key = model.primaryKeyAttribute;
  return (
    Boolean(key) &&
    !truncate &&
    isPlainObject(where) &&
    Object.hasOwn(where, getColumn(model, key).field) &&
    Object.getOwnPropertySymbols(where).length === 0 &&
    !(record && destroysChildren(model)) &&
    // The subquery's locks would keep everyone from defining a field until that transaction ends.
    !(dialect.locksScannedRows && transaction)
  );
}

/** Runs the DELETE on the condition that the checks find no field. It gives `undefined` if the records are still there. */
export async function deleteUnlessReferenced(
  executor: Executor,
  deletion: Mutation,
  checks: ReferenceCheck[],
): Promise<{ result: unknown } | undefined> {
  const { model, record, options, perform } = deletion;
  const isUnreferenced = sql`NOT ${buildCondition(executor, checks)}`;
  const where = {
    ...options.where,
    [Op.and]: [toLiteral(executor.dialect, isUnreferenced)],
  };
  let count: number;
  try {
    count = Number(await perform({ type: QueryTypes.BULKDELETE }, where));
  } catch (error) {
    if (!isUnreadable(executor, error)) throw error;
    // Of several sets of tables, the others may still have a reference.
    return checks.length === 1 ? { result: await perform({}) } : undefined;
  }
  if (count === 0 && (await hasRows(executor, model, options)))
    return undefined;
  return { result: record ? getDestroyResult(record) : count };
}
