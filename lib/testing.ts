import { randomBytes } from 'node:crypto';
import type { Model } from 'sequelize';
import { ContentError, throwIfProblems } from '../models/errors';
import { checkCall } from './options/calls';
import type { Bag } from './types/bag';
import type { ContentsOptions, SettingsOptions } from './types/contents';
import { applyFields } from './field-changes/plan/apply-definitions';
import { parseHistoryOption } from './field-changes/history-option';
import { checkDiff } from './field-changes/checks/diff-check';
import { TypeDiff } from './field-changes/type-diff';
import type { Cast, Fields } from './fields/definition';
import type { PatchOf, Schema } from './fields/inferred-types';
import { Registry } from './fields/registry';
import { Draft } from './content/write/draft';
import { resolveContent } from './content/read/resolve';
import { findRuleProblems } from './content/write/check-values';
import { isStored } from './content/stored-values';
import {
  ignoreWhen,
  createState,
  type OwnerState,
} from './content/owner-state';
import { OwnerBag } from './values/bag';
import {
  buildFakeConstraintCheck,
  FakeBackend,
  type FakeRecords,
} from './values/fake-backend';

/** Options of `fakeBag`: those of `createContents` and `attach` that bear on values, and what the bag starts with. */
export interface FakeBagOptions<F extends Fields, Casts>
  extends
    Omit<SettingsOptions<F>, 'parent'>,
    Pick<
      ContentsOptions<Casts>,
      'names' | 'limits' | 'casts' | 'validators' | 'computed'
    > {
  /** Stored from the start. It must fit the formats and rules; locks and validators don't apply to it. */
  content?: NoInfer<PatchOf<Schema<F, Casts>>>;
  /** What validators and computed functions get as the owner. A `when` reads its attributes. */
  owner?: object;
  /** The content of other owners, whose `unique` values are taken. */
  others?: readonly NoInfer<PatchOf<Schema<F, Casts>>>[];
  /** By model, the keys that `references` may name. Without it, every key counts as that of a record. */
  records?: FakeRecords;
}

/**
 * A bag that keeps its content in memory, and validates as the real one does. It needs no database and no keys.
 *
 * @example
 * const mail = fakeBag({ fields: { port: { format: 'number', default: 25 } }, content: { port: 587 } });
 * await mail.get('port'); // 587
 */
export function fakeBag<
  const F extends Fields = Fields,
  Casts extends Record<string, Cast> = Record<never, never>,
>(options: FakeBagOptions<F, Casts>): Bag<Schema<F, Casts>> {
  checkCall('fakeBag', options);
  const {
    fields = {},
    content = {},
    owner,
    others = [],
    records,
    storeDefaults = true,
    history,
    ...code
  } = options;
  const name = 'fake';
  const registry = new Registry({
    ...code,
    keys: [{ id: name, key: randomBytes(32) }],
  });
  const types = new TypeDiff(
    name,
    [],
    applyFields([], fields, { model: name, tenant: '', registry }),
    registry,
  );
  checkDiff(types);
  const tree = types.newTree('');
  const emptyState = (): OwnerState => ({
    ...createState(tree, [], name, '', owner as Model | undefined),
    columns: Object.fromEntries(
      tree.ownerColumns.map((attribute) => [
        attribute,
        Reflect.get(owner ?? {}, attribute) ?? null,
      ]),
    ),
  });

  function draftWith(values: unknown): Draft {
    const draft = new Draft(ignoreWhen(emptyState()));
    draft.assignChildren(undefined, values, false);
    throwIfProblems(name, draft.problems);
    return draft;
  }
  if (!Array.isArray(others))
    throw new ContentError(
      'INVALID_OPTION',
      'others takes an array, with the content of each other owner',
    );
  const checkConstraints = buildFakeConstraintCheck(
    others.map((each) => draftWith(each).after),
    records,
  );
  const draft = draftWith(content);
  throwIfProblems(name, checkConstraints(draft));
  throwIfProblems(
    name,
    [...tree.byId.values()]
      .filter((node) => isStored(node, draft.after.stored))
      .flatMap((node) => findRuleProblems(node, draft.after)),
  );

  const backend = new FakeBackend(
    name,
    storeDefaults,
    async () => emptyState(),
    checkConstraints,
  );
  if (parseHistoryOption(history)?.isOn) backend.keepHistory();
  backend.content = resolveContent(draft.after, {
    as: 'text',
    reveal: true,
    defaults: false,
  });
  return new OwnerBag(backend) as Bag;
}
