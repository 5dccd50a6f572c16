import groupBy from 'lodash/groupBy';
import pick from 'lodash/pick';
import type { ModelWriteGuard, RowEdit } from '../sequelize/write-guard';
import { refuse } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { indexRows } from '../../models/type-rules';
import { isRecord, printJson } from '../fields/json';
import { findTypes, skipUsedIds, TYPE_COLUMNS } from '../sql/type-rows';
import { KEY_EXPECTED, keyText, type Engine } from '../values/store-context';
import {
  announce,
  checkValues,
  planEdit,
  refuseIfUsed,
  rewriteValues,
  withTypesLocked,
} from './edit-types';

const fail = (path: string, message: string): never =>
  refuse('ContentType', [{ code: 'INVALID_FIELD', path, message }]) as never;

/** The row that an edit leaves. A new one has no position yet, and an id below 0 unless it was given one. */
function rowAfter(
  old: TypeRow | undefined,
  given: Record<string, unknown>,
  index: number,
): TypeRow {
  const blank = {
    id: -1 - index,
    tenant: '',
    display_name: null,
    related_to: null,
    options: null,
  };
  const values = Object.entries(pick(given, 'id', ...TYPE_COLUMNS)).filter(
    ([column, value]) =>
      value !== undefined && !(column === 'id' && value === null),
  );
  const row = { ...(old ?? blank), ...Object.fromEntries(values) } as TypeRow;

  row.model =
    (typeof row.model === 'string' && keyText(row.model)) ||
    fail('model', `must be a model's name`);
  if (row.tenant !== '')
    row.tenant =
      keyText(row.tenant) ?? fail('tenant', `must be '', or ${KEY_EXPECTED}`);
  for (const column of ['id', 'related_to', 'position'] as const) {
    if (row[column] == null) continue;
    row[column] = Number(row[column]);
    if (!Number.isInteger(row[column]) || Math.abs(row[column]) >= 2 ** 31)
      fail(column, 'must be a whole number');
  }
  if (isRecord(row.options))
    row.options = printJson(row.options) ?? fail('options', 'must be JSON');
  const moved =
    old &&
    (['id', 'model', 'tenant'] as const).find(
      (column) => row[column] !== old[column],
    );
  return moved
    ? fail(moved, `can't change: define a new field, and drop this one`)
    : row;
}

/** Puts the `ContentType` model's writes through the checks that `define` has. The model saves the rows. */
export function writeTypes(engine: Engine): ModelWriteGuard['write'] {
  return (edits: RowEdit[], { transaction }, perform) => {
    const given = edits.map(({ values }) => values && { ...values });
    return withTypesLocked(engine, { transaction }, async (session) => {
      const stored = indexRows(
        await findTypes(
          engine.db,
          edits.map(({ id }) => Number(id)),
          session,
        ),
      );
      const steps = edits.flatMap((edit, index) => {
        const old = stored.get(Number(edit.id));
        const values = given[index];
        if (edit.id !== undefined && !old)
          return values
            ? fail('id', `${edit.id} is gone: create the type again`)
            : [];
        return {
          edit,
          old,
          values,
          row: values && rowAfter(old, values, index),
        };
      });

      const checked = [];
      for (const ofModel of Object.values(
        groupBy(steps, ({ old, row }) => `.${(old ?? row)!.model}`),
      )) {
        const store = engine.store((ofModel[0].old ?? ofModel[0].row)!.model);
        const diff = await planEdit(
          store,
          (rows) => applySteps(rows, ofModel),
          session,
        );
        await refuseIfUsed(
          engine,
          diff,
          diff.removed,
          (path) => `remove them with it through drop(${path})`,
          session,
        );
        checked.push({
          diff,
          report: await checkValues(engine, diff, undefined, session),
        });
      }
      for (const { edit, old, row, values } of steps) {
        if (row)
          edit.values = {
            ...values,
            ...pick(
              row,
              TYPE_COLUMNS.filter((column) => !old || column in values!),
            ),
          };
      }
      await session.call(() => perform(session.transaction));
      await skipUsedIds(engine.db, 'types', edits, session);
      for (const { diff, report } of checked) {
        if (report.changed > 0)
          await rewriteValues(engine, diff, undefined, session);
        await announce(engine, diff, session);
      }
    });
  };
}

function applySteps(
  rows: TypeRow[],
  steps: { old?: TypeRow; row?: TypeRow }[],
): TypeRow[] {
  const next = indexRows(rows);
  const ends = new Map<number | null, number>();
  const extend = ({ related_to, position }: TypeRow): unknown =>
    ends.set(related_to, Math.max(ends.get(related_to) ?? 0, position + 1));
  rows.forEach(extend);
  for (const { old, row } of steps) {
    if (!row) {
      next.delete(old!.id);
      continue;
    }
    if (!old && next.has(row.id)) fail('id', `${row.id} is taken`);
    row.position ??= ends.get(row.related_to) ?? 0;
    extend(row);
    next.set(row.id, row);
  }
  return [...next.values()];
}
