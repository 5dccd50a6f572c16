import { groupBy } from 'lodash';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import type { ModelWriteGuard, RowEdit } from '../../types/model-writes';
import { throwIfProblems } from '../../../models/errors';
import { MARKER, type ValueRow } from '../../../models/rows';
import { isCiphertext } from '../../fields/codecs/key-ring';
import { parseOptions } from '../../fields/tree';
import { applyMoves, type RowMove } from '../../content/write/row-moves';
import { isList, RowChanges } from '../../content/stored-values';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import { findTypes } from '../../sql/tables/read-types';
import { raw } from '../../sql/fragment';
import { becomeWriter } from '../../sql/transactions/field-locks';
import { findRows } from '../../sql/tables/read-values';
import { buildSecretsOption } from '../../sequelize-compat/statements';
import {
  toOwnerId,
  type Engine,
  type StoreContext,
} from '../context/store-context';
import {
  planWrites,
  saveWrites,
  type OwnerWrite,
  type PlannedWrite,
} from './checked-write';
import { withWriter } from './row-writer';
import { withFreeIds } from '../../sql/tables/write-types';

const fail = (path: string, detail: ProblemDetail): never =>
  throwIfProblems('Content', [createProblem(path, detail)]) as never;

async function loadEditedRows(
  edits: RowEdit[],
  unitOfWork: UnitOfWork,
): Promise<Map<string, ValueRow>> {
  const ids = edits
    .map(({ id }) => String(id))
    .filter((id) => /^\d+$/.test(id));
  const rows = await findRows(unitOfWork, ids.map(raw));
  return new Map(rows.map((row) => [String(row.id), row]));
}

async function loadMoves(
  engine: Engine,
  edits: RowEdit[],
  ownerModel: string | undefined,
  unitOfWork: UnitOfWork,
): Promise<RowMove[]> {
  const stored = await loadEditedRows(edits, unitOfWork);
  const typeIds = [
    ...stored.values(),
    ...edits.map(({ values }) => values ?? {}),
  ].map((row) => Number(row.content_type_id));
  const types = new Map(
    (await findTypes(unitOfWork, [...new Set(typeIds)])).map((type) => [
      type.id,
      type,
    ]),
  );

  return edits.flatMap(({ id, values }) => {
    const old = stored.get(String(id));
    if (id !== undefined && !old)
      return values ? fail('id', { reason: 'rowGone', id }) : [];
    const moves: RowMove[] = old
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
      fail('content_type_id', { reason: 'unknownType' });
    if (type.model !== (ownerModel ?? type.model))
      fail('content_type_id', {
        reason: 'typeOfOtherModel',
        model: type.model,
        ownerModel: ownerModel!,
      });
    if (row.model_id == null) fail('model_id', { reason: 'missingOwner' });
    const ownerId = toOwnerId(
      engine.getStore(type.model),
      row.model_id as string,
    );
    const keepsValue = old !== undefined && row.value === old.value;
    const isMoved =
      old && (old.model_id !== ownerId || old.content_type_id !== type.id);
    if (
      isCiphertext(row.value) &&
      (keepsValue ? isMoved : parseOptions(type)?.encrypted)
    )
      fail('value', { reason: 'copiedCiphertext' });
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

/** Finds the rows that mark a list or an object as empty or null, and that the model's edits have made untrue. */
function findStaleMarkers(planned: PlannedWrite[]): RowChanges {
  const changes = new RowChanges();
  for (const { id, draft } of planned) {
    for (const row of draft.before.rows) {
      if (
        row.position !== MARKER ||
        !draft.touched.has(draft.after.tree.byId.get(row.content_type_id)!)
      )
        continue;
      const stored = draft.after.stored.get(row.content_type_id);
      if (stored === undefined || (isList(stored) && stored.length > 0))
        changes.deletes.push({ ...row, model_id: id });
    }
  }
  return changes;
}

/** Lists the values that the model is about to save in hidden fields. */
function listSecrets(moves: RowMove[], planned: PlannedWrite[]): string[] {
  const trees = [...new Set(planned.map(({ draft }) => draft.after.tree))];
  return moves.flatMap(({ type, comes }) => {
    const value = comes?.written.value;
    return typeof value === 'string' &&
      trees.some(({ byId }) => byId.get(type.id)?.secret)
      ? value
      : [];
  });
}

/**
 * Turns the `Content` model's writes into checked writes. The model saves the rows itself, so that its hooks run and it
 * learns their ids.
 */
export function buildContentWriteGuard(
  engine: Engine,
): ModelWriteGuard['write'] {
  return (edits, { ownerModel, ...options }, perform) => {
    const given = edits.map(({ values }) => values && { ...values });
    return withWriter(engine, options, async (writer) => {
      const { unitOfWork } = writer;
      await becomeWriter(unitOfWork);
      // A retry starts from what was given, not from what the last attempt made of it.
      edits.forEach(
        (edit, index) => (edit.values = given[index] && { ...given[index] }),
      );
      const moves = await loadMoves(engine, edits, ownerModel, unitOfWork);
      const toStoreKey = ({ type }: RowMove): string =>
        JSON.stringify([
          type.model,
          engine.getStore(type.model).owners ? '' : type.tenant,
        ]);
      const writes: { store: StoreContext; planned: PlannedWrite[] }[] = [];
      for (const ofStore of Object.values(groupBy(moves, toStoreKey))) {
        const ownerWrites = Object.values(
          groupBy(ofStore, ({ ownerId }) => `.${ownerId}`),
        ).map((ofOwner): OwnerWrite => ({
          id: ofOwner[0].ownerId,
          onlyRemoves: ofOwner.every(({ comes }) => !comes),
          edits: Object.values(groupBy(ofOwner, ({ type }) => type.id)).map(
            (ofType) => (draft) => applyMoves(draft, ofType),
          ),
        }));
        const { model, tenant } = ofStore[0].type;
        const store = {
          ...engine.getStore(model, tenant),
          storeDefaults: true,
        };
        writes.push({
          store,
          planned: await planWrites(writer, store, ownerWrites, options),
        });
      }
      const secrets = listSecrets(
        moves,
        writes.flatMap(({ planned }) => planned),
      );
      await withFreeIds(unitOfWork, 'contents', edits, () =>
        unitOfWork.runCallback(() =>
          perform({
            ...unitOfWork.callOptions,
            ...buildSecretsOption(engine.db.sequelize, secrets),
          }),
        ),
      );
      for (const { store, planned } of writes)
        await saveWrites(
          writer,
          store,
          planned,
          findStaleMarkers(planned),
          options,
        );
    });
  };
}
