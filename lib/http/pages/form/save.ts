import type { Problem } from '../../../../models/errors';
import { throwIfProblems } from '../../../../models/errors';
import { jsonToStored } from '../../../content/json/subfields';
import { listSubtree, type FieldNode } from '../../../fields/tree';
import { listControllingFields } from '../../../fields/tree/when';
import type { StoreCall } from '../../request/store-call';
import { createForbiddenError } from '../../request/http-errors';
import { toPrecondition } from '../../services/owners';
import {
  refuseHiddenRecords,
  refuseLocked,
  withholdingPaths,
} from '../../services/write-guards';
import { appliesAfterSave } from './conditions';
import type { Edits } from './edits';
import { dropBlankItems } from './entries';
import type { FormField, FormModel } from './form-model';
import { toWrittenValue } from './written-values';
import { canOverride } from './view/form-view';

/** What a save writes, in the `text` spelling. A field with `undefined` is reset. */
type Changes = Map<FormField, unknown>;

function toChanges({ typed, intents }: Edits, problems: Problem[]): Changes {
  const changes: Changes = new Map();
  for (const [field, intent] of intents) {
    if (intent === 'reset') changes.set(field, undefined);
    else if (canOverride(field))
      changes.set(field, jsonToStored(field.node, field.value));
  }
  for (const [field, entry] of typed)
    if (intents.get(field) !== 'reset')
      changes.set(field, toWrittenValue(field, entry, problems));
  return changes;
}

function toPatch(changes: Changes): Record<string, unknown> {
  const given = [...changes].filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([{ node }, value]) => [node.path, value]),
  );
}

/** Leaves out the edits of fields that the same save makes inapplicable. Their stored values are kept. */
function keepApplicableEdits(form: FormModel, edits: Edits): Edits {
  const applies = ([{ node }]: [FormField, unknown]): boolean =>
    appliesAfterSave(form, node, edits) ||
    listControllingFields(node).some(isUncertain);
  // The form doesn't know the value that a field goes back to inheriting, so the store decides.
  const isUncertain = ({ path }: FieldNode): boolean => {
    const field = form.fields.get(path);
    return (
      field?.inherited !== undefined && edits.intents.get(field) === 'reset'
    );
  };
  return {
    typed: new Map([...edits.typed].filter(applies)),
    intents: new Map([...edits.intents].filter(applies)),
  };
}

/**
 * Saves the edits in one write, which fails if anyone has written since the form was shown. It returns whether there
 * were any.
 */
export async function saveForm(
  call: StoreCall,
  form: FormModel,
  edits: Edits,
): Promise<boolean> {
  const problems: Problem[] = [];
  // Problems count items as the store sees them, so a form that comes back must show the same ones.
  for (const [field, entry] of edits.typed)
    edits.typed.set(field, dropBlankItems(field.shape, entry, field.entry));
  const changes = toChanges(keepApplicableEdits(form, edits), problems);
  const fields = [...changes.keys()];
  if (fields.some((field) => !field.writable)) throw createForbiddenError();
  refuseLocked(
    call,
    fields.flatMap(({ node }) => listSubtree(node)),
  );
  throwIfProblems(call.store.name, problems);
  const { owner } = form;
  await refuseHiddenRecords(
    call,
    owner,
    [...changes].map(([{ node }, value]) => [node, value]),
  );

  // A save needs every required field that this user can fill in.
  const checkRequired = form.tree.required
    .map(({ path }) => path)
    .filter((path) => form.fields.get(path)?.editable);
  if (changes.size === 0) {
    if (checkRequired.length > 0)
      throwIfProblems(
        call.store.name,
        await form.bag.validate({}, { checkRequired }),
      );
    return false;
  }
  const write = form.bag.update(toPatch(changes), {
    as: 'text',
    reset: [...changes].flatMap(([{ node }, value]) =>
      value === undefined ? node.path : [],
    ),
    checkRequired,
    ...toPrecondition(owner, form.revision),
    actor: call.settings.actor(call.req),
  });
  await withholdingPaths(call, owner, write);
  return true;
}
