// What an "only when" can depend on: other fields, and the attributes that sort records into categories.
import type { Model, ModelStatic } from 'sequelize';
import type { WhenValue } from '../../../fields/definition';
import { decode } from '../../../fields/codecs';
import { isGroup, type FieldNode } from '../../../fields/tree';
import { decidersOf } from '../../../fields/when';
import { columnOf, typeNameOf } from '../../../sql/owner-table';
import type { StoreCall } from '../../request/store-call';
import { openReferencedRecords } from '../../services/references';
import { fullLabelOf, humanize } from '../wording';
import { translator } from '../words';
import { choiceLabel, choicesOf } from './choices';
import type { Subject } from './subject';

/** The values that a decider is known to take, as text. With `isOpen` it takes others too. */
interface Offer {
  options: { text: string; label: string }[];
  isOpen: boolean;
}

export interface Decider {
  /** The path or attribute, as a `when` names it. */
  name: string;
  label: string;
  /** Turns a posted text into the value for the `when`. It gives `undefined` if the decider can't have that value. */
  valueOf(text: string): WhenValue | undefined;
  offer(): Promise<Offer>;
}

const MAX_RECORDS = 50;

/** Offers just these values. If there are none to offer, a value can be typed. */
const listOf = (options: Offer['options']): Offer => ({
  options,
  isOpen: options.length === 0,
});

function yesOrNo(call: StoreCall): Offer {
  const t = translator(call);
  return listOf([
    { text: 'true', label: t('Yes') },
    { text: 'false', label: t('No') },
  ]);
}

/** The records that a key may name, as far as the application shows them to this request. */
async function records(
  call: StoreCall,
  path: string,
  references: string,
): Promise<Offer> {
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

function fieldDecider(call: StoreCall, node: FieldNode): Decider {
  const { path, codec, definition } = node;
  return {
    name: path,
    label: fullLabelOf(node),
    valueOf: (text) =>
      decode(codec, undefined, text, 'json') as WhenValue | undefined,
    async offer() {
      if (codec.kind === 'boolean') return yesOrNo(call);
      if (definition.references)
        return records(call, path, definition.references);
      return listOf(
        choicesOf(definition).map((choice) => ({
          text: choice.value,
          label: choiceLabel(choice),
        })),
      );
    },
  };
}

function attributeDecider(
  call: StoreCall,
  model: ModelStatic<Model>,
  name: string,
): Decider & { isCategory: boolean } {
  const { values = [] } = model.getAttributes()[name];
  const isBoolean = typeNameOf(model, name) === 'BOOLEAN';
  const { kind } = columnOf(model, name);
  const target = Object.values(model.associations).find(
    (each) =>
      each.associationType === 'BelongsTo' &&
      each.foreignKey === name &&
      Reflect.get(each, 'targetKeyIsPrimary'),
  )?.target;
  const isKey =
    kind !== undefined && (target !== undefined || /(_id|[a-z]Id)$/.test(name));
  return {
    name,
    label: humanize(name.replace(/_id$|Id$/, '')),
    isCategory: isBoolean || values.length > 0 || isKey,
    valueOf(text) {
      if (isBoolean) return text === 'true';
      if (kind !== 'integer') return text;
      if (!/^(0|-?[1-9]\d*)$/.test(text)) return undefined;
      return Number.isSafeInteger(Number(text)) ? Number(text) : text;
    },
    async offer() {
      if (isBoolean) return yesOrNo(call);
      if (target) return records(call, name, target.name);
      return listOf(values.map((text) => ({ text, label: text })));
    },
  };
}

/** Mirrors what the store demands of a deciding field, so that the editor offers none that would be refused. */
const canDecide = (field: FieldNode): boolean =>
  !isGroup(field) &&
  field.format !== 'array' &&
  field.codec.kind !== 'json' &&
  !field.secret &&
  !field.options.defaultFrom;

/** What the subject may depend on, and what it depends on already. */
export async function decidersFor({
  call,
  manager,
  node,
}: Subject): Promise<Decider[]> {
  // A condition on such a field would make a cycle.
  const leadsBack = (field: FieldNode): boolean =>
    [field, ...decidersOf(field)].some(
      (each) => node && [each, ...each.ancestors].includes(node),
    );
  const fields = await manager.permission.filter(
    manager.fields.all.filter((field) => canDecide(field) && !leadsBack(field)),
  );
  const { model } = call.store;
  const named = Object.keys(node?.definition.when ?? {});
  const attributes = model
    ? Object.keys(model.getAttributes())
        .filter((name) => !manager.fields.byPath.has(name))
        .map((name) => attributeDecider(call, model, name))
        .filter(({ name, isCategory }) => isCategory || named.includes(name))
    : [];
  return [...attributes, ...fields.map((field) => fieldDecider(call, field))];
}
