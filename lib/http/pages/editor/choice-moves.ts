// This file decides what happens to the records that store a choice which is being renamed or removed.
import { mapValues } from 'lodash';
import { isItem, type FieldNode } from '../../../fields/tree';
import type { FieldDefinition } from '../../../fields/definition';
import type { FormBody } from '../../request/body';
import {
  buildChange,
  getOwnDefinition,
} from '../../services/field-definitions';
import type { Change, FieldManager } from '../../services/field-manager';
import { getFullLabel } from '../text/labels';
import {
  getChoiceLabel,
  getChoices,
  parseChoiceValue,
  type Choice,
} from './inputs/choices';

/** A choice that is renamed or removed, with the replacement for the records that store it. */
export interface ChoiceMove {
  from: string;
  label: string;
  /** The new value of its row, unless that was removed. */
  renamedTo: string | undefined;
  /** The choice that its records get: `null` for none, and `undefined` until the administrator has said. */
  to: string | null | undefined;
  /** How many records store it. */
  count: number;
  /** The labels of the fields whose condition names it, if it is being removed. */
  dependents: string[];
}

/** Returns the name of the input that asks where the records of a choice go. */
export const getMoveInputName = (from: string): string =>
  `_move:${encodeURIComponent(from)}`;
export const encodeAnswer = (to: string | null): string =>
  to === null ? 'none' : `to:${to}`;

/** Applies a conversion to each value of a field. For a map's values, `change` passes the whole map as JSON text. */
function convertEachValue(
  node: FieldNode,
  convert: (value: unknown, id: string) => unknown,
): Change['convert'] {
  if (!isItem(node)) return (value, { id }) => convert(value, id);
  return (text, { id }) =>
    text === null
      ? null
      : JSON.stringify(
          mapValues(JSON.parse(text), (value) => convert(value, id)),
        );
}

/** Returns the choices that the rows take away, each with the number of records that store it. */
export async function findChoiceMoves(
  manager: FieldManager,
  node: FieldNode,
  rows: Choice[],
  body: FormBody,
): Promise<ChoiceMove[]> {
  const visible = await manager.permission.filter(
    manager.fields.all.filter(({ clauses }) => clauses.length > 0),
  );
  const values = rows.map(({ value }) => value);
  const moves = getChoices(node.definition).flatMap((choice): ChoiceMove[] => {
    const from = choice.value;
    const renamedTo = rows.find(({ was }) => was === from)?.value;
    if (renamedTo === undefined ? values.includes(from) : renamedTo === from)
      return [];
    const answer = [null, ...values].find(
      (to) => encodeAnswer(to) === body.get(getMoveInputName(from)),
    );
    return [
      {
        from,
        label: getChoiceLabel(choice),
        renamedTo,
        to: answer === undefined ? renamedTo : answer,
        count: 0,
        dependents: visible
          .filter(
            ({ clauses }) =>
              renamedTo === undefined &&
              clauses.some(
                ({ field, texts }) => field === node && texts.includes(from),
              ),
          )
          .map(getFullLabel),
      },
    ];
  });
  if (moves.length === 0) return [];

  // The records are counted by a dry run, because a facet would miss soft-deleted records and values that a condition
  // hides. The run visits all of one record's values together, so remembering the last id counts each record once.
  const byChoice = new Map(moves.map((move) => [move.from, move]));
  const lastCounted = new Map<ChoiceMove, string>();
  const convert = convertEachValue(node, (value, id) => {
    for (const each of [value].flat()) {
      const move = each === null ? undefined : byChoice.get(String(each));
      if (!move || lastCounted.get(move) === id) continue;
      lastCounted.set(move, id);
      move.count++;
    }
    return value;
  });
  await manager.change(...buildChange(node, getOwnDefinition(node)), {
    dryRun: true,
    convert,
  });
  return moves;
}

/**
 * Returns the options of `change` that carry out the moves. A removed choice with no replacement stays, so the new
 * rules refuse it.
 */
export function buildMoveOptions(
  moves: ChoiceMove[],
  node: FieldNode,
  definition: FieldDefinition,
): Pick<Change, 'convert' | 'renamed'> {
  if (moves.length === 0) return {};
  const targets = new Map(moves.map(({ from, to }) => [from, to]));
  const convert = convertEachValue(node, (value) => {
    if (value === null) return null;
    const texts = [value].flat().flatMap((each) => {
      const to = targets.get(String(each));
      return to === undefined ? String(each) : (to ?? []);
    });
    const isMoved = [value].flat().some((each) => targets.has(String(each)));
    const kept = (isMoved ? [...new Set(texts)] : texts).map((text) =>
      isItem(node) ? parseChoiceValue(definition, text) : text,
    );
    return definition.format === 'array' || kept.length > 1 ? kept : kept[0];
  });
  const renamed = moves.flatMap(({ from, renamedTo }): [unknown, unknown][] =>
    renamedTo === undefined
      ? []
      : [
          [
            parseChoiceValue(node.definition, from),
            parseChoiceValue(definition, renamedTo),
          ],
        ],
  );
  return { convert, renamed: new Map(renamed) };
}
