// The checks that look beyond one owner: `unique` and `references`. They run no statement for other fields.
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

/** The keys that a draft newly refers to. */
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

/** What these drafts would break together, each with its owner's `id`. With `locks`, what passes stays true until the commit. */
export async function findConstraintProblems(
  store: StoreContext,
  drafts: readonly Draft[],
  executor: Executor,
  locks: boolean,
): Promise<Problem[]> {
  return [
    ...(await findUniqueProblems(store, drafts, executor, locks)),
    ...(await findDanglingProblems(
      store,
      drafts.flatMap(listNewReferences),
      executor,
      locks,
    )),
  ];
}

/** The same checks for what is stored already, as a scan comes to it. It remembers a digest of each unique value. */
export class StoredConstraintCheck {
  readonly #holders = new Map<string, string>();

  constructor(
    private readonly store: StoreContext,
    private readonly isJudged: (node: FieldNode) => boolean,
  ) {}

  #duplicate(node: FieldNode, state: OwnerState): Problem[] {
    const text = node.options.unique ? getUniqueText(node, state) : undefined;
    if (text === undefined) return [];
    const digest = createHash('sha256')
      .update(buildUniqueKey(this.store, node, state.tenant, text))
      .digest('base64');
    const first = this.#holders.get(digest);
    if (first === undefined) {
      this.#holders.set(digest, state.id!);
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
    keeps: boolean,
  ): Promise<Problem[]> {
    const stored = states.flatMap((state) =>
      [...state.stored.keys()].flatMap((id) => {
        const node = state.tree.byId.get(id)!;
        return (node.options.unique || node.options.references) &&
          this.isJudged(node)
          ? { node, state }
          : [];
      }),
    );
    return [
      ...stored.flatMap(({ node, state }) => this.#duplicate(node, state)),
      ...(await findDanglingProblems(
        this.store,
        stored.flatMap(({ node, state }) => listStoredKeys(node, state)),
        executor,
        keeps,
      )),
    ];
  }
}
