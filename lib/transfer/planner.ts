import once from 'lodash/once';
import type { Transaction } from 'sequelize';
import { Tree } from '../fields/tree';
import type { Contents } from '../types/contents';
import type { ContentStore } from '../types/store';
import { compare, type Tally } from './comparison';
import { isRoundedId } from './damaged-copy';
import type { ImportFileOptions } from './options';
import {
  invalid,
  option,
  quote,
  SETTINGS_OWNER,
  type Content,
  type SourceRecord,
} from './source';
import { paddedIdLengths } from './target';

/** A record that is ready to be written, with the paths to clear first. */
export type Planned = SourceRecord & { reset: string[] };

export type PlanOptions = Pick<
  ImportFileOptions,
  'id' | 'clearEmpty' | 'force'
>;

/** Compares one store's records with what it holds, a batch at a time, before they are written. */
export class Planner {
  readonly #paddedLengths = once(() =>
    paddedIdLengths(this.contents, this.store, this.transaction),
  );

  private constructor(
    private readonly contents: Contents,
    private readonly store: ContentStore,
    private readonly transaction: Transaction,
    private readonly options: PlanOptions,
    private readonly tree: Tree,
    /** Without values there is nothing to compare with, and a first import reads nothing. */
    private readonly hadValues: boolean,
  ) {}

  static async open(
    contents: Contents,
    store: ContentStore,
    transaction: Transaction,
    options: PlanOptions,
  ): Promise<Planner> {
    const tree = Tree.of(await store.fields({ transaction, as: 'json' }));
    const counts = await store.counts({ transaction });
    const hadValues = [...counts.values()].some((count) => count > 0);
    return new Planner(contents, store, transaction, options, tree, hadValues);
  }

  /** The stored content of those owners that have any. */
  async #read(ids: string[]): Promise<Map<string, Content>> {
    if (!this.hadValues || ids.length === 0) return new Map();
    const { store, transaction, tree } = this;
    const reveal =
      store.canEncrypt || !tree.all.some(({ options }) => options.encrypted);
    const owners = await store.findNested({
      ids,
      idsOnly: true,
      defaults: false,
      as: 'json',
      reveal,
      transaction,
    });
    return new Map(
      owners
        .map((owner): [string, Content] => [
          String(owner.id),
          owner[store.contentKey],
        ])
        .filter(([, content]) => Object.keys(content).length > 0),
    );
  }

  /** Adds a problem for each new id that seems to be an existing one, as a spreadsheet saves it. */
  async #checkNewIds(
    records: SourceRecord[],
    problems: string[],
  ): Promise<void> {
    const advice =
      'Export with `spreadsheet`, or pass `force` to add the owner';
    for (const { id, locate } of records.filter(({ id }) => isRoundedId(id)))
      problems.push(
        `${locate()}: the id ${quote(id)} is a long number that has lost digits. ${advice}`,
      );
    const numeric = records.filter(({ id }) => /^\d+(\.\d+)?$/.test(id));
    const lengths = numeric.length > 0 ? await this.#paddedLengths() : [];
    const padded = (id: string): string[] => [
      ...lengths
        .filter((length) => length > id.length)
        .map((length) => id.padStart(length, '0')),
      ...(id.includes('.') ? [`${id}0`, `${id}00`] : []),
    ];
    const existing = await this.#read(numeric.flatMap(({ id }) => padded(id)));
    for (const { id, locate } of numeric) {
      const twin = padded(id).find((each) => existing.has(each));
      if (twin)
        problems.push(
          `${locate()}: the id ${quote(id)} is new, but ${quote(twin)} exists, and may have lost its zeros. ${advice}`,
        );
    }
  }

  /** Row 2 of this file need not be the owner that row 2 of the last one became. */
  async #refuseNumbering({ locate }: SourceRecord): Promise<never> {
    const { name, model } = this.store;
    const start = `${locate()}: the record has no id`;
    if (model)
      throw invalid(
        `${start}, so it can't be told which ${name} it is. Name the column of primary keys with \`id\`, or another of the model's columns with \`match\``,
      );
    if ((await this.#read([SETTINGS_OWNER])).size > 0)
      throw invalid(
        `${start}, and ${name} is a settings bag. Pass ${option('settings', name)} in place of \`model\``,
      );
    throw invalid(
      `${start}, and ${name} has values already, which numbering could give to the wrong owner. Name a column with \`id\`, or pass \`id: false\` to number the records all the same`,
    );
  }

  async plan(
    records: SourceRecord[],
    tally: Tally,
    problems: string[],
  ): Promise<Planned[]> {
    const { store, options, hadValues } = this;
    const stored = await this.#read(records.map(({ id }) => id));
    const planned: Planned[] = [];
    for (const record of records) {
      const found = compare(
        this.tree,
        record,
        stored.get(record.id),
        options,
        tally,
      );
      const isGuess = record.isNumbered && options.id !== false;
      if (isGuess && (store.model || (hadValues && found.differs)))
        await this.#refuseNumbering(record);
      tally[store.model || stored.has(record.id) ? 'matched' : 'created']++;
      problems.push(...found.problems);
      planned.push({ ...record, reset: found.reset });
    }
    if (hadValues && !store.model && !options.force)
      await this.#checkNewIds(
        records.filter(({ id }) => !stored.has(id)),
        problems,
      );
    return planned;
  }
}
