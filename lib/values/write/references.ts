// Checks `references` for a write. It locks each record that it newly refers to against deletion. So a destroy either
// comes first and the write is refused, or comes after the commit and sees the reference. on-delete.ts has the other
// side.
import { groupBy } from 'lodash';
import { ContentError, type Problem } from '../../../models/errors';
import { copyProblem, createProblem } from '../../../models/problems';
import { isList } from '../../content/stored-values';
import type { OwnerState } from '../../content/owner-state';
import { toCanonicalText } from '../../fields/codecs';
import type { FieldNode } from '../../fields/tree';
import { takeUniqueLocks } from '../../sql/transactions/unique-locks';
import type { Executor } from '../../sql/executor';
import { OwnerTable } from '../../sql/tables/owner-table';
import type { Engine, StoreContext } from '../context/store-context';
import {
  createHiddenRecordsError,
  loadVisibility,
} from '../../sql/tables/row-security';

export const knowsReferencedModel = (
  { db }: Engine,
  { options }: FieldNode,
): boolean => Object.hasOwn(db.sequelize.models, options.references!);

/** Gives the table of the model that a field refers to. It has tenants if that model is attached with a `tenantKey`. */
export function getReferencedTable(
  engine: Engine,
  node: FieldNode,
): OwnerTable {
  const { db, attached } = engine;
  const name = node.options.references!;
  if (!knowsReferencedModel(engine, node))
    throw new ContentError(
      'NOT_REGISTERED',
      `refers to the model "${name}", which this Sequelize instance doesn't have: define it first`,
      node,
    );
  const model = db.sequelize.models[name];
  return (
    [...attached.values()].find(({ owners }) => owners?.model === model)
      ?.owners ?? new OwnerTable(db, model, undefined)
  );
}

/** Whether an owner may refer to a record. Where both sides have tenants, the record must be of the owner's tenant. */
export const mayReferTo = (
  { owners }: StoreContext,
  tenant: string,
  target: OwnerTable,
  targetTenant: string,
): boolean =>
  !target.tenantKey ||
  (!owners?.tenantKey && tenant === '') ||
  tenant === targetTenant;

/**
 * A row lock doesn't span the nodes of a cluster. There, a new reference and a destroy both take a unique lock on the
 * key.
 */
export async function lockKeysOnCluster(
  executor: Executor,
  model: string,
  keys: readonly string[],
): Promise<void> {
  if (executor.dialect.isCluster)
    await takeUniqueLocks(
      executor,
      keys.map((key) => [model, key]),
    );
}

/** One key that an owner stores. */
export interface StoredKey {
  state: OwnerState;
  node: FieldNode;
  path: string;
  key: string;
}

export function listStoredKeys(
  node: FieldNode,
  state: OwnerState,
): StoredKey[] {
  const stored =
    node.options.references === undefined
      ? undefined
      : state.stored.get(node.id);
  return [stored].flat().flatMap((text, index) => {
    const key =
      typeof text === 'string' ? toCanonicalText(node.codec, text) : undefined;
    return key === undefined
      ? []
      : {
          state,
          node,
          key,
          path: isList(stored) ? `${node.path}.${index}` : node.path,
        };
  });
}

export const toDanglingProblem = ({ node, path }: StoredKey): Problem =>
  createProblem(path, {
    reason: 'missingRecord',
    model: node.options.references!,
  });

/** A locking read also passes over the records that row-level security lets the role read, but not update. */
async function refuseUnlockable(
  executor: Executor,
  table: OwnerTable,
  missing: string[],
  areSecret: boolean,
): Promise<void> {
  if ((await table.loadTenants(missing, executor, { areSecret })).size === 0)
    return;
  throw new ContentError(
    'UNSUPPORTED_SETTING',
    'a reference must lock its record, and row-level security lets this role only read it: add a policy FOR UPDATE USING (true) WITH CHECK (false), which allows the lock and no change',
    { model: table.model.name },
  );
}

/**
 * Finds the keys that no record has. A new key of a hidden record, or of another tenant's, is refused in the same words.
 * With `keeps`, the other records can't be deleted before the commit. With `areStored`, the keys were accepted earlier.
 */
export async function findDanglingProblems(
  store: StoreContext,
  keys: readonly StoredKey[],
  executor: Executor,
  { keeps, areStored }: { keeps: boolean; areStored: boolean },
): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const ofModel of Object.values(
    groupBy(keys, ({ node }) => `.${node.options.references}`),
  )) {
    const target = getReferencedTable(store.engine, ofModel[0].node);
    const { name } = target.model;
    const ids = ofModel.map(({ key }) => key);
    const areSecret = ofModel.some(({ node }) => node.secret);

    if (keeps) await lockKeysOnCluster(executor, name, ids);
    const tenants = await target.loadTenants(ids, executor, {
      keeps,
      areSecret,
    });
    const missing = ids.filter((id) => !tenants.has(id));
    if (
      missing.length > 0 &&
      (await loadVisibility(executor, target)) !== 'all'
    ) {
      if (keeps) await refuseUnlockable(executor, target, missing, areSecret);
      if (areStored)
        throw createHiddenRecordsError(
          target,
          'checking the stored references',
        );
    }
    for (const stored of ofModel) {
      const { state, key } = stored;
      if (
        !tenants.has(key) ||
        !mayReferTo(store, state.tenant, target, tenants.get(key)!)
      )
        problems.push(copyProblem(toDanglingProblem(stored), { id: state.id }));
    }
  }
  return problems;
}
