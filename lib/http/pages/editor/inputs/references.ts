import type { Model, ModelStatic } from 'sequelize';
import { mayReferToModel } from '../../../../api/open';
import { getColumn, getTypeName } from '../../../../sql/tables/owner-table';
import type { StoreCall } from '../../../request/store-call';
import { findStoreServing } from '../../../services/other-stores';
import { mayOfferReference } from '../../../services/references';
import { humanize } from '../../text/labels';
import { sentence } from '../../text/translate';
import { setSetting, getItemFormat } from '../draft';
import {
  buildFlagInput,
  InvalidInputError,
  buildTextInput,
  type Input,
} from './input';
import type { EditedField } from '../editor-field';

/**
 * Returns the models that the application lets this request pick records of: those in `references`, and those that it
 * may list. Of those, it leaves out any that the store's fields may not refer to.
 */
export async function listLinkableModels(
  call: StoreCall,
): Promise<ModelStatic<Model>[]> {
  const linkable = [];
  for (const model of Object.values(call.store.sequelize.models)) {
    if (
      !mayReferToModel(call.store, model.name) ||
      !mayOfferReference(call, model.name)
    )
      continue;
    const served = await findStoreServing(call, model.name);
    if (
      Object.hasOwn(call.settings.references, model.name) ||
      (await served?.may('list').allows())
    )
      linkable.push(model);
  }
  return linkable;
}

/** Returns the format for a model's key. A key that may be too large for a number is kept as text. */
function getKeyFormat(model: ModelStatic<Model>): string {
  const key = model.primaryKeyAttribute;
  return getColumn(model, key).kind === 'integer' &&
    !getTypeName(model, key).startsWith('BIG')
    ? 'number'
    : 'string';
}

const several: Input = {
  ...buildFlagInput({
    key: 'several',
    label: sentence('Allow several records'),
  }),
  read: ({ format }) => (format === 'array' ? 'true' : ''),
  write(draft, text) {
    const format = getItemFormat(draft);
    draft.format = text ? 'array' : format;
    setSetting(draft, 'items', text ? format : undefined);
  },
};

const onDelete: Input = {
  ...buildTextInput({
    key: 'onDelete',
    label: sentence('When that record is deleted'),
  }),
  options: new Map([
    ['', sentence('Refuse if this field is required, else remove the link')],
    ['unset', sentence('Remove the link')],
    ['restrict', sentence('Refuse to delete it')],
  ]),
};

export async function buildReferenceInputs({
  call,
  base,
  declared,
}: EditedField): Promise<Input[]> {
  // The application's code relies on the model that a declared field refers to, so that can't be changed.
  if (declared) return [onDelete];
  const models = await listLinkableModels(call);
  const names = [base.references ?? '', ...models.map(({ name }) => name)];
  const model: Input = {
    ...buildTextInput({ key: 'references', label: sentence('Links to') }),
    options: new Map(names.map((name) => [name, name ? humanize(name) : '—'])),
    write(draft, text) {
      const target = models.find(({ name }) => name === text);
      if (!target)
        throw new InvalidInputError(
          sentence('Choose the kind of record to link to.'),
        );
      draft.references = text;
      if (!draft.cast)
        draft[draft.format === 'array' ? 'items' : 'format'] =
          getKeyFormat(target);
    },
  };
  return [model, several, onDelete];
}
