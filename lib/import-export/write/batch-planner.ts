// The planner prepares each batch of records for writing, by comparing them with what their owners store. It refuses
// a record whose owner it would have to guess.
import { once } from 'lodash';
import { col, fn, Op } from 'sequelize';
import { loadTree } from '../../api/open';
import { getEngine } from '../../api/create-contents';
import type { CallOptions } from '../../types/bag';
import type { Contents } from '../../types/contents';
import type { ContentStore } from '../../types/store';
import { compareRecord, type RunningReport } from './compare-record';
import { isRoundedId } from './spreadsheet-damage';
import { createInputError, formatOption, quote } from '../messages';
import type { ImportFileOptions } from '../options';
import { SETTINGS_OWNER } from '../../values/context/store-context';
import type { Content, SourceRecord } from '../survey/survey';

/** A record that is ready to be written, with the paths to clear first. */
export type PlannedRecord = SourceRecord & { reset: string[] };

/** Makes a function that plans a batch of one store's records, and adds what is wrong with them to `problems`. */
export async function createBatchPlanner(
  contents: Contents,
  store: ContentStore,
  options: Partial<ImportFileOptions>,
  call: CallOptions,
  report: RunningReport,
): Promise<
  (records: SourceRecord[], problems: string[]) => Promise<PlannedRecord[]>
> {
  const { name, model } = store;

  const tree = await loadTree(store, call);
  // Without values there is nothing to compare with, so a first import reads nothing.
  const counts = await store.counts(call);
  const hadValues = [...counts.values()].some((count) => count > 0);
  const reveal =
    store.canEncrypt || !tree.all.some((node) => node.options.encrypted);

  /** Loads the stored content of those owners that have any. */
  async function read(ids: string[]): Promise<Map<string, Content>> {
    const stored = new Map<string, Content>();
    if (!hadValues || ids.length === 0) return stored;
    const view = { defaults: false, as: 'json', reveal, ...call } as const;
    for (const owner of await store.findNested({ ids, idsOnly: true, ...view }))
      if (Object.keys(owner[store.contentKey]).length > 0)
        stored.set(String(owner.id), owner[store.contentKey]);
    return stored;
  }

  /** Loads the lengths of the store's ids that begin with a zero. */
  const loadPaddedLengths = once(async (): Promise<number[]> => {
    const length = fn('LENGTH', col('model_id'));
    const rows = await contents.Content.findAll({
      attributes: [[length, 'length']],
      where: { model_id: { [Op.like]: '0%' } },
      include: { association: 'type', attributes: [], where: { model: name } },
      group: [length],
      raw: true,
      ...call,
    });
    return rows.map((row) => Number(Reflect.get(row, 'length')));
  });

  /** Returns a problem for each new id that seems to be an existing one, as a spreadsheet saves it. */
  async function findDamagedIds(records: SourceRecord[]): Promise<string[]> {
    const isNumeric = (id: string): boolean => /^\d+(\.\d+)?$/.test(id);
    const hasNumeric = records.some(({ id }) => isNumeric(id));
    const lengths = hasNumeric ? await loadPaddedLengths() : [];
    const padded = (id: string): string[] =>
      [
        ...lengths.map((length) => id.padStart(length, '0')),
        ...(id.includes('.') ? [`${id}0`, `${id}00`] : []),
      ].filter((each) => each !== id && isNumeric(id));
    const existing = await read(records.flatMap(({ id }) => padded(id)));
    return records.flatMap(({ id, locate }) => {
      const twin = padded(id).find((each) => existing.has(each));
      if (!twin && !isRoundedId(id)) return [];
      const cause = twin
        ? `is new, but ${quote(twin)} exists, and may have lost its zeros`
        : 'is a long number that has lost digits';
      return `${locate()}: the id ${quote(id)} ${cause}. Export with \`spreadsheet\`, or pass \`force\` to add the owner`;
    });
  }

  const isSettings =
    getEngine(contents).settingsNames.has(name) ||
    (!model && (await read([SETTINGS_OWNER])).size > 0);

  /**
   * Explains why records with no ids can't be numbered, if they can't. Row 2 of this file may be a different owner
   * from row 2 of an earlier one.
   */
  function explainNoNumbering(differs: boolean): string | undefined {
    if (model)
      return `so it is unclear which ${name} is meant. Name the column of primary keys with \`id\`, or another of the model's columns with \`match\``;
    if (differs && isSettings)
      return `and ${name} is a settings bag. Pass ${formatOption('settings', name)} in place of \`model\``;
    return differs && hadValues
      ? `and ${name} has values already, which numbering could give to the wrong owner. Name a column with \`id\`, or pass \`id: false\` to number the records all the same`
      : undefined;
  }

  return async (records, problems) => {
    const stored = await read(records.map(({ id }) => id));
    const planned = records.map((record) => {
      const old = stored.get(record.id);
      const found = compareRecord(tree, record, old, options, report);
      const isGuess = record.isNumbered && options.id !== false;
      const cause = isGuess && explainNoNumbering(found.differs);
      if (cause)
        throw createInputError(
          `${record.locate()}: the record has no id, ${cause}`,
        );
      report[model || old ? 'matched' : 'created']++;
      problems.push(...found.problems);
      return { ...record, reset: found.reset };
    });
    const fresh = records.filter(({ id }) => !stored.has(id));
    if (hadValues && !model && !options.force)
      problems.push(...(await findDamagedIds(fresh)));
    return planned;
  };
}
