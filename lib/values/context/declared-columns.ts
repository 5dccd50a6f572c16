import type { Model, ModelStatic } from 'sequelize';
import type { Fields } from '../../fields/definition';
import { getColumn, getTypeName } from '../../sql/tables/owner-table';
import type { StoreContext } from './store-context';

const listWhenNames = (fields: Fields | undefined): string[] =>
  Object.values(fields ?? {}).flatMap((field) =>
    field && typeof field === 'object'
      ? [...Object.keys(field.when ?? {}), ...listWhenNames(field.children)]
      : [],
  );

const known = new WeakMap<Fields, string[]>();

/** The paths and attributes that reads depend on: those in a `when` that the code declares, and those that link a chain of stores. */
const listDeclaredNames = ({
  declared,
  parent,
  childStores: heirs,
  owners,
}: StoreContext): string[] => [
  ...declared.flatMap(
    (fields) =>
      known.get(fields) ??
      known.set(fields, listWhenNames(fields)).get(fields)!,
  ),
  ...(parent?.key ? [parent.key] : []),
  ...(heirs.length > 0 && owners?.deletedAt ? [owners.deletedAt] : []),
];

/** Those that are attributes of the owner. */
export const listDeclaredColumns = (store: StoreContext): string[] =>
  store.owners?.filterAttributes(listDeclaredNames(store)) ?? [];

/** Whether a `when` may name an attribute, which it must be able to compare exactly. */
export function canBeControlling(
  model: ModelStatic<Model>,
  attribute: string,
): boolean {
  const type = getTypeName(model, attribute);
  return (
    ['BOOLEAN', 'ENUM'].includes(type) ||
    (type !== 'CHAR' && getColumn(model, attribute).kind !== undefined)
  );
}
