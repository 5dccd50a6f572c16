// This file saves the form of a field. A change that may rewrite values is shown as a dry run first.
import { isEqual } from 'lodash';
import { suggestName } from '../../../../models/names';
import { joinPath, type FieldNode } from '../../../fields/tree';
import type { FieldDefinition } from '../../../fields/definition';
import type { FormBody } from '../../request/body';
import { buildChange } from '../../services/field-definitions';
import { toProblemDocument } from '../../request/http-errors';
import { toDigest } from '../digest';
import { getTranslator } from '../text/translate';
import { findChoiceMoves, buildMoveOptions } from './choice-moves';
import { getTypedChoices } from './inputs/choices';
import { InvalidFormError, type DefinitionForm } from './definition-form';
import type { InputTexts } from './inputs/input';
import { detectFieldKind, type FieldKind } from './field-kinds';
import type { Review } from './review';

// A change to one of these can rewrite values.
const REWRITING = ['format', 'items', 'cast', 'encrypted'] as const;

// This is the default of `limits.nameLength`.
const NAME_LENGTH = 64;

/** Adds the field, and returns its path. */
export async function addField(
  form: DefinitionForm,
  texts: InputTexts,
): Promise<string> {
  const { call, manager, parent } = form.edited;
  const t = getTranslator(call);
  const definition = form.buildDefinition(texts);
  const label = definition.displayName?.trim();
  const given = texts.get('name');
  if (!given && !label)
    throw new InvalidFormError(
      new Map([['displayName', t('Give the field a label.')]]),
    );
  const name =
    given || [...suggestName(label ?? '')].slice(0, NAME_LENGTH).join('');
  const path = joinPath(parent?.path, name);
  await manager.permission.require(path);
  if (manager.fields.findDefined(path)) {
    const text = t(
      'There is a field named “{name}” already. Choose another label or name.',
      { name },
    );
    throw new InvalidFormError(new Map([['name', text]]));
  }
  await manager.add(path, definition);
  return path;
}

const rewrites = (
  { definition: old }: FieldNode,
  definition: FieldDefinition,
  kind: FieldKind,
): boolean =>
  REWRITING.some((key) => !isEqual(definition[key], old[key])) ||
  // Giving up the kind "Secret" shows what was hidden, which deserves a second look too.
  (detectFieldKind(old) === 'secret' && kind !== 'secret');

/** Changes the field, or returns the review that must be approved or corrected first. */
export async function changeField(
  form: DefinitionForm,
  node: FieldNode,
  texts: InputTexts,
  body: FormBody,
): Promise<Review | undefined> {
  const { manager } = form.edited;
  const definition = form.buildDefinition(texts);
  const choices =
    texts.get('choices') === form.initialTexts.get('choices')
      ? undefined
      : getTypedChoices(texts);
  const moves = choices
    ? await findChoiceMoves(manager, node, choices, body)
    : [];
  const used = moves.filter(({ count }) => count > 0);
  const approval = toDigest([
    node.definition,
    definition,
    used.map(({ from }) => from),
  ]);
  if (used.some(({ to }) => to === undefined))
    return { approval, moves, choices };

  const target = buildChange(node, definition);
  const moving = buildMoveOptions(moves, node, definition);
  async function review(): Promise<Review> {
    const report = await manager.change(...target, { ...moving, dryRun: true });
    return { report, moves, choices, ...(report.failed === 0 && { approval }) };
  }
  const needsApproval =
    used.length > 0 ||
    moves.some(({ dependents }) => dependents.length > 0) ||
    rewrites(node, definition, form.edited.kind);
  if (needsApproval && body.get('_approved') !== approval) return review();
  try {
    await manager.change(...target, { ...moving, ifUnchanged: true });
    return undefined;
  } catch (error) {
    if (toProblemDocument(error)?.code !== 'FIELD_CONFLICT') throw error;
    const refused = await review();
    if (refused.approval) throw error;
    return { ...refused, isRefused: true };
  }
}
