import { memoize, partition, uniq } from 'lodash';
import type { Transaction } from 'sequelize';
import { ContentError, ContentValidationError } from '../../../models/errors';
import { loadTree } from '../../api/open';
import { getEngine } from '../../api/create-contents';
import { becomeWriter } from '../../sql/transactions/field-locks';
import { createExecutor, transact } from '../../sql/transactions/transact';
import type { CallOptions, WriteOptions } from '../../types/bag';
import type { Contents } from '../../types/contents';
import type { ContentStore } from '../../types/store';
import type { FieldDefinitions } from '../../fields/definition';
import { listSubfields, Tree } from '../../fields/tree';
import type { RunningReport } from './compare-record';
import { groupBy } from '../group-by';
import { createOwnerMatcher } from './match-owners';
import { createOptionError, createInputError } from '../messages';
import type { ImportFileOptions, ImportReport } from '../options';
import { createBatchPlanner, type PlannedRecord } from './batch-planner';
import type { SourceRecord, Survey } from '../survey/survey';
import { pickCallOptions } from '../check-options';
import { checkStoreName } from '../find-store';

const MOST_PROBLEMS = 20;
const BATCH_RECORDS = 250;
const BATCH_VALUES = 5000;

/** Counts a record's values. A long text counts as several, so that a batch of large records is short. */
function weigh(value: unknown): number {
  if (typeof value === 'string') return 1 + value.length / 500;
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>(
    (sum, item) => sum + weigh(item),
    1,
  );
}

/** Gathers records into batches that are small enough to write at once. */
async function* toBatches(
  records: AsyncIterable<SourceRecord>,
): AsyncIterable<SourceRecord[]> {
  let batch: SourceRecord[] = [];
  let values = 0;
  for await (const record of records) {
    batch.push(record);
    values += weigh(record.content);
    if (batch.length < BATCH_RECORDS && values < BATCH_VALUES) continue;
    yield batch;
    batch = [];
    values = 0;
  }
  if (batch.length > 0) yield batch;
}

/** Returns the paths of new definitions, with those inside lists and maps. */
const listPaths = (fields: FieldDefinitions): string[] =>
  uniq(
    Tree.fromDefinitions(fields)
      .all.flatMap((node) => [node, ...listSubfields(node)])
      .map(({ path }) => path),
  );

/** One running import. It defines fields and writes records in its transaction, and keeps the report. */
export class ImportRun {
  readonly notes = new Set<string>();
  readonly report: RunningReport = {
    records: 0,
    matched: 0,
    created: 0,
    values: { added: 0, changed: 0, unchanged: 0, cleared: 0, kept: 0 },
    examples: [],
    defined: [],
    notes: this.notes,
  };
  readonly #locks: [ContentStore, string][] = [];
  /** The options that every statement of the import takes: its transaction and its log. */
  readonly call: CallOptions;
  readonly #writeOptions: WriteOptions;

  constructor(
    private readonly contents: Contents,
    transaction: Transaction,
    private readonly options: Partial<ImportFileOptions>,
  ) {
    this.call = { ...pickCallOptions(options), transaction };
    this.#writeOptions = { ...this.call, as: 'json', actor: options.actor };
  }

  loadTree(store: ContentStore): Promise<Tree> {
    return loadTree(store, this.call);
  }

  /** Defines the fields of the `fields` option, and returns the store's tree. */
  async prepareFields(store: ContentStore): Promise<Tree> {
    if (!this.options.force)
      await checkStoreName(this.contents, store, this.call);
    if (!this.options.fields) return this.loadTree(store);
    const before = (await this.loadTree(store)).byPath;
    await store.define(this.options.fields, this.#writeOptions);
    // New locks are lifted until the import ends, or they would refuse the values that come with them.
    for (const { path } of (await this.loadTree(store)).locked) {
      if (before.get(path)?.options.locked) continue;
      await store.unlock(path, this.#writeOptions);
      this.#locks.push([store, path]);
    }
    return this.loadTree(store);
  }

  /** Locks the fields that `prepareFields` unlocked, and returns the report. */
  async finish(): Promise<ImportReport> {
    for (const [store, path] of this.#locks)
      await store.lock(path, this.#writeOptions);
    return { ...this.report, notes: [...this.notes] };
  }

  async define(store: ContentStore, fields: FieldDefinitions): Promise<void> {
    if (Object.keys(fields).length === 0) return;
    const before = await this.loadTree(store);
    await store.define(fields, this.#writeOptions);
    for (const path of listPaths(fields))
      if (!before.findDefined(path))
        this.report.defined.push(`${store.name}.${path}`);
  }

  /** Writes a survey's records. It goes on after a problem, so that one run reports several. */
  async write(store: ContentStore, survey: Survey): Promise<void> {
    await this.define(store, survey.fields);
    const { contents, report, options, call } = this;
    const total = report.records + survey.total;
    const problems: string[] = [];
    const match =
      options.match === undefined
        ? undefined
        : await createOwnerMatcher(store, options.match, options.tenant, call);
    const getTenantWriter = memoize(async (tenant: string) => {
      const target = tenant ? store.tenant(tenant) : store;
      const plan = await createBatchPlanner(
        contents,
        target,
        options,
        call,
        report,
      );
      return async (records: SourceRecord[]): Promise<void> =>
        this.#writeBatch(target, await plan(records, problems), problems);
    });
    for await (const batch of toBatches(survey.records())) {
      const matched = match ? await match(batch, problems) : batch;
      const byTenant = groupBy(matched, ({ tenant = '' }) => tenant);
      for (const [tenant, records] of byTenant) {
        const write = await getTenantWriter(tenant);
        await write(records);
      }
      if (problems.length > MOST_PROBLEMS) break;
      report.records += batch.length;
      options.onProgress?.({ done: report.records, total });
    }
    if (problems.length > MOST_PROBLEMS)
      problems.splice(MOST_PROBLEMS, Infinity, 'and more');
    if (problems.length > 0) throw createInputError(problems.join('\n'));
  }

  async #writeBatch(
    store: ContentStore,
    records: PlannedRecord[],
    problems: string[],
  ): Promise<void> {
    try {
      const call = this.#writeOptions;
      const [clearing, merging] = partition(
        records,
        ({ reset }) => reset.length > 0,
      );
      await store.setMany(
        merging.map(({ id, content }) => [id, content] as const),
        call,
      );
      for (const { id, content, reset } of clearing)
        await store.of(id).update(content, { ...call, reset });
    } catch (error) {
      const isRefused = error instanceof ContentValidationError;
      const isOwner =
        error instanceof ContentError &&
        (error.code === 'INVALID_OWNER' || error.code === 'OWNER_NOT_FOUND');
      if (!isRefused && !isOwner) throw error;
      if (records.length > 1) {
        // The batch is written again one record at a time, to find the line of each problem.
        const known = problems.length;
        for (const record of records) {
          if (problems.length <= MOST_PROBLEMS)
            await this.#writeBatch(store, [record], problems);
        }
        if (problems.length === known) throw error;
      } else if (isRefused) {
        for (const { code, path, message } of error.errors) {
          const reason =
            code === 'UNKNOWN_PATH'
              ? 'is not a field: define it, or pass `infer` or `skip`'
              : message;
          problems.push(
            `${records[0].locate(path)}: ${store.name}.${path} ${reason}`,
          );
        }
      } else {
        problems.push(`${records[0].locate()}: ${error.message}`);
      }
    }
  }
}

/** Thrown at the end of a dry run, to roll its transaction back. It carries the report. */
class DryRunEnded extends Error {
  constructor(readonly report: ImportReport) {
    super('The dry run has ended');
  }
}

/** Runs an import in one transaction: the caller's, or the engine's, which may start `work` again after a deadlock. */
export async function runImport(
  contents: Contents,
  options: Partial<ImportFileOptions>,
  work: (importRun: ImportRun) => Promise<void>,
): Promise<ImportReport> {
  const { db } = getEngine(contents);
  const { transaction: joined } = createExecutor(db, {
    transaction: options.transaction,
  });
  const run = async (transaction: Transaction): Promise<ImportReport> => {
    const importRun = new ImportRun(contents, transaction, options);
    await work(importRun);
    return importRun.finish();
  };
  if (joined && options.dryRun)
    throw createOptionError(
      '`dryRun` rolls back its own transaction, so pass `transaction: null` with it',
    );
  if (joined) return run(joined);

  return transact(
    db,
    { ...pickCallOptions(options), transaction: null },
    async (unitOfWork) => {
      await becomeWriter(unitOfWork);
      const report = await run(unitOfWork.transaction);
      if (options.dryRun) throw new DryRunEnded(report);
      return report;
    },
  ).catch((error: unknown) => {
    if (error instanceof DryRunEnded) return error.report;
    throw error;
  });
}
