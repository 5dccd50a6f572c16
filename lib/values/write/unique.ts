// Checks `unique`. A write takes a unique lock on each value that it newly stores, and then looks for it among the
// stored rows. So the second of two racing writers sees what the first has committed, and a row that plain SQL inserted
// counts like any other.
import { groupBy } from 'lodash';
import type { Problem } from '../../../models/errors';
import { copyProblem, createProblem } from '../../../models/problems';
import type { Draft } from '../../content/write/draft';
import type { OwnerState } from '../../content/owner-state';
import { toCanonicalText } from '../../fields/codecs';
import type { FieldNode } from '../../fields/tree';
import { takeUniqueLocks } from '../../sql/transactions/unique-locks';
import type { Executor } from '../../sql/executor';
import { findEqualValues } from '../../sql/tables/equal-values';
import type { StoreContext } from '../context/store-context';
import { loadVisibility } from '../../sql/tables/row-security';

/** Gives the value that an owner keeps others from having, if it has one. */
export function getUniqueText(
  node: FieldNode,
  { stored }: OwnerState,
): string | undefined {
  const value = stored.get(node.id);
  return typeof value === 'string' && value !== ''
    ? toCanonicalText(node.codec, value)
    : undefined;
}

/**
 * Builds the key that no two owners may share. Only a record can tell an owner's tenant, so the key of a store with no
 * model has none.
 */
export const buildUniqueKey = (
  { owners }: StoreContext,
  node: FieldNode,
  tenant: string,
  text: string,
): string => JSON.stringify([node.id, owners?.tenantKey ? tenant : '', text]);

/** Lists the unique values that a draft newly stores. */
export const listNewUniqueTexts = ({
  before,
  after,
  touched,
}: Draft): { node: FieldNode; text: string }[] =>
  [...touched].flatMap((node) => {
    const text = node.options.unique ? getUniqueText(node, after) : undefined;
    return text === undefined || text === getUniqueText(node, before)
      ? []
      : { node, text };
  });

export const toNotUniqueProblem = ({ path }: FieldNode): Problem =>
  createProblem(path, { reason: 'notUnique' });

/**
 * Finds the values of these drafts that another owner has, or would have. With `takesLocks`, no other writer can take
 * the remaining values before the commit.
 */
export async function findUniqueProblems(
  store: StoreContext,
  drafts: readonly Draft[],
  executor: Executor,
  takesLocks: boolean,
): Promise<Problem[]> {
  const wanted = drafts.flatMap((draft) =>
    listNewUniqueTexts(draft).map(({ node, text }) => ({
      node,
      text,
      id: draft.after.id,
      key: buildUniqueKey(store, node, draft.after.tenant, text),
    })),
  );
  if (wanted.length === 0) return [];
  if (takesLocks)
    await takeUniqueLocks(
      executor,
      wanted.map(({ key }) => key),
    );

  const written = new Map(drafts.map((draft) => [draft.after.id, draft]));
  const taken = new Set<string>();
  /** The values of hidden owners, whose tenants are unknown. */
  const hidden = new Set<string>();
  for (const ofField of Object.values(groupBy(wanted, ({ node }) => node.id))) {
    const [{ node }] = ofField;
    const rows = await findEqualValues(
      executor,
      node,
      ofField.map(({ text }) => text),
    );
    // An owner of this same write may be giving its value up, or bringing it from another tenant.
    const kept = rows.filter(({ id, text }) => {
      const draft = written.get(id);
      return (
        !draft ||
        [draft.before, draft.after].every(
          (state) => getUniqueText(node, state) === text,
        )
      );
    });
    const tenants = await store.owners?.peekTenants(
      kept.map(({ id }) => id),
      new Set(drafts.map(({ after }) => after.tenant)),
      executor,
    );
    for (const { id, text } of kept)
      if (tenants?.has(id) !== false)
        taken.add(buildUniqueKey(store, node, tenants?.get(id) ?? '', text));
    const missing = kept.filter(({ id }) => tenants?.has(id) === false);
    // Where whole tenants are hidden, a missing owner is either gone or another tenant's.
    if (
      missing.length > 0 &&
      (await loadVisibility(executor, store.owners!)) === 'some'
    )
      for (const { text } of missing)
        hidden.add(buildUniqueKey(store, node, '', text));
  }
  return wanted.flatMap(({ node, text, id, key }): Problem[] =>
    taken.size < taken.add(key).size &&
    !hidden.has(buildUniqueKey(store, node, '', text))
      ? []
      : [copyProblem(toNotUniqueProblem(node), { id })],
  );
}
