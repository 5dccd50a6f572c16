// `unique` and `references` for a fake bag, which is told of the other owners and the records in place of a database.
import { ContentError, type Problem } from '../../models/errors';
import type { Draft } from '../content/write/draft';
import type { Edit } from '../content/write/edits';
import type { OwnerState, VersionedState } from '../content/owner-state';
import { isRecord, own } from '../fields/json';
import type { WriteOptions } from '../types/bag';
import { newKeys } from './cross-checks';
import { MemorySource } from './memory-source';
import { danglingProblem } from './references';
import { keyText } from './store-context';
import { newUniqueTexts, notUnique, uniqueText } from './unique';
import type { DeferredEdit } from './write';

/** By model, the keys of the records that exist. */
export type FakeRecords = Readonly<
  Record<string, readonly (string | number | bigint)[]>
>;

/** Gives the check of a draft. With no `records`, every key exists. */
export function fakeCrossCheck(
  others: readonly OwnerState[],
  records: FakeRecords | undefined,
): (draft: Draft) => Problem[] {
  const isKeys = (keys: unknown): boolean =>
    Array.isArray(keys) && keys.every((key) => keyText(key) !== undefined);
  if (
    records !== undefined &&
    !(isRecord(records) && Object.values(records).every(isKeys))
  )
    throw new ContentError(
      'INVALID_OPTION',
      'records takes an array of keys for each model, such as { Brand: [1, 2] }',
    );
  const exists = (model: string, key: string): boolean =>
    !records ||
    (own(records, model) ?? []).some((each) => keyText(each) === key);
  return (draft) => [
    ...newUniqueTexts(draft)
      .filter(({ node, text }) =>
        others.some((other) => uniqueText(node, other) === text),
      )
      .map(({ node }) => notUnique(node)),
    ...newKeys(draft)
      .filter(({ node, key }) => !exists(node.options.references!, key))
      .map(danglingProblem),
  ];
}

/** Content in memory, whose writes must also pass `check`. */
export class FakeSource extends MemorySource {
  constructor(
    id: string,
    storeDefaults: boolean,
    emptyState: () => Promise<OwnerState>,
    private readonly check: (draft: Draft) => Problem[],
  ) {
    super(id, storeDefaults, emptyState);
  }

  async crossCheck(draft: Draft): Promise<Problem[]> {
    return this.check(draft);
  }

  override write(
    given: Edit | DeferredEdit,
    options: WriteOptions,
  ): Promise<VersionedState> {
    const editFor = async (state: VersionedState): Promise<Edit> => {
      const edit = 'editFor' in given ? await given.editFor(state) : given;
      return (draft) => {
        edit(draft);
        draft.problems.push(...this.check(draft));
      };
    };
    return super.write({ editFor }, options);
  }
}
