import isEqual from 'lodash/isEqual';
import type { ChangeOptions, ChangeReport } from '../types/store';
import { subtree, type FieldNode } from '../fields/tree';
import { Draft } from '../content/draft';
import { NOT_NULLABLE } from '../content/encode';
import { isUnreadable } from '../content/fold';
import { ruleProblems } from '../content/rule-check';
import { isStored, RowChanges, type StoredRow } from '../content/slots';
import { stateOf, type State } from '../content/state';
import type { Access, Database } from '../sql/database';
import { scanRows } from '../sql/scan';
import { affectedTypes, type AffectedTypes } from './affected-types';
import { convertValue, storedValue } from './convert-value';
import type { TypeDiff } from './type-diff';

const MAX_FAILURES = 100;

/** What `change` adds to an edit: leave to rewrite values, and how. */
export interface Conversion extends Pick<
  ChangeOptions,
  'convert' | 'onProgress' | 'as'
> {
  id: number;
}

/** What an edit of the types means for the stored values. */
export class StoredValues {
  readonly #types: AffectedTypes;

  constructor(
    private readonly db: Database,
    private readonly diff: TypeDiff,
    private readonly conversion?: Conversion,
  ) {
    this.#types = affectedTypes(
      diff,
      conversion && diff.after.get(conversion.id),
      conversion?.convert !== undefined,
    );
  }

  /** Goes through the owners concerned. With `save`, hands it each batch's rows and owners that changed. */
  async scan(
    access: Access,
    save?: (changes: RowChanges, ids: string[]) => Promise<void>,
  ): Promise<ChangeReport> {
    const report: ChangeReport = {
      values: 0,
      changed: 0,
      failed: 0,
      failures: [],
    };
    const onProgress = (progress: { done: number; total: number }): void =>
      this.conversion?.onProgress?.({
        phase: save ? 'write' : 'check',
        ...progress,
      });
    for await (const batch of scanRows(
      this.db,
      this.#types.scanned,
      access,
      onProgress,
    )) {
      const changes = new RowChanges();
      const ids: string[] = [];
      for (const [id, rows] of batch) {
        const size = changes.size;
        const { problems, hasValue, isChanged } = await this.#visit(
          id,
          rows,
          changes,
        );
        if (hasValue) report.values++;
        if (problems.length > 0) {
          if (report.failed++ < MAX_FAILURES)
            report.failures.push(
              ...problems.slice(0, 10).map((problem) => ({ ...problem, id })),
            );
        } else if (isChanged || changes.size > size) {
          ids.push(id);
        }
      }
      report.changed += ids.length;
      if (report.failed === 0 && ids.length > 0) await save?.(changes, ids);
    }
    return report;
  }

  async #visit(
    id: string,
    rows: StoredRow[],
    changes: RowChanges,
  ): Promise<
    Pick<Draft, 'problems'> & { hasValue: boolean; isChanged: boolean }
  > {
    const { diff, conversion } = this;
    const tenant =
      rows
        .map((row) => diff.before.get(row.content_type_id)!.tenant)
        .find(Boolean) ?? '';
    const old = stateOf(diff.oldTree(tenant), rows, id, tenant);
    const draft = new Draft(
      stateOf(diff.newTree(tenant), rows, id, tenant),
      conversion?.convert ? conversion.as : 'json',
    );
    const { after, problems } = draft;
    const nodesOf = (ids: number[]): FieldNode[] =>
      ids.flatMap((each) => after.tree.byId.get(each) ?? []);
    const written = new Set<FieldNode>();
    let isChanged = false;
    try {
      for (const node of nodesOf(this.#types.converted)) {
        const from = old.tree.byId.get(node.id);
        if (!from || !isStored(from, old.slots)) continue;
        await this.#convert(draft, from, node, old);
        for (const each of subtree(node)) written.add(each);
        isChanged ||=
          problems.length === 0 &&
          !isEqual(
            storedValue(from, old, 'json'),
            storedValue(node, after, 'json'),
          );
      }
      for (const node of nodesOf(this.#types.moved).filter((each) =>
        isStored(each, after.slots),
      )) {
        for (const ancestor of node.ancestors) draft.store(ancestor, undefined);
      }
      for (const node of problems.length > 0
        ? []
        : nodesOf(this.#types.judged).filter((each) =>
            isStored(each, after.slots),
          )) {
        if (after.slots.get(node.id) === null && !node.options.nullable)
          draft.fail(node.path, NOT_NULLABLE);
        problems.push(...ruleProblems(node, after).slice(0, 10));
      }
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      draft.fail(error.path ?? '', `can't be read (${error.message})`);
    }
    changes.add(
      id,
      rows,
      [...new Set([...written, ...draft.changed()])],
      after.slots,
    );
    const subject = conversion && old.tree.byId.get(conversion.id);
    return {
      problems,
      isChanged,
      hasValue: subject !== undefined && isStored(subject, old.slots),
    };
  }

  async #convert(
    draft: Draft,
    from: FieldNode,
    to: FieldNode,
    old: State,
  ): Promise<void> {
    const convert = this.conversion?.convert;
    draft.clear([to], true);
    if (!convert) return convertValue(draft, from, to, old);
    const stored = storedValue(from, old, draft.as);
    let value: unknown;
    try {
      value = await convert(stored, { id: old.id as string });
    } catch (error) {
      // The message may quote the value.
      const isSecret = subtree(from).some(({ secret }) => secret) || to.secret;
      return draft.fail(
        to.path,
        `made convert throw${isSecret ? '' : `: ${(error as Error)?.message}`}`,
      );
    }
    if (value !== undefined) draft.assign(to, value, true);
  }
}
