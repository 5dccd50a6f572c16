import get from 'lodash/get';
import groupBy from 'lodash/groupBy';
import uniq from 'lodash/uniq';
import { Op, type Transaction, type WhereOptions } from 'sequelize';
import { isStorable } from '../../models/formats';
import { Tree } from '../fields/tree';
import type { ContentStore } from '../types/store';
import { badOption, listOf, quote, type SourceRecord } from './source';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Turns a text into an operand for a column. It gives none for a text that the database would refuse to compare. */
type ToOperands = (text: string) => unknown[];

function operandsFor(type: string): ToOperands | undefined {
  if (/^(STRING|CHAR|TEXT|CITEXT)$|^(VAR)?CHAR\(/.test(type))
    return (text) => (isStorable(text) ? [text] : []);
  if (/^(INTEGER|\w+INT)$/.test(type))
    return (text) => (/^-?\d{1,18}$/.test(text) ? [BigInt(text)] : []);
  return type === 'UUID'
    ? (text) => (UUID.test(text) ? [text] : [])
    : undefined;
}

/** Gives records the keys of the owners that they match. A record with no match, or several, is a problem. */
export type Matcher = (
  records: SourceRecord[],
  problems: string[],
) => Promise<SourceRecord[]>;

/** Finds each owner by its value of a unique text field. */
function fieldMatcher(
  store: ContentStore,
  path: string,
  transaction: Transaction,
): Matcher {
  return async (records, problems) => {
    const matched: SourceRecord[] = [];
    for (const record of records) {
      const given: unknown = get(record.content, path.split('.'));
      // A later record could otherwise match the value that this one writes.
      if (given !== undefined && given !== record.id) {
        problems.push(
          `${record.locate()}: ${path} finds the record, so this import can't change it`,
        );
        continue;
      }
      const owners = isStorable(record.id)
        ? await store.findNested({
            filter: { [path]: record.id },
            idsOnly: true,
            limit: 2,
            transaction,
          })
        : [];
      if (owners.length === 1)
        matched.push({ ...record, id: String(owners[0].id) });
      else
        problems.push(
          `${record.locate()}: ${owners.length === 0 ? 'no' : 'more than one'} ${store.name} has the ${path} ${quote(record.id)}`,
        );
    }
    return matched;
  };
}

/** Finds records by an attribute of their model, or else by a unique text field, which must equal a record's id exactly. */
export async function matcherFor(
  store: ContentStore,
  attribute: string,
  { transaction, tenant }: { transaction: Transaction; tenant?: string },
): Promise<Matcher> {
  const { model, name } = store;
  if (!Object.hasOwn(model?.getAttributes() ?? {}, attribute)) {
    const fields = await store.fields({ transaction, as: 'json' });
    const field = Tree.of(fields).byPath.get(attribute);
    if (field?.options.unique) {
      if (field.format !== 'string' || field.options.cast)
        throw badOption(
          `${quote(attribute)} can't find records: a unique field must hold text, with no cast`,
        );
      return fieldMatcher(store, attribute, transaction);
    }
  }
  if (!model)
    throw badOption(
      `--match needs the application's model, and ${name} is attached to none. On the command line, pass --config`,
    );
  const attributes = model.getAttributes();
  if (!Object.hasOwn(attributes, attribute))
    throw badOption(
      `--match ${quote(attribute)} is no attribute of ${name}. Its attributes are ${listOf(Object.keys(attributes))}`,
    );
  const { type } = attributes[attribute];
  const toOperands = operandsFor(
    typeof type === 'string' ? type.toUpperCase() : type.key,
  );
  if (!toOperands)
    throw badOption(
      `--match takes an attribute that holds a text, a whole number or a UUID`,
    );

  const key = model.primaryKeyAttribute;

  return async (records, problems) => {
    const operands = records.flatMap(({ id }) => toOperands(id));
    let where: WhereOptions = { [attribute]: { [Op.in]: operands } };
    if ((tenant ?? '') !== '') {
      // Only the store knows which records are its tenant's.
      const own = await store.findNested({ where, idsOnly: true, transaction });
      where = { [key]: own.map(({ id }) => id) };
    }
    const owners = await model.findAll({
      where,
      attributes: uniq([key, attribute]),
      transaction,
    });
    // The database may ignore letter case, so its matches are grouped again here.
    const byValue = groupBy(
      owners,
      (owner) => `:${owner.getDataValue(attribute)}`,
    );
    return records.flatMap((record) => {
      const keys = (byValue[`:${record.id}`] ?? []).map((owner) =>
        String(owner.getDataValue(key)),
      );
      if (keys.length === 1) return { ...record, id: keys[0] };
      const value = `${attribute} ${quote(record.id)}`;
      problems.push(
        keys.length === 0
          ? `${record.locate()}: no ${name} has the ${value}`
          : `${record.locate()}: several records of ${name} have the ${value}: ${listOf(keys, 5)}`,
      );
      return [];
    });
  };
}
