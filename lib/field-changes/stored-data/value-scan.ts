// Goes through the stored values that an edit affects, in batches. The first scan converts and checks them in memory.
// If all of them fit, a second scan converts them again and saves the result.
import { groupBy, isEqual } from 'lodash';
import { holdsSecret, redactSecrets } from '../checks/redact-secrets';
import { inheritsSecret } from '../../content/read/inheritance';
import type { Problem } from '../../../models/errors';
import { copyProblem } from '../../../models/problems';
import { listAncestorRows } from '../../../models/type-rules';
import type { ChangeReport } from '../../types/store';
import { listSubtree, type FieldNode } from '../../fields/tree';
import { diffStates } from '../../content/history/stored-changes';
import { Draft } from '../../content/write/draft';
import {
  findRuleProblems,
  findObjectCastProblems,
} from '../../content/write/check-values';
import { isStored, RowChanges } from '../../content/stored-values';
import {
  ignoreWhen,
  createState,
  type OwnerState,
} from '../../content/owner-state';
import type { Executor } from '../../sql/executor';
import { countAllRows } from '../../sql/tables/scan-values';
import { StoredConstraintCheck } from '../../values/write/constraints';
import type { GetChanges } from '../../values/write/history-recorder';
import type { StoreContext } from '../../values/context/store-context';
import { findAffectedTypes, type AffectedTypes } from './affected-types';
import { convertField, readOwnValue, type Conversion } from './convert-value';
import { findStoredJsonProblems } from '../checks/definition-check';
import {
  buildCurrentRowSet,
  scanOwners,
  type EditedOwner,
} from './edited-owners';
import type { TypeDiff, ValueTrees } from '../type-diff';
import { isUnreadable, readStoredValue } from '../../content/decode';
import { OwnerLoader } from '../../values/read/owner-loader';

const MAX_FAILURES = 100;

export interface ScanReport {
  report: ChangeReport;
  /** Whether any row must be written, if only one that an owner left behind. */
  hasRewrites: boolean;
}

/** Saves one batch: its rows, the owners that they change, and those that only left some of the rows behind. */
type Save = (
  rows: RowChanges,
  changed: string[],
  left: string[],
  getChanges: GetChanges,
) => Promise<void>;

type OwnerWithParent = EditedOwner & Pick<OwnerState, 'parent'>;

/** An outcome says what an edit does to one owner. */
interface OwnerOutcome extends Pick<Draft, 'problems' | 'after'> {
  old: OwnerState;
  /** The edit writes these fields. */
  nodes: FieldNode[];
  values: number;
  isChanged: boolean;
}

/** Converts and checks the stored values that one edit affects. */
export class ValueScan {
  /** The scan reads the rows of these types. */
  readonly typeIds: number[];
  readonly #types: AffectedTypes;
  readonly #trees: ValueTrees;

  constructor(
    private readonly store: StoreContext,
    private readonly diff: TypeDiff,
    private readonly conversion?: Conversion,
  ) {
    this.#types = findAffectedTypes(
      diff,
      conversion && diff.after.get(conversion.id),
      (conversion?.convert ?? conversion?.rewrite) !== undefined,
    );
    this.typeIds = this.#types.scanned.filter((id) => diff.before.has(id));
    this.#trees = diff.buildValueTrees(this.#types.scanned);
  }

  /** Counts the owners that have a value in the field that `change` was called for, without reading the values. */
  async #countValues(executor: Executor): Promise<number> {
    const { store, diff, conversion } = this;
    const node = conversion && diff.oldNode(diff.before.get(conversion.id)!);
    if (!node) return 0;
    const hasManyRows = node.format === 'object' || node.format === 'array';
    const typeIds = [...diff.before.values()]
      .filter(
        (row) =>
          row.id === node.id ||
          listAncestorRows(row, diff.before).includes(node.row),
      )
      .map(({ id }) => id);
    return countAllRows(
      executor,
      buildCurrentRowSet(store, typeIds),
      hasManyRows,
    );
  }

  /** Goes through the affected owners. With `save`, it also hands over what is to be written. */
  async scan(executor: Executor, save?: Save): Promise<ScanReport> {
    const report: ChangeReport = {
      values: 0,
      changed: 0,
      failed: 0,
      failures: [],
    };
    let hasRewrites = false;
    if (this.typeIds.length === 0)
      return {
        report: { ...report, values: await this.#countValues(executor) },
        hasRewrites,
      };
    const onProgress = (progress: { done: number; total: number }): void =>
      this.conversion?.onProgress?.({
        phase: save ? 'write' : 'check',
        ...progress,
      });

    const { compared } = this.#types;
    const constraints = new StoredConstraintCheck(this.store, ({ id }) =>
      compared.has(id),
    );
    for await (const batch of scanOwners(
      this.store,
      this.diff,
      this.typeIds,
      executor,
      onProgress,
    )) {
      const changes = new RowChanges();
      const changed: string[] = [];
      const left: string[] = [];
      const valid: OwnerState[] = [];
      const outcomes = new Map<string, OwnerOutcome>();
      const fail = (id: string, problems: Problem[]): void => {
        if (report.failed++ < MAX_FAILURES)
          report.failures.push(
            ...problems
              .slice(0, 10)
              .map((problem) =>
                copyProblem(this.#redact(problem, outcomes.get(id)!), { id }),
              ),
          );
      };
      for (const owner of await this.#withParents(batch, executor)) {
        const { id } = owner;
        const size = changes.size;
        if (owner.hasLeft) {
          await this.#carryLeftBehind(owner, changes);
          if (changes.size > size) left.push(id);
          continue;
        }
        const outcome = await this.#visit(owner, changes);
        const { problems, after, values, isChanged } = outcome;
        outcomes.set(id, outcome);
        report.values += values;
        if (problems.length > 0) {
          fail(id, problems);
          continue;
        }
        valid.push(after);
        if (isChanged || changes.size > size) changed.push(id);
      }
      const clashes = await constraints.findProblems(
        valid,
        executor,
        executor.transaction !== null,
      );
      for (const ofOwner of Object.values(
        groupBy(clashes, ({ id }) => `.${id}`),
      ))
        fail(ofOwner[0].id!, ofOwner);
      report.changed += changed.length;
      if (report.failed > 0 || changed.length + left.length === 0) continue;
      hasRewrites = true;
      await save?.(changes, changed, left, (id) => {
        const { nodes, old, after } = outcomes.get(id)!;
        // A subfield's rename or drop has been applied to the history's old values too, so it is no change there.
        return this.conversion?.rewritePast
          ? []
          : diffStates(nodes, old, after);
      });
    }
    return { report, hasRewrites };
  }

  /** Removes secrets from a problem. `convert` may copy a secret to any part of the object that it is given. */
  #redact(problem: Problem, { old, after }: OwnerOutcome): Problem {
    const converted =
      this.conversion?.convert && after.tree.byId.get(this.conversion.id);
    return redactSecrets(problem, after.tree, (node) => {
      if (!node) return false;
      const whole =
        converted && node.ancestors.includes(converted) ? converted : node;
      return (
        holdsSecret(whole, old.tree) ||
        listSubtree(node).some((each) => inheritsSecret(each, after))
      );
    });
  }

  /** Loads the owners' parents if needed. The rules and the cast of an object or a map apply to inherited parts too. */
  async #withParents(
    batch: EditedOwner[],
    executor: Executor,
  ): Promise<OwnerWithParent[]> {
    const { store, diff } = this;
    const isMerged = (id: number): boolean =>
      diff.after.get(id)?.format === 'object';
    if (!store.parent || ![...this.#types.revalidated].some(isMerged))
      return batch;
    const owners = batch.map((owner) => ({
      ...owner,
      tree: this.#trees.newTree(owner.tenant),
    }));
    return new OwnerLoader(executor).complete(store, owners, {
      parents: 'compatible',
      columns: false,
    });
  }

  /**
   * Converts the values that an owner left behind when it moved to another tenant. They can't block the edit, and
   * `convert` doesn't see them. A value is kept if it fits the new format as it is, and removed otherwise.
   */
  async #carryLeftBehind(
    { id, rows, tenant }: EditedOwner,
    changes: RowChanges,
  ): Promise<void> {
    const { conversion } = this;
    const old = ignoreWhen(
      createState(this.#trees.oldTree(tenant), rows, id, tenant),
    );
    for (const typeId of this.#types.converted) {
      const draft = new Draft(
        ignoreWhen(createState(this.#trees.newTree(tenant), rows, id, tenant)),
        'json',
      );
      const [from, to] = [
        old.tree.byId.get(typeId),
        draft.after.tree.byId.get(typeId),
      ];
      if (!from || !to || !isStored(from, old.stored)) continue;
      draft.clear([to], true);
      try {
        if (!conversion?.convert)
          await convertField(draft, from, to, old, conversion);
      } catch (error) {
        if (!isUnreadable(error)) throw error;
      }
      changes.add(
        id,
        rows,
        listSubtree(to),
        draft.problems.length > 0 ? new Map() : draft.after.stored,
      );
    }
  }

  async #visit(
    { id, rows, tenant, parent }: OwnerWithParent,
    changes: RowChanges,
  ): Promise<OwnerOutcome> {
    const { conversion } = this;
    const old = ignoreWhen(
      createState(this.#trees.oldTree(tenant), rows, id, tenant),
    );
    const draft = new Draft(
      ignoreWhen({
        ...createState(this.#trees.newTree(tenant), rows, id, tenant),
        parent,
      }),
      conversion?.convert ? conversion.as : 'json',
    );
    const { after, problems } = draft;
    const findNodes = (ids: ReadonlySet<number>): FieldNode[] =>
      after.tree.all.filter((node) => ids.has(node.id));
    const written = new Set<FieldNode>();
    let isChanged = false;
    let converted = 0;
    try {
      for (const node of findNodes(this.#types.converted)) {
        const from = old.tree.byId.get(node.id);
        if (!from || !isStored(from, old.stored)) continue;
        converted += await convertField(draft, from, node, old, conversion);
        for (const each of listSubtree(node)) written.add(each);
        isChanged ||=
          problems.length === 0 &&
          !isEqual(
            readOwnValue(from, old, 'json'),
            readOwnValue(node, after, 'json'),
          );
      }
      for (const node of findNodes(this.#types.moved).filter((each) =>
        isStored(each, after.stored),
      )) {
        for (const ancestor of node.ancestors)
          draft.setStoredValue(ancestor, undefined);
      }
      for (const node of problems.length > 0
        ? []
        : findNodes(this.#types.revalidated).filter((each) =>
            isStored(each, after.stored),
          )) {
        if (after.stored.get(node.id) === null && !node.options.nullable)
          draft.fail(node.path, { reason: 'notNullable' });
        else if (node.item)
          problems.push(
            ...findStoredJsonProblems(
              after.tree,
              node,
              readStoredValue(node, after)!,
            ).slice(0, 10),
          );
        problems.push(
          ...findRuleProblems(node, after).slice(0, 10),
          ...findObjectCastProblems(node, after).slice(0, 10),
        );
      }
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      draft.fail(error.path ?? '', {
        reason: 'unreadableOldValue',
        cause: error,
      });
    }
    const nodes = [...new Set([...written, ...draft.listChanged()])];
    changes.add(id, rows, nodes, after.stored);
    const subject = conversion && old.tree.byId.get(conversion.id);
    return {
      problems,
      old,
      after,
      nodes,
      isChanged,
      values: conversion?.rewrite
        ? converted
        : Number(subject !== undefined && isStored(subject, old.stored)),
    };
  }
}
