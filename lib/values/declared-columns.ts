import type { Fields } from '../fields/definition';
import type { StoreContext } from './store-context';

const namesIn = (fields: Fields | undefined): string[] =>
  Object.values(fields ?? {}).flatMap((field) =>
    field && typeof field === 'object'
      ? [...Object.keys(field.when ?? {}), ...namesIn(field.children)]
      : [],
  );

const known = new WeakMap<Fields, string[]>();

/** The paths and attributes that a `when` names in the fields given to `attach`. */
export const declaredNames = ({ declared }: StoreContext): string[] =>
  declared.flatMap(
    (fields) =>
      known.get(fields) ?? known.set(fields, namesIn(fields)).get(fields)!,
  );

/** Those that are attributes of the owner. */
export const declaredColumns = (store: StoreContext): string[] =>
  store.owners?.attributesAmong(declaredNames(store)) ?? [];
