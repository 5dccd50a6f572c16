// The private parts of Sequelize's model classes and of their associations.
import { Utils } from 'sequelize';
import type {
  Association,
  FindOptions,
  InitOptions,
  Model,
  ModelAttributes,
  ModelStatic,
} from 'sequelize';
import { getInstanceOptions } from './instance';

export type AnyModel = ModelStatic<Model>;

/** Calls `Model.init` without the application's `define` defaults and hooks, for which Sequelize has no switch. */
export function initWithoutDefaults(
  model: AnyModel,
  attributes: ModelAttributes,
  options: InitOptions,
): void {
  const global = getInstanceOptions(options.sequelize);
  const { define, omitNull, schema, hooks } = global;
  Object.assign(global, {
    define: {},
    omitNull: false,
    schema: undefined,
    hooks: { ...hooks, beforeDefine: [], afterDefine: [] },
  });
  try {
    model.init(attributes, options);
  } finally {
    Object.assign(global, { define, omitNull, schema, hooks });
  }
}

/** The options of a find as hooks see them, once Sequelize has resolved the includes. */
export interface ResolvedFind {
  model: AnyModel;
  association?: Association;
  as: string;
  separate?: boolean;
  required?: boolean;
  limit?: number;
  include?: ResolvedFind[];
  raw?: boolean;
  /** The attributes that are selected. */
  attributes: unknown[];
  /** The attributes that are copied to the records. */
  originalAttributes?: unknown[];
}

/** Merges a model's scope into the options of a find, as `findAll` would. Any `attributes` become a list. */
export function applyScope(model: AnyModel, given: FindOptions): FindOptions {
  const options = Utils.cloneDeep(given);
  const internals = model as unknown as Record<
    '_injectScope' | '_expandAttributes',
    (options: object) => void
  >;
  internals._injectScope(options);
  internals._expandAttributes(options);
  return options;
}

/** Gives the option with which a find names the table itself, as a DELETE or an UPDATE does, and not the model. */
export const aliasAsTable = (model: AnyModel): object => ({
  tableAs: model.tableName,
});

/** Whether a model, or its Sequelize instance, has a hook of this type. */
export function hasHook(model: AnyModel, type: string): boolean {
  const has = ({ hooks }: { hooks?: object }): boolean =>
    (hooks as Record<string, unknown[]>)?.[type]?.length > 0;
  return has(model.options) || has(getInstanceOptions(model.sequelize!));
}

/** Quotes the name of a model's table, with its schema as the dialect spells it. */
export function quoteTable(model: AnyModel): string {
  const { queryGenerator } = model.sequelize!.getQueryInterface();
  return (queryGenerator as { quoteTable(name: unknown): string }).quoteTable(
    model.getTableName(),
  );
}

/** Gives a model's table as the database's catalog lists it. Where a dialect has no schemas, the schema is a prefix of the name. */
export function getCatalogName(model: AnyModel): {
  schema?: string;
  name: string;
} {
  const table = model.getTableName();
  if (typeof table === 'string') return { name: table };
  const { schema, tableName, delimiter } = table;
  const { dialect } = model.sequelize as unknown as {
    dialect: { supports: { schemas: boolean } };
  };
  return dialect.supports.schemas
    ? { schema, name: tableName }
    : { name: `${schema}${delimiter || '.'}${tableName}` };
}

interface UniqueKey {
  unique?: boolean;
  fields: (string | { name?: string; attribute?: string })[];
}

interface ModelParts {
  /** Sequelize makes this object anew whenever the model's attributes change. */
  fieldRawAttributesMap: Record<string, { primaryKey?: boolean }>;
  uniqueKeys: Record<string, UniqueKey>;
  _indexes: UniqueKey[];
}

/** Lists the columns of a model's primary key, and those of each of its unique keys and indexes. */
export function getUniqueColumns(model: AnyModel): string[][] {
  const { fieldRawAttributesMap, uniqueKeys, _indexes } =
    model as unknown as ModelParts;
  const primary = Object.keys(fieldRawAttributesMap).filter(
    (column) => fieldRawAttributesMap[column].primaryKey,
  );
  const others = [
    ...Object.values(uniqueKeys),
    ..._indexes.filter(({ unique }) => unique),
  ].map(({ fields }) =>
    fields.map((field) =>
      typeof field === 'string' ? field : (field.name ?? field.attribute ?? ''),
    ),
  );
  return [primary, ...others];
}

/** A foreign key, as a model declares it. */
export interface ForeignKey {
  child: AnyModel;
  attribute: string;
  /** The name of the table that it refers to, without the schema. */
  parentTable: string;
  parentColumn: string;
  /** Whether the model says `onDelete: 'CASCADE'`. The database may say otherwise. */
  claimsCascade: boolean;
}

const foreignKeys = new WeakMap<object, ForeignKey[]>();

/** Lists the foreign keys that a model declares, through its associations or `references`. */
export function getForeignKeys(child: AnyModel): ForeignKey[] {
  const version = (child as unknown as ModelParts).fieldRawAttributesMap;
  let found = foreignKeys.get(version);
  if (found) return found;
  found = Object.entries(child.getAttributes()).flatMap(
    ([attribute, { references, onDelete }]) => {
      const { model, key: parentColumn = 'id' } =
        typeof references === 'object'
          ? references
          : { model: references, key: undefined };
      if (!model) return [];
      const parentTable =
        typeof model === 'string'
          ? model
          : (model as { tableName: string }).tableName;
      const claimsCascade = onDelete?.toUpperCase() === 'CASCADE';
      return { child, attribute, parentTable, parentColumn, claimsCascade };
    },
  );
  foreignKeys.set(version, found);
  return found;
}

/** Finds the `belongsTo` of a model whose foreign key is this attribute, and holds the primary key of its target. */
export const findBelongsTo = (
  model: AnyModel,
  attribute: string,
): Association | undefined =>
  Object.values(model.associations).find(
    (each) =>
      each.associationType === 'BelongsTo' &&
      each.foreignKey === attribute &&
      Reflect.get(each, 'targetKeyIsPrimary'),
  );

/** Makes a scope of a model that is always included by a statement of its own, and never by a join. */
export const scopeAsSeparate = (model: AnyModel): AnyModel =>
  model.scope({ separate: true } as never) as AnyModel;

/** The methods of a `hasMany` that its accessors, such as `getContents`, and a separate include call. */
export interface HasManyMethods {
  /** An include passes a list of records, and expects each one's rows under its key. */
  get(records: Model | Model[], options?: FindOptions): Promise<unknown>;
  set(): Promise<unknown>;
}

export const getHasManyMethods = (association: Association): HasManyMethods =>
  association as unknown as HasManyMethods;

/** Takes an association off its model, with its accessors, which a new one of the same name would not replace. */
export function removeAssociation(association: Association): void {
  const { source, as, accessors } = association as Association & {
    accessors: Record<string, string>;
  };
  Reflect.deleteProperty(source.associations, as);
  for (const accessor of Object.values(accessors))
    Reflect.deleteProperty(source.prototype, accessor);
}
