// Carries out `onDelete`, which says what becomes of the references to records that are destroyed.
import { chunk, groupBy } from 'lodash';
import { ContentError, type Problem } from '../../../models/errors';
import { ignoreWhen, type OwnerState } from '../../content/owner-state';
import { isUnreadable } from '../../content/decode';
import { isList, RowChanges } from '../../content/stored-values';
import { findRuleProblems } from '../../content/write/check-values';
import { Draft } from '../../content/write/draft';
import { toCanonicalText } from '../../fields/codecs';
import { Tree, type FieldNode } from '../../fields/tree';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import { findEqualValues } from '../../sql/tables/equal-values';
import { loadVisibility } from '../../sql/tables/row-security';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import type { WriteOptions } from '../../types/bag';
import type { Engine, StoreContext } from '../context/store-context';
import { OwnerLoader, type OwnerRef } from '../read/owner-loader';
import { saveWrites, type PlannedWrite } from './checked-write';
import { RowWriter } from './row-writer';
import type { TypeRow } from '../../../models/rows';

/** By model, the keys of some of its records. */
export type KeysByModel = Map<string, Set<string>>;

/** An owner that refers to one of the records. */
export interface Referrer {
  store: StoreContext;
  node: FieldNode;
  id: string;
  /** Whether row-level security may hide its record. Its `store` then has no model, so that its rows can be reached. */
  isHidden?: boolean;
}

/** Some referrers of one store, few enough for a statement. */
interface ReferrerBatch extends Pick<Referrer, 'store' | 'isHidden'> {
  refs: OwnerRef[];
  typeIds: Set<number>;
}

/** The fields from `toReferringFields` that are inside an object. */
const nested = new WeakSet<FieldNode>();

/** Builds a referring field from its type alone, without the objects around it. */
export function toReferringFields(row: TypeRow): FieldNode[] {
  const { roots } = new Tree(row.model, [{ ...row, related_to: null }]);
  if (row.related_to !== null) for (const node of roots) nested.add(node);
  return roots;
}

export const restricts = ({
  options: { onDelete, required },
}: FieldNode): boolean =>
  onDelete === undefined ? required === true : onDelete === 'restrict';

/** Finds the ids under which one of the keys is stored, whether or not their owners still exist. */
export async function findStoredReferences(
  engine: Engine,
  fields: readonly FieldNode[],
  keys: KeysByModel,
  executor: Executor,
): Promise<Referrer[]> {
  const storing: Referrer[] = [];
  for (const node of fields) {
    const store = engine.getStore(node.model, node.row.tenant);
    const texts = [...(keys.get(node.options.references!) ?? [])].filter(
      (key) => toCanonicalText(node.codec, key) === key,
    );
    const rows = await findEqualValues(executor, node, texts);
    for (const id of new Set(rows.map(({ id }) => id)))
      storing.push({ store, node, id });
  }
  return storing;
}

/** Whether unsetting a reference may break a rule: the field's own, or that of an object around it. */
export const mayBreakRules = (node: FieldNode): boolean =>
  node.options.rules !== undefined || nested.has(node);

/**
 * Finds the owners that refer to one of the keys. Owners that are gone don't count, nor those that have left the
 * field's tenant. One that may only be hidden does count, unless the delete is known to have removed it.
 */
export async function findReferrers(
  engine: Engine,
  fields: readonly FieldNode[],
  keys: KeysByModel,
  executor: Executor,
  wasDeleted: (referrer: Referrer) => boolean = () => false,
): Promise<Referrer[]> {
  const referrers: Referrer[] = [];
  for (const node of fields) {
    const { tenant } = node.row;
    const storing = await findStoredReferences(engine, [node], keys, executor);
    const store = storing[0]?.store;
    const tenants = await store?.owners?.loadTenants(
      storing.map(({ id }) => id),
      executor,
    );
    const missing: Referrer[] = [];
    for (const referrer of storing) {
      if (tenants?.has(referrer.id) === false) {
        if (!wasDeleted(referrer)) missing.push(referrer);
      } else if (
        !tenants ||
        tenant === '' ||
        tenants.get(referrer.id) === tenant
      )
        referrers.push(referrer);
    }
    if (
      missing.length === 0 ||
      (await loadVisibility(executor, store.owners!)) === 'all'
    )
      continue;
    const byId = {
      ...store,
      owners: undefined,
      parent: undefined,
      tenant: tenant || undefined,
    };
    for (const { id } of missing)
      referrers.push({ store: byId, node, id, isHidden: true });
  }
  return referrers;
}

/** The error for a restricted delete. It names no owner, because that might be another tenant's. */
export const createInUseError = ({ node }: Referrer): ContentError =>
  new ContentError(
    'IN_USE',
    `can't be destroyed while the field "${node.name}" of ${node.model} refers to it: change that first`,
    { model: node.options.references },
  );

function toBatches(referrers: readonly Referrer[]): ReferrerBatch[] {
  const byStore = groupBy(referrers, ({ store, isHidden }) =>
    JSON.stringify([store.name, store.tenant, isHidden]),
  );
  return Object.values(byStore).flatMap((ofStore) => {
    const [{ store, isHidden }] = ofStore;
    const typeIds = new Set(ofStore.map(({ node }) => node.id));
    const refs = [...new Set(ofStore.map(({ id }) => id))]
      .sort()
      .map((id) => ({ id }));
    return chunk(refs, OWNERS_PER_STATEMENT).map((batch) => ({
      store,
      isHidden,
      typeIds,
      refs: batch,
    }));
  });
}

/** Drafts the removal of the keys from some of an owner's fields. */
function draftUnset(
  state: OwnerState,
  typeIds: Set<number>,
  keys: KeysByModel,
): Draft {
  const draft = new Draft(state);
  for (const [typeId, stored] of state.stored) {
    if (!typeIds.has(typeId)) continue;
    const node = state.tree.byId.get(typeId)!;
    const gone = keys.get(node.options.references!);
    const isGone = (text: string | null): boolean =>
      text !== null && gone?.has(toCanonicalText(node.codec, text)!) === true;
    if (isList(stored))
      draft.setStoredValue(
        node,
        stored.filter((text) => !isGone(text)),
      );
    else if (isGone(stored)) draft.setStoredValue(node, undefined);
  }
  return draft;
}

/** Whether a draft breaks a rule at a field that held before it. A damaged value can't be judged, and doesn't count. */
function breaksRule({ before, after }: Draft, node: FieldNode): boolean {
  const find = (state: OwnerState): Problem[] =>
    findRuleProblems(node, ignoreWhen(state));
  try {
    const problems = find(after);
    const known = new Set(
      problems.length > 0 ? find(before).map(({ message }) => message) : [],
    );
    return problems.some(({ message }) => !known.has(message));
  } catch (error) {
    if (isUnreadable(error)) return false;
    throw error;
  }
}

/**
 * Refuses the delete if unsetting its keys would break a rule, such as a list's `minItems`. With `locks`, the owners stay
 * as they are until the commit. It changes nothing, so the caller may roll back to a savepoint.
 */
export async function refuseBrokenRules(
  unitOfWork: UnitOfWork,
  referrers: readonly Referrer[],
  keys: KeysByModel,
  { locks }: { locks: boolean },
): Promise<void> {
  const batches = toBatches(
    referrers.filter(({ node }) => mayBreakRules(node)),
  );
  for (const { store, refs, typeIds } of batches) {
    const writer = new RowWriter(store.engine, unitOfWork, undefined);
    const states = await (locks
      ? writer.lockAndRead(store, refs, { parents: 'compatible' })
      : new OwnerLoader(unitOfWork).loadMany(store, refs, {
          parents: 'compatible',
        }));
    await writer.finish();
    for (const state of states) {
      const draft = draftUnset(state, typeIds, keys);
      const node = draft
        .listChanged()
        .find(
          (changed) =>
            typeIds.has(changed.id) &&
            [changed, ...changed.ancestors].some((each) =>
              breaksRule(draft, each),
            ),
        );
      if (node)
        throw new ContentError(
          'IN_USE',
          `can't be destroyed while the field "${node.path}" of ${node.model} refers to it, and would break its rules without it: change that first`,
          { model: node.options.references },
        );
    }
  }
}

/** Removes the keys from their referrers. Locks and validators don't stand in the way, as the records are gone. */
export async function unsetKeys(
  writer: RowWriter,
  referrers: readonly Referrer[],
  keys: KeysByModel,
  options: WriteOptions,
): Promise<void> {
  // These writes derive nothing from the snapshot, so an owner that has changed since is no conflict.
  writer.unitOfWork.checksSnapshot = false;
  for (const { store, refs, typeIds, isHidden } of toBatches(referrers)) {
    // Listeners are told the effective values afterwards, which may be inherited.
    const states = await writer.lockAndRead(store, refs, {
      parents: 'compatible',
    });
    const rows = new RowChanges();
    const planned = states.map((state): PlannedWrite => {
      const { id, revision } = state;
      const draft = draftUnset(state, typeIds, keys);
      rows.add(id, state.rows, draft.listChanged(), draft.after.stored);
      return {
        id,
        draft,
        revision,
        movesRevision: draft.listChanged().length > 0,
        isHidden,
      };
    });
    await saveWrites(writer, store, planned, rows, options);
  }
}
