// An import never guesses which owner a record belongs to. This module refuses the cases in which it would have to.
import { col, fn, Op, type Transaction } from 'sequelize';
import type { Contents } from '../types/contents';
import type { ContentStore } from '../types/store';
import { findLoosely } from './csv/headers';
import { badOption, option, quote } from './source';

/** Refuses a new store whose name differs from that of another only in letter case. */
export async function checkStoreName(
  contents: Contents,
  { name, model }: ContentStore,
  transaction: Transaction,
): Promise<void> {
  if (model) return;
  const types = await contents.ContentType.findAll({
    attributes: ['model'],
    group: ['model'],
    transaction,
  });
  const attached = Object.values(contents.sequelize.models).filter(
    ({ associations }) => associations.contents?.foreignKey === 'model_id',
  );
  const names = [
    ...types.map((type) => type.model),
    ...attached.map((each) => each.name),
  ];
  const twin = names.find(
    (other) => other.toLowerCase() === name.toLowerCase(),
  );
  if (twin !== undefined && !names.includes(name))
    throw badOption(
      `There is no store ${quote(name)}, but there is ${quote(twin)}. Use that name, or pass \`force\` to make a second store`,
    );
}

/** Refuses to take a column for primary keys when the model has another attribute of that name. */
export function checkIdColumn(
  { name, model }: ContentStore,
  column: string,
): void {
  if (!model) return;
  const attributes = Object.keys(model.getAttributes());
  const attribute = attributes[findLoosely(attributes, column)];
  if (attribute !== undefined && attribute !== model.primaryKeyAttribute)
    throw badOption(
      `\`id\` takes the primary keys of ${name}, but ${quote(column)} is another of its columns. Pass ${option('match', attribute)} to find the records by it`,
    );
}

/** The lengths of a store's ids that begin with a zero. */
export async function paddedIdLengths(
  { Content }: Contents,
  { name }: ContentStore,
  transaction: Transaction,
): Promise<number[]> {
  const length = fn('LENGTH', col('model_id'));
  const rows = await Content.findAll({
    attributes: [[length, 'length']],
    where: { model_id: { [Op.like]: '0%' } },
    include: { association: 'type', attributes: [], where: { model: name } },
    group: [length],
    raw: true,
    transaction,
  });
  return rows.map((row) => Number(Reflect.get(row, 'length')));
}
