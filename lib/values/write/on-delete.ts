// Carries out `onDelete`, which says what becomes of the references to records that are destroyed.
import { chunk, groupBy } from 'lodash';
import { ContentError } from '../../../models/errors';
import { Draft } from '../../content/write/draft';
import { isList, RowChanges } from '../../content/stored-values';
import { toCanonicalText } from '../../fields/codecs';
import { Tree, type FieldNode } from '../../fields/tree';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import { findEqualValues } from '../../sql/tables/equal-values';
import { findReferringTypes } from '../../sql/tables/read-types';
import type { WriteOptions } from '../../types/bag';
import { knowsReferencedModel } from './references';
import type { Engine, StoreContext } from '../context/store-context';
import { saveWrites, type PlannedWrite } from './checked-write';
import type { RowWriter } from './row-writer';

/** By model, the keys of some of its records. */
export type KeysByModel = Map<string, Set<string>>;

/** An owner that refers to one of the records. */
export interface Referrer {
  store: StoreContext;
  node: FieldNode;
  id: string;
}

const withReferences = new WeakSet<Engine>();

/** Whether any field may have had `references` when this engine last asked. */
export const hadReferences = (engine: Engine): boolean =>
  withReferences.has(engine);

/**
 * Loads the fields of every store and tenant that refer to a model of this engine. Each stands alone, with no parent.
 */
export async function loadReferringFields(
  engine: Engine,
  executor: Executor,
): Promise<FieldNode[]> {
  const rows = await findReferringTypes(executor);
  if (rows.length > 0) withReferences.add(engine);
  else withReferences.delete(engine);
  return rows
    .flatMap((row) => new Tree(row.model, [{ ...row, related_to: null }]).roots)
    .filter(
      (node) =>
        node.options.references !== undefined &&
        knowsReferencedModel(engine, node),
    );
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
    const store = engine.store(node.model, node.row.tenant);
    const texts = [...(keys.get(node.options.references!) ?? [])].filter(
      (key) => toCanonicalText(node.codec, key) === key,
    );
    const rows = await findEqualValues(executor, node, texts);
    for (const id of new Set(rows.map(({ id }) => id)))
      storing.push({ store, node, id });
  }
  return storing;
}

/**
 * Finds the owners that refer to one of the keys. Owners that are gone don't count, nor those that have left the
 * field's tenant.
 */
export async function findReferrers(
  engine: Engine,
  fields: readonly FieldNode[],
  keys: KeysByModel,
  executor: Executor,
): Promise<Referrer[]> {
  const referrers: Referrer[] = [];
  for (const node of fields) {
    const { tenant } = node.row;
    const storing = await findStoredReferences(engine, [node], keys, executor);
    const tenants = await storing[0]?.store.owners?.loadTenants(
      storing.map(({ id }) => id),
      executor,
    );
    for (const referrer of storing)
      if (
        !tenants ||
        (tenant === ''
          ? tenants.has(referrer.id)
          : tenants.get(referrer.id) === tenant)
      )
        referrers.push(referrer);
  }
  return referrers;
}

/** The error for a restricted delete. It names no owner, because that might be another tenant's. */
export const inUseError = ({ node }: Referrer): ContentError =>
  new ContentError(
    'IN_USE',
    `can't be destroyed while the field "${node.name}" of ${node.model} refers to it: change that first`,
    { model: node.options.references },
  );

/** Removes the keys from their referrers. Locks, rules and validators don't stand in the way, as the records are gone. */
export async function unsetKeys(
  writer: RowWriter,
  referrers: readonly Referrer[],
  keys: KeysByModel,
  options: WriteOptions,
): Promise<void> {
  for (const ofStore of Object.values(
    groupBy(referrers, ({ store }) =>
      JSON.stringify([store.name, store.tenant]),
    ),
  )) {
    const [{ store }] = ofStore;
    const typeIds = new Set(ofStore.map(({ node }) => node.id));
    for (const ids of chunk(
      [...new Set(ofStore.map(({ id }) => id))].sort(),
      OWNERS_PER_STATEMENT,
    )) {
      const rows = new RowChanges();
      const planned: PlannedWrite[] = [];
      // Listeners are told the effective values afterwards, which may be inherited.
      const states = await writer.lockAndRead(
        store,
        ids.map((id) => ({ id })),
        { parents: 'compatible' },
      );
      for (const state of states) {
        const draft = new Draft(state);
        for (const [typeId, stored] of state.stored) {
          const node = state.tree.byId.get(typeId)!;
          const gone = typeIds.has(typeId)
            ? keys.get(node.options.references!)
            : undefined;
          const isGone = (text: string | null): boolean =>
            text !== null &&
            gone?.has(toCanonicalText(node.codec, text)!) === true;
          if (gone && isList(stored))
            draft.store(
              node,
              stored.filter((text) => !isGone(text)),
            );
          else if (!isList(stored) && isGone(stored))
            draft.store(node, undefined);
        }
        rows.add(state.id!, state.rows, draft.changed(), draft.after.stored);
        planned.push({
          id: state.id!,
          draft,
          revision: state.revision,
          counts: draft.changed().length > 0,
        });
      }
      await saveWrites(writer, store, planned, rows, options);
    }
  }
}
