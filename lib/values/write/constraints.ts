// The constraints `unique` and `references`, which look beyond one owner. Other fields cost no statement here.
import { createHash } from 'node:crypto';
import type { Problem } from '../../../models/errors';
import { copyProblem, createProblem } from '../../../models/problems';
import type { Draft } from '../../content/write/draft';
import type { OwnerState } from '../../content/owner-state';
import { clip, type FieldNode } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import {
  findDanglingProblems,
  listStoredKeys,
  type StoredKey,
} from './references';
import type { StoreContext } from '../context/store-context';
import { buildUniqueKey, findUniqueProblems, getUniqueText } from './unique';

const hasConstraint = ({ options }: FieldNode): boolean =>
  Boolean(options.unique) || options.references !== undefined;

/** Lists the keys that a draft newly refers to. */
export function listNewReferences({
  before,
  after,
  touched,
}: Draft): StoredKey[] {
  return [...touched]
    .filter(({ options }) => options.references !== undefined)
    .flatMap((node) => {
      const old = new Set(listStoredKeys(node, before).map(({ key }) => key));
      return listStoredKeys(node, after).filter(({ key }) => !old.has(key));
    });
}

/**
 * Finds what these drafts would break together. Each problem has its owner's `id`. With `takesLocks`, what passes stays
 * true until the commit.
 */
export async function findConstraintProblems(
  store: StoreContext,
  drafts: readonly Draft[],
  executor: Executor,
  takesLocks: boolean,
): Promise<Problem[]> {
  if (!drafts.some(({ touched }) => [...touched].some(hasConstraint)))
    return [];
  const keys = drafts.flatMap(listNewReferences);
  // A process without the option referable may have defined such a field. This one would not carry out its onDelete.
  const unprotected = keys.flatMap(({ state, node, path }) => {
    const model = node.options.references!;
    if (store.engine.isReferable(model)) return [];
    const problem = createProblem(path, { reason: 'notReferable', model });
    return copyProblem(problem, { id: state.id });
  });
  return [
    ...unprotected,
    ...(await findUniqueProblems(store, drafts, executor, takesLocks)),
    ...(await findDanglingProblems(store, keys, executor, {
      keeps: takesLocks,
      areStored: false,
    })),
  ];
}

/**
 * Checks the same constraints on values that are stored already, batch by batch. It remembers a digest of each unique
 * value.
 */
export class StoredConstraintCheck {
  readonly #firstOwners = new Map<string, string>();

  constructor(
    private readonly store: StoreContext,
    private readonly isChecked: (node: FieldNode) => boolean,
  ) {}

  #findDuplicate(node: FieldNode, state: OwnerState): Problem[] {
    const text = node.options.unique ? getUniqueText(node, state) : undefined;
    if (text === undefined) return [];
    const digest = createHash('sha256')
      .update(buildUniqueKey(this.store, node, state.tenant, text))
      .digest('base64');
    const first = this.#firstOwners.get(digest);
    if (first === undefined) {
      this.#firstOwners.set(digest, state.id!);
      return [];
    }
    const problem = createProblem(node.path, {
      reason: 'storedTwice',
      owner: first,
      value: node.secret ? undefined : clip(text, 100),
    });
    return [copyProblem(problem, { id: state.id })];
  }

  async findProblems(
    states: readonly OwnerState[],
    executor: Executor,
    takesLocks: boolean,
  ): Promise<Problem[]> {
    const stored = states.flatMap((state) =>
      [...state.stored.keys()].flatMap((id) => {
        const node = state.tree.byId.get(id)!;
        return hasConstraint(node) && this.isChecked(node)
          ? { node, state }
          : [];
      }),
    );
    return [
      ...stored.flatMap(({ node, state }) => this.#findDuplicate(node, state)),
      ...(await findDanglingProblems(
        this.store,
        stored.flatMap(({ node, state }) => listStoredKeys(node, state)),
        executor,
        { keeps: takesLocks, areStored: true },
      )),
    ];
  }
}
