// Finds out what a delete means for references: which fields refer to the tables that it can reach, and which keys it
// removes there. referenced-deletes.ts acts on the answer.
import type {
  DestroyOptions,
  Model,
  ModelStatic,
  QueryOptions,
  WhereOptions,
} from 'sequelize';
import { ContentError } from '../../models/errors';
import type { FieldNode } from '../fields/tree';
import type { Executor } from '../sql/executor';
import { becomeWriter } from '../sql/transactions/field-locks';
import type { OwnerTable } from '../sql/tables/owner-table';
import {
  lockKeysOnCluster,
  getReferencedTable,
} from '../values/write/references';
import {
  loadReferringFields,
  type KeysByModel,
} from '../values/write/on-delete';
import { toKeyText, type Engine } from '../values/context/store-context';
import {
  followDelete,
  modelsReached,
  referencesLeadingTo,
  type Reference,
  type Selection,
  selectKeys,
} from './mutations/cascades';
import { createHookExecutor } from './hook-access';
import { leadsElsewhere } from '../sequelize-compat/search-path';
import { isWholeTruncate } from './truncate';

type AnyModel = ModelStatic<Model>;

/** One DELETE or TRUNCATE of a model. */
export interface Deletion {
  model: AnyModel;
  options: DestroyOptions & Selection;
  record?: Model;
  /** Runs it, perhaps with other options or another condition. */
  perform(joined: QueryOptions, where?: WhereOptions): Promise<unknown>;
}

/** The fields that refer to what a deletion can remove, their targets, and the foreign keys that lead to those. */
export interface Reach {
  fields: FieldNode[];
  targets: OwnerTable[];
  references: Reference[];
}

/** Whether our tables exist in a format that has references, and could refer to what this deletes. */
export async function mayBeReferenced(
  { db }: Engine,
  { model, options }: Deletion,
): Promise<boolean> {
  return (
    !Object.values(db.names).includes(model.tableName) &&
    !isWholeTruncate(options) &&
    !leadsElsewhere(db.sequelize, options) &&
    (await createHookExecutor(db, options).hasTables()) &&
    db.format > 1
  );
}

/** Finds the fields that a deletion bears on. It asks the database, because another process may have defined one at any time. */
export async function reachOf(
  engine: Engine,
  { model, options }: Deletion,
): Promise<Reach | undefined> {
  const { db } = engine;
  const executor = createHookExecutor(db, options).primary();
  // Under one writer at a time, a transaction that has read can't wait to become the writer, as its DELETE would have.
  if (executor.transaction) await becomeWriter(executor);
  const all = await loadReferringFields(engine, executor).catch(
    (error: unknown) => {
      // Undoing a migration drops our tables, and then deletes a row of the migration tool's own.
      if (error instanceof ContentError && error.code === 'NOT_MIGRATED')
        return [];
      throw error;
    },
  );
  const byName = new Map(
    all.map((node) => [
      node.options.references,
      getReferencedTable(engine, node),
    ]),
  );
  const references = referencesLeadingTo(
    [...byName.values()].map((target) => target.model),
    Object.values(db.sequelize.models),
  );
  const reached = modelsReached(model, references);
  const targets = [...byName.values()].filter((target) =>
    reached.some((each) => target.matchesModel(each)),
  );
  const fields = all.filter(({ options }) =>
    targets.includes(byName.get(options.references)!),
  );
  return fields.length > 0 ? { fields, targets, references } : undefined;
}

/** The keys that the deletion may remove. Not every foreign key cascades, so some may stay. */
export async function findDoomed(
  { model, options }: Deletion,
  { targets, references }: Reach,
  executor: Executor,
): Promise<KeysByModel> {
  const doomed: KeysByModel = new Map(
    targets.map((target) => [target.model.name, new Set()]),
  );
  const note = (each: AnyModel, keys: unknown[]): void => {
    for (const target of targets.filter((one) => one.matchesModel(each)))
      for (const key of keys)
        doomed.get(target.model.name)!.add(toKeyText(key) ?? '');
  };
  if (!options.truncate)
    await followDelete(
      executor,
      { model, selection: options },
      references,
      note,
    );
  else
    for (const target of targets)
      note(target.model, await selectKeys(executor, target, {}));
  return doomed;
}

/** On some databases a TRUNCATE can't be rolled back. It follows no foreign key there. */
export const isFinal = ({ db }: Engine, { options }: Deletion): boolean =>
  Boolean(options.truncate) && db.dialect.lockSchema === undefined;

/** Whether the deletion may take a field's owners with it, whose references then don't count. */
export function mayLoseOwners(
  engine: Engine,
  deletion: Deletion,
  node: FieldNode,
): boolean {
  const { model } = deletion;
  const { owners } = engine.store(node.model);
  if (!owners) return false;
  if (isFinal(engine, deletion)) return owners.matchesModel(model);
  const references = referencesLeadingTo(
    [owners.model],
    Object.values(engine.db.sequelize.models),
  );
  return modelsReached(model, references).some((each) =>
    owners.matchesModel(each),
  );
}

/** Those of the `doomed` keys whose records have been deleted. */
export async function goneOf(
  { targets }: Reach,
  doomed: KeysByModel,
  executor: Executor,
): Promise<KeysByModel> {
  const gone: KeysByModel = new Map();
  for (const target of targets) {
    const { name } = target.model;
    const candidates = [...doomed.get(name)!];
    const alive = await target.loadAllTenants(candidates, executor);
    const keys = candidates.filter((key) => !alive.has(key));
    await lockKeysOnCluster(executor, name, keys);
    gone.set(name, new Set(keys));
  }
  return gone;
}
