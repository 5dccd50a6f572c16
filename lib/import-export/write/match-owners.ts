import { uniq } from 'lodash';
import { Op, type WhereOptions } from 'sequelize';
import { isStorable } from '../../../models/formats';
import { loadTree } from '../../api/open';
import { own, getValueAt } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import type { CallOptions } from '../../types/bag';
import type { ContentStore } from '../../types/store';
import { groupBy } from '../group-by';
import {
  createOptionError,
  quoteList,
  formatOption,
  quote,
  UnknownMatchError,
} from '../messages';
import type { SourceRecord } from '../survey/survey';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/**
 * Finds the owners that have one of these values, each with its value. The database may match more loosely than we do.
 */
type Lookup = (values: string[]) => Promise<{ id: unknown; value: unknown }[]>;

/**
 * Creates a function that turns a text into an operand for a column. It gives none for a text that the database would
 * refuse to compare.
 */
function createOperandParser(type: string): (text: string) => unknown[] {
  if (/^(STRING|CHAR|TEXT|CITEXT)$|^(VAR)?CHAR\(/.test(type))
    return (text) => (isStorable(text) ? [text] : []);
  if (/^(INTEGER|\w+INT)$/.test(type))
    return (text) => (/^-?\d{1,18}$/.test(text) ? [BigInt(text)] : []);
  if (type === 'UUID') return (text) => (UUID.test(text) ? [text] : []);
  throw createOptionError(
    '`match` takes an attribute that holds a text, a whole number or a UUID',
  );
}

function createFieldLookup(
  store: ContentStore,
  { path, codec, secret }: FieldNode,
  call: CallOptions,
): Lookup {
  return async (values) => {
    const fitting = values.filter((text) => codec.parse(text) !== undefined);
    const owners = await store.findNested({
      filter: { [path]: { [Op.in]: fitting } },
      idsOnly: true,
      defaults: false,
      as: 'text',
      reveal: secret,
      ...call,
    });
    return owners.map((owner) => ({
      id: owner.id,
      value: getValueAt(owner[store.contentKey], path),
    }));
  };
}

function createAttributeLookup(
  store: ContentStore,
  attribute: string,
  tenant: string | undefined,
  call: CallOptions,
): Lookup {
  const { model, name } = store;
  const attributes = model?.getAttributes() ?? {};
  const type = own(attributes, attribute)?.type;
  if (!model || !type)
    throw new UnknownMatchError(
      `${formatOption('match', attribute)} is no attribute of ${name}, and no unique field. ` +
        (model
          ? `Its attributes are ${quoteList(Object.keys(attributes))}`
          : `Attributes need the application's model, and ${name} is attached to none`),
    );
  const toOperands = createOperandParser(
    typeof type === 'string' ? type.toUpperCase() : type.key,
  );
  const key = model.primaryKeyAttribute;

  return async (values) => {
    let where: WhereOptions = {
      [attribute]: { [Op.in]: values.flatMap(toOperands) },
    };
    if (tenant) {
      // Only the store knows which records are its tenant's.
      const its = await store.findNested({ where, idsOnly: true, ...call });
      where = { [key]: its.map(({ id }) => id) };
    }
    const owners = await model.findAll({
      where,
      attributes: uniq([key, attribute]),
      ...call,
    });
    return owners.map((owner) => ({
      id: owner.getDataValue(key),
      value: owner.getDataValue(attribute),
    }));
  };
}

/**
 * Makes a function that gives records the keys of their owners. An attribute of the model, or else a unique field,
 * must equal a record's id exactly. A record with no match, or several, is a problem.
 */
export async function createOwnerMatcher(
  store: ContentStore,
  name: string,
  tenant: string | undefined,
  call: CallOptions,
): Promise<
  (records: SourceRecord[], problems: string[]) => Promise<SourceRecord[]>
> {
  const field = own(store.model?.getAttributes(), name)
    ? undefined
    : (await loadTree(store, call)).byPath.get(name);
  const lookUp = field?.options.unique
    ? createFieldLookup(store, field, call)
    : createAttributeLookup(store, name, tenant, call);

  return async (records, problems) => {
    // The database may ignore letter case, so its matches are grouped again here.
    const byValue = groupBy(
      await lookUp(records.map(({ id }) => id)),
      ({ value }) => String(value),
    );
    return records.flatMap((record) => {
      const { id, content, locate } = record;
      const keys = (byValue.get(id) ?? []).map((owner) => String(owner.id));
      const written = own(content, name) ?? getValueAt(content, name) ?? id;
      const value = `${name} ${field?.secret ? 'of this record' : quote(id)}`;
      let problem = `no ${store.name} has the ${value}`;
      if (keys.length > 1)
        problem = `several records of ${store.name} have the ${value}: ${quoteList(keys, 5)}`;
      // A later record could otherwise match the value that this one writes.
      else if (field && String(written) !== id)
        problem = `${name} is used to find the record, so this import can't change it`;
      else if (keys.length === 1) return { ...record, id: keys[0] };
      problems.push(`${locate()}: ${problem}`);
      return [];
    });
  };
}
