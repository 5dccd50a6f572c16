// A controlling field is what a `when` depends on. The editor offers other fields, and those attributes of the model
// that sort records into categories.
import type { Model, ModelStatic } from 'sequelize';
import type { WhenValue } from '../../../../fields/definition';
import { decode } from '../../../../fields/codecs';
import { isGroup, type FieldNode } from '../../../../fields/tree';
import { listControllingFields } from '../../../../fields/tree/when';
import { getColumn, getTypeName } from '../../../../sql/tables/owner-table';
import type { StoreCall } from '../../../request/store-call';
import { openReferencedRecords } from '../../../services/references';
import { getFullLabel, humanize } from '../../text/labels';
import { getTranslator } from '../../text/translate';
import { getChoiceLabel, getChoices } from './choices';
import type { EditorField } from '../editor-field';
import { findBelongsTo } from '../../../../sequelize-compat';

/** The values that a controlling field is known to take, as text. With `isOpen` it takes others too. */
interface ValueOptions {
  options: { text: string; label: string }[];
  isOpen: boolean;
}

export interface ControllingField {
  /** The path or attribute, as a `when` names it. */
  name: string;
  label: string;
  /** Turns a posted text into the value for the `when`. It returns `undefined` if the field can't have that value. */
  parseValue(text: string): WhenValue | undefined;
  loadOptions(): Promise<ValueOptions>;
}

const MAX_RECORDS = 50;

/** Offers just these values. If there are none to offer, a value can be typed. */
const toValueOptions = (options: ValueOptions['options']): ValueOptions => ({
  options,
  isOpen: options.length === 0,
});

function getBooleanOptions(call: StoreCall): ValueOptions {
  const t = getTranslator(call);
  return toValueOptions([
    { text: 'true', label: t('Yes') },
    { text: 'false', label: t('No') },
  ]);
}

/** Loads the records that a key may name, as far as the application shows them to this request. */
async function loadRecordOptions(
  call: StoreCall,
  path: string,
  references: string,
): Promise<ValueOptions> {
  const allowed = await openReferencedRecords(
    call,
    { path, options: { references } },
    [],
  );
  const { items = [], more = true } =
    (await allowed?.search('', MAX_RECORDS)) ?? {};
  return {
    options: items.map(({ id, label }) => ({ text: id, label })),
    isOpen: more || items.length === 0,
  };
}

function describeField(call: StoreCall, node: FieldNode): ControllingField {
  const { path, codec, definition } = node;
  return {
    name: path,
    label: getFullLabel(node),
    parseValue: (text) =>
      decode(codec, undefined, text, 'json') as WhenValue | undefined,
    async loadOptions() {
      if (codec.kind === 'boolean') return getBooleanOptions(call);
      if (definition.references)
        return loadRecordOptions(call, path, definition.references);
      return toValueOptions(
        getChoices(definition).map((choice) => ({
          text: choice.value,
          label: getChoiceLabel(choice),
        })),
      );
    },
  };
}

function describeAttribute(
  call: StoreCall,
  model: ModelStatic<Model>,
  name: string,
): ControllingField & { isCategory: boolean } {
  const { values = [] } = model.getAttributes()[name];
  const isBoolean = getTypeName(model, name) === 'BOOLEAN';
  const { kind } = getColumn(model, name);
  const target = findBelongsTo(model, name)?.target;
  const isKey =
    kind !== undefined && (target !== undefined || /(_id|[a-z]Id)$/.test(name));
  return {
    name,
    label: humanize(name.replace(/_id$|Id$/, '')),
    isCategory: isBoolean || values.length > 0 || isKey,
    parseValue(text) {
      if (isBoolean) return text === 'true';
      if (kind !== 'integer') return text;
      if (!/^(0|-?[1-9]\d*)$/.test(text)) return undefined;
      return Number.isSafeInteger(Number(text)) ? Number(text) : text;
    },
    async loadOptions() {
      if (isBoolean) return getBooleanOptions(call);
      if (target) return loadRecordOptions(call, name, target.name);
      return toValueOptions(values.map((text) => ({ text, label: text })));
    },
  };
}

/** Repeats what the store demands of a controlling field, so that the editor offers none that would be refused. */
const canControl = (field: FieldNode): boolean =>
  !isGroup(field) &&
  field.format !== 'array' &&
  field.codec.kind !== 'json' &&
  !field.secret &&
  !field.options.defaultFrom;

/** Lists the fields and attributes that the edited field may depend on, or depends on already. */
export async function listControllingCandidates({
  call,
  manager,
  node,
}: EditorField): Promise<ControllingField[]> {
  // A condition on such a field would make a cycle.
  const leadsBack = (field: FieldNode): boolean =>
    [field, ...listControllingFields(field)].some(
      (each) => node && [each, ...each.ancestors].includes(node),
    );
  const fields = await manager.permission.filter(
    manager.fields.all.filter(
      (field) => canControl(field) && !leadsBack(field),
    ),
  );
  const { model } = call.store;
  const named = Object.keys(node?.definition.when ?? {});
  const attributes = model
    ? Object.keys(model.getAttributes())
        .filter((name) => !manager.fields.byPath.has(name))
        .map((name) => describeAttribute(call, model, name))
        .filter(({ name, isCategory }) => isCategory || named.includes(name))
    : [];
  return [...attributes, ...fields.map((field) => describeField(call, field))];
}
