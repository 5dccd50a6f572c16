// What a call's `include` does to the rows of a statement.
import { castArray, isPlainObject } from 'lodash';
import type {
  Association,
  FindOptions,
  Includeable,
  IncludeOptions,
  Model,
  ModelStatic,
} from 'sequelize';

/** One included association that may join several rows to an owner. */
interface ManyInclude {
  options: IncludeOptions;
  /** Whether it is inside another include. */
  isNested: boolean;
  association?: Association;
}

function toIncludeOptions(given: Includeable): IncludeOptions {
  if (isPlainObject(given)) return given as IncludeOptions;
  return (
    typeof given === 'function' ? { model: given } : { association: given }
  ) as IncludeOptions;
}

function findAssociation(
  model: ModelStatic<Model>,
  options: IncludeOptions,
): Association | undefined {
  const { association: named = options.as } = options;
  if (typeof named === 'object') return named;
  return Object.values(model.associations).find(({ as, target }) =>
    named ? as === named : target.name === options.model?.name,
  );
}

function listManyIncludes(
  model: ModelStatic<Model>,
  include: FindOptions['include'],
  isNested = false,
): ManyInclude[] {
  return castArray(include ?? []).flatMap((given) => {
    const options = toIncludeOptions(given);
    if ('all' in options) return { options, isNested };
    const association = findAssociation(model, options);
    // Sequelize refuses an include with no association, and loads one with a limit separately.
    if (!association || (options.separate ?? options.limit)) return [];
    const nested = listManyIncludes(association.target, options.include, true);
    return association.isMultiAssociation
      ? [{ options, isNested, association }, ...nested]
      : nested;
  });
}

/** Lists the includes whose columns a `where` names, as `$orders.total$` does. */
function listNamedIncludes(where: unknown): string[] {
  if (!Array.isArray(where) && !isPlainObject(where)) return [];
  return Reflect.ownKeys(where as object).flatMap((key) => [
    ...(/^\$(.+)\.[^.]+\$$/.exec(String(key))?.slice(1) ?? []),
    ...listNamedIncludes(Reflect.get(where as object, key)),
  ]);
}

const isRequired = ({ required, where }: IncludeOptions): boolean =>
  required ?? Boolean(where);

/** Lists the paths of the required includes that join one row. Sequelize puts those inside its subquery. */
function listRequiredSingles(
  model: ModelStatic<Model>,
  include: FindOptions['include'],
): string[] {
  return castArray(include ?? [])
    .map(toIncludeOptions)
    .filter(isRequired)
    .flatMap((options) => {
      const association = findAssociation(model, options);
      if (!association?.isSingleAssociation) return [];
      const { as, target } = association;
      return [
        as,
        ...listRequiredSingles(target, options.include).map(
          (path) => `${as}.${path}`,
        ),
      ];
    });
}

/** Whether Sequelize's subquery would name a table that is joined only outside it, and so fail. */
function breaksSubquery(
  model: ModelStatic<Model>,
  { include, where }: FindOptions,
  many: ManyInclude[],
): boolean {
  const inside = listRequiredSingles(model, include);
  return (
    listNamedIncludes(where).some((path) => !inside.includes(path)) ||
    many.some(
      ({ options, association }) =>
        association &&
        isRequired(options) &&
        listRequiredSingles(association.target, options.include).length > 0,
    )
  );
}

/**
 * Whether Sequelize would apply `limit` and `offset` to joined rows. It counts owners only in a subquery, which by
 * default it makes for a find that has a limit and an include that is `duplicating`. A subquery that would fail
 * counts as none.
 */
export function pagesByRows(
  model: ModelStatic<Model>,
  { include, limit, offset, subQuery, where }: FindOptions,
): boolean {
  if (limit === undefined && !offset) return false;
  const many = listManyIncludes(model, include);
  return (
    many.some(
      ({ options }) =>
        !(subQuery ?? (limit !== undefined && options.duplicating !== false)),
    ) ||
    (many.length > 0 && breaksSubquery(model, { include, where }, many))
  );
}

/** Whether a join outside Sequelize's subquery may need the key of a model that is included inside it. */
export const needsIncludedColumns = (
  model: ModelStatic<Model>,
  include: FindOptions['include'],
): boolean => listManyIncludes(model, include).some(({ isNested }) => isNested);
