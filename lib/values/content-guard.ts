import groupBy from 'lodash/groupBy';
import type { ModelWriteGuard, RowEdit } from '../sequelize/write-guard';
import { refuse } from '../../models/errors';
import { MARKER, type ValueRow } from '../../models/rows';
import { isCiphertext } from '../fields/key-ring';
import { parseOptions } from '../fields/tree';
import { applyMoves, type Move } from '../content/row-moves';
import { isList, RowChanges } from '../content/slots';
import type { Session } from '../sql/transactions';
import { findTypes, skipUsedIds } from '../sql/type-rows';
import { saveRows } from '../sql/value-rows';
import { idOf, type Engine } from './store-context';
import { inWrite, type Job, type Planned } from './write';

const fail = (path: string, message: string): never =>
  refuse('Content', [{ code: 'INVALID_VALUE', path, message }]) as never;

async function storedRows(
  { db }: Engine,
  edits: RowEdit[],
  session: Session,
): Promise<Map<string, ValueRow>> {
  const ids = edits
    .filter(({ id }) => /^\d+$/.test(String(id)))
    .map(({ id }) => id);
  if (ids.length === 0) return new Map();
  const sql = `SELECT id, model_id, content_type_id, position, value FROM ${db.tables.contents} WHERE id IN (${ids.join(', ')})`;
  const rows = await db.select<ValueRow & { id: unknown }>(
    db.current(sql, session),
    session,
  );
  return new Map(rows.map((row) => [String(row.id), row]));
}

async function movesOf(
  engine: Engine,
  edits: RowEdit[],
  ownerModel: string | undefined,
  session: Session,
): Promise<Move[]> {
  const stored = await storedRows(engine, edits, session);
  const typeIds = [
    ...stored.values(),
    ...edits.map(({ values }) => values ?? {}),
  ].map((row) => Number(row.content_type_id));
  const types = new Map(
    (await findTypes(engine.db, [...new Set(typeIds)], session)).map((type) => [
      type.id,
      type,
    ]),
  );

  return edits.flatMap(({ id, values }) => {
    const old = stored.get(String(id));
    if (id !== undefined && !old)
      return values ? fail('id', `${id} is gone: create the row again`) : [];
    const moves: Move[] = old
      ? [
          {
            type: types.get(old.content_type_id)!,
            ownerId: old.model_id,
            leaves: old,
          },
        ]
      : [];
    if (!values) return moves;

    const row = { ...old, ...values };
    const type =
      types.get(Number(row.content_type_id)) ??
      fail('content_type_id', 'must be the id of a ContentType');
    if (type.model !== (ownerModel ?? type.model))
      fail(
        'content_type_id',
        `is a field of ${type.model}, not of ${ownerModel}`,
      );
    if (row.model_id == null)
      fail(
        'model_id',
        'must name an owner: to remove a value, destroy its row or call reset()',
      );
    const ownerId = idOf(engine.store(type.model), row.model_id as string);
    const keepsValue = old !== undefined && row.value === old.value;
    const isMoved =
      old && (old.model_id !== ownerId || old.content_type_id !== type.id);
    if (
      isCiphertext(row.value) &&
      (keepsValue ? isMoved : parseOptions(type)?.encrypted)
    )
      fail(
        'value',
        'is encrypted for its own owner and field: give the plain value',
      );
    return [
      ...moves,
      {
        type,
        ownerId,
        comes: {
          row,
          written: values,
          isSealed:
            keepsValue && !isMoved && Boolean(parseOptions(type)?.encrypted),
        },
      },
    ];
  });
}

/** The markers that the model's rows have made untrue. */
function staleMarkers(planned: Planned[]): RowChanges {
  const changes = new RowChanges();
  for (const { id, draft } of planned) {
    for (const row of draft.before.rows) {
      if (
        row.position !== MARKER ||
        !draft.touched.has(draft.after.tree.byId.get(row.content_type_id)!)
      )
        continue;
      const slot = draft.after.slots.get(row.content_type_id);
      if (slot === undefined || (isList(slot) && slot.length > 0))
        changes.deletes.push({ ...row, model_id: id });
    }
  }
  return changes;
}

/** Puts the `Content` model's writes on the one write path. The model saves the rows that were checked. */
export function writeContents(engine: Engine): ModelWriteGuard['write'] {
  return (edits, { transaction, ownerModel }, perform) => {
    const given = edits.map(({ values }) => values && { ...values });
    return inWrite(engine, { transaction }, async (writes, session) => {
      // SQLite can't make a reader wait to become a writer.
      if (engine.db.dialect.singleWriter)
        await engine.db.run(engine.db.dialect.lockTypes(engine.db), session);
      // A retry starts from what was given, not from what the last attempt made of it.
      edits.forEach(
        (edit, index) => (edit.values = given[index] && { ...given[index] }),
      );
      const moves = await movesOf(engine, edits, ownerModel, session);
      const storeOf = ({ type }: Move): string =>
        JSON.stringify([
          type.model,
          engine.store(type.model).owners ? '' : type.tenant,
        ]);
      const planned: Planned[][] = [];
      for (const ofStore of Object.values(groupBy(moves, storeOf))) {
        const jobs = Object.values(
          groupBy(ofStore, ({ ownerId }) => `.${ownerId}`),
        ).map((ofOwner): Job => ({
          id: ofOwner[0].ownerId,
          onlyRemoves: ofOwner.every(({ comes }) => !comes),
          edits: Object.values(groupBy(ofOwner, ({ type }) => type.id)).map(
            (ofType) => (draft) => applyMoves(draft, ofType),
          ),
        }));
        planned.push(
          await writes.prepare(
            {
              ...engine.store(ofStore[0].type.model, ofStore[0].type.tenant),
              storeDefaults: true,
            },
            jobs,
          ),
        );
      }
      await session.call(() => perform(session.transaction));
      await skipUsedIds(engine.db, 'contents', edits, session);
      await saveRows(engine.db, staleMarkers(planned.flat()), session);
    });
  };
}
