// The backend of `fakeBag`. It checks `unique` and `references` against the owners and records that a test has listed.
import { ContentError, type Problem } from '../../models/errors';
import type { Draft } from '../content/write/draft';
import type { Edit } from '../content/write/edits';
import type { OwnerState, VersionedState } from '../content/owner-state';
import { isPlainObject, own } from '../fields/json';
import type { WriteOptions } from '../types/bag';
import { listNewReferences } from './write/constraints';
import { MemoryBackend } from './memory-backend';
import { toDanglingProblem } from './write/references';
import { toKeyText } from './context/store-context';
import {
  listNewUniqueTexts,
  toNotUniqueProblem,
  getUniqueText,
} from './write/unique';
import type { DeferredEdit } from './write/checked-write';

/** By model, the keys of the records that exist. */
export type FakeRecords = Readonly<
  Record<string, readonly (string | number | bigint)[]>
>;

/** Builds the function that checks a draft. With no `records`, every key exists. */
export function buildFakeConstraintCheck(
  others: readonly OwnerState[],
  records: FakeRecords | undefined,
): (draft: Draft) => Problem[] {
  const isKeys = (keys: unknown): boolean =>
    Array.isArray(keys) && keys.every((key) => toKeyText(key) !== undefined);
  if (
    records !== undefined &&
    !(isPlainObject(records) && Object.values(records).every(isKeys))
  )
    throw new ContentError(
      'INVALID_OPTION',
      'records takes an array of keys for each model, such as { Brand: [1, 2] }',
    );
  const exists = (model: string, key: string): boolean =>
    !records ||
    (own(records, model) ?? []).some((each) => toKeyText(each) === key);
  return (draft) => [
    ...listNewUniqueTexts(draft)
      .filter(({ node, text }) =>
        others.some((other) => getUniqueText(node, other) === text),
      )
      .map(({ node }) => toNotUniqueProblem(node)),
    ...listNewReferences(draft)
      .filter(({ node, key }) => !exists(node.options.references!, key))
      .map(toDanglingProblem),
  ];
}

/** Content in memory, whose writes must also pass `check`. */
export class FakeBackend extends MemoryBackend {
  constructor(
    id: string,
    storeDefaults: boolean,
    emptyState: () => Promise<OwnerState>,
    private readonly check: (draft: Draft) => Problem[],
  ) {
    super(id, storeDefaults, emptyState);
  }

  async checkConstraints(draft: Draft): Promise<Problem[]> {
    return this.check(draft);
  }

  override write(
    given: Edit | DeferredEdit,
    options: WriteOptions,
  ): Promise<VersionedState> {
    const loadEdit = async (state: VersionedState): Promise<Edit> => {
      const edit = 'loadEdit' in given ? await given.loadEdit(state) : given;
      return (draft) => {
        edit(draft);
        draft.problems.push(...this.check(draft));
      };
    };
    return super.write({ loadEdit }, options);
  }
}
