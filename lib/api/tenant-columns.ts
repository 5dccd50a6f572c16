// A reference is kept within a tenant only if the referenced model is attached with a `tenantKey`. This file recognises
// the models that have tenants without one, so that the router doesn't let a tenant's field refer to them.
import type { Model, ModelStatic } from 'sequelize';
import type { ContentStore } from '../types/store';
import { Store } from './store';

const normalize = (name: string): string =>
  name.toLowerCase().replace(/_/g, '');

const getTableName = (table: unknown): string =>
  String(Object(table).tableName ?? table);

/** Lists what an attribute is known by: its name, its column, and the table that it is a foreign key to. */
function listTraits(model: ModelStatic<Model>, attribute: string): string[] {
  const { field = attribute, references } = model.getAttributes()[attribute];
  const table = typeof references === 'object' ? references.model : references;
  return [
    `name ${normalize(attribute)}`,
    `name ${normalize(field)}`,
    ...(table ? [`table ${getTableName(table)}`] : []),
  ];
}

/**
 * Whether a reference from a tenant's store to a model could lead to another tenant's record. That is so when the model
 * has no `tenantKey`, but is the tenants' own table, or has a column like the `tenantKey` of some attached model.
 */
export function crossesTenants(store: ContentStore, name: string): boolean {
  const context = Store.getContext(store);
  const { models } = store.sequelize;
  if (context?.tenant === undefined || !Object.hasOwn(models, name))
    return false;
  const model = models[name];
  const tables = [...context.engine.attached.values()].flatMap(
    ({ owners }) => owners ?? [],
  );
  if (tables.find((table) => table.model === model)?.tenantKey) return false;
  const tenantTraits = new Set([
    'name tenant',
    'name tenantid',
    ...tables.flatMap(({ model: each, key, tenantKey = key }) =>
      tenantKey === key ? [] : listTraits(each, tenantKey),
    ),
  ]);
  return [
    `table ${getTableName(model.getTableName())}`,
    ...Object.keys(model.getAttributes()).flatMap((attribute) =>
      listTraits(model, attribute),
    ),
  ].some((trait) => tenantTraits.has(trait));
}
