import groupBy from 'lodash/groupBy';
import memoize from 'lodash/memoize';
import partition from 'lodash/partition';
import type { Transaction } from 'sequelize';
import { ContentError, ContentValidationError } from '../../models/errors';
import { clsTransaction } from '../sequelize/internals';
import type { Contents } from '../types/contents';
import type { ContentStore } from '../types/store';
import type { FieldDefinitions } from '../fields/definition';
import { Tree } from '../fields/tree';
import { emptyTally } from './comparison';
import { matcherFor } from './match';
import type { ImportOptions, ImportReport } from './options';
import { Planner, type Planned, type PlanOptions } from './planner';
import {
  assertMigrated,
  badOption,
  invalid,
  type SourceRecord,
  type Survey,
} from './source';
import { checkStoreName } from './target';

const BATCH_RECORDS = 250;
const BATCH_VALUES = 5000;
const MOST_PROBLEMS = 20;

/** How many values a record has, with a long text counted as several, so that a batch of large records is short. */
function weight(value: unknown): number {
  if (typeof value === 'string') return 1 + value.length / 500;
  if (typeof value !== 'object' || value === null) return 1;
  return Object.values(value).reduce<number>(
    (sum, item) => sum + weight(item),
    1,
  );
}

async function* batches(
  records: AsyncIterable<SourceRecord>,
): AsyncIterable<SourceRecord[]> {
  let batch: SourceRecord[] = [];
  let values = 0;
  for await (const record of records) {
    batch.push(record);
    values += weight(record.content);
    if (batch.length < BATCH_RECORDS && values < BATCH_VALUES) continue;
    yield batch;
    batch = [];
    values = 0;
  }
  if (batch.length > 0) yield batch;
}

/** One import's transaction, and what it has done so far. */
export class Load {
  readonly defined: string[] = [];
  readonly notes = new Set<string>();
  readonly tally = emptyTally();
  records = 0;
  readonly #locks: [ContentStore, string][] = [];

  constructor(
    private readonly contents: Contents,
    readonly transaction: Transaction,
    private readonly options: ImportOptions & PlanOptions,
  ) {}

  /** The store's fields, once those of the `fields` option are added. */
  async fieldsOf(store: ContentStore): Promise<FieldDefinitions> {
    const call = { transaction: this.transaction, as: 'json' } as const;
    if (!this.options.force)
      await checkStoreName(this.contents, store, this.transaction);
    if (!this.options.fields) return store.fields(call);
    const before = Tree.of(await store.fields(call)).byPath;
    await store.define(this.options.fields, call);
    // New locks are lifted until the import ends, or they would refuse the values that come with them.
    for (const { path, options } of Tree.of(await store.fields(call)).all) {
      if (!options.locked || before.get(path)?.options.locked) continue;
      await store.unlock(path, call);
      this.#locks.push([store, path]);
    }
    return store.fields(call);
  }

  /** Sets the locks that `fieldsOf` put off. */
  async lock(): Promise<void> {
    for (const [store, path] of this.#locks)
      await store.lock(path, { transaction: this.transaction });
  }

  async define(store: ContentStore, fields: FieldDefinitions): Promise<void> {
    if (Object.keys(fields).length === 0) return;
    const call = { transaction: this.transaction, as: 'json' } as const;
    const before = Tree.of(await store.fields(call)).byPath;
    await store.define(fields, call);
    for (const path of Tree.of(fields).byPath.keys()) {
      if (!before.has(path)) this.defined.push(`${store.name}.${path}`);
    }
  }

  /** Writes a survey's records. It goes on after a problem, so that one run reports several. */
  async write(store: ContentStore, survey: Survey): Promise<void> {
    await this.define(store, survey.fields);
    const total = this.records + survey.total;
    const problems: string[] = [];
    const { contents, transaction, options } = this;
    const match =
      options.match === undefined
        ? undefined
        : await matcherFor(store, options.match, { ...options, transaction });
    const storeFor = (tenant: string): ContentStore =>
      tenant ? store.tenant(tenant) : store;
    const plannerFor = memoize((tenant: string) =>
      Planner.open(contents, storeFor(tenant), transaction, options),
    );
    for await (const batch of batches(survey.records())) {
      const matched = match ? await match(batch, problems) : batch;
      for (const records of Object.values(
        groupBy(matched, ({ tenant = '' }) => `:${tenant}`),
      )) {
        const [{ tenant = '' }] = records;
        const planned = await (
          await plannerFor(tenant)
        ).plan(records, this.tally, problems);
        await this.#writeBatch(storeFor(tenant), planned, problems);
      }
      if (problems.length > MOST_PROBLEMS) break;
      this.records += batch.length;
      this.options.onProgress?.({ done: this.records, total });
    }
    if (problems.length > MOST_PROBLEMS)
      problems.splice(MOST_PROBLEMS, Infinity, 'and more');
    if (problems.length > 0) throw invalid(problems.join('\n'));
  }

  async #writeBatch(
    store: ContentStore,
    records: Planned[],
    problems: string[],
  ): Promise<void> {
    try {
      const call = { transaction: this.transaction, as: 'json' } as const;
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
              ? 'is not a field: define it, or pass --infer or --skip'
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

/** Runs an import in one transaction: the caller's, or its own. */
export async function load(
  contents: Contents,
  options: ImportOptions & PlanOptions,
  work: (load: Load) => Promise<void>,
): Promise<ImportReport> {
  const { sequelize } = contents;
  const joined =
    options.transaction === undefined
      ? clsTransaction(sequelize)
      : options.transaction;
  if (joined && options.dryRun)
    throw badOption(
      'dryRun rolls back its own transaction, so pass transaction: null with it',
    );

  const run = async (transaction: Transaction): Promise<ImportReport> => {
    const state = new Load(contents, transaction, options);
    await work(state);
    await state.lock();
    return {
      records: state.records,
      ...state.tally,
      defined: state.defined,
      notes: [...state.notes],
    };
  };
  if (joined) return run(joined);

  await assertMigrated(contents);
  const begin = async (transaction: Transaction): Promise<ImportReport> => {
    // On SQLite, a transaction that reads first may never get the write lock. This takes it, and deletes nothing.
    await sequelize
      .getQueryInterface()
      .bulkDelete(contents.Content.getTableName(), sequelize.literal('1 = 0'), {
        transaction,
      });
    return run(transaction);
  };
  if (!options.dryRun) return sequelize.transaction(begin);
  const transaction = await sequelize.transaction();
  try {
    return await begin(transaction);
  } finally {
    await transaction.rollback();
  }
}
