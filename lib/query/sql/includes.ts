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
      ? [{ options, isNested }, ...nested]
      : nested;
  });
}

/**
 * Whether Sequelize would apply `limit` and `offset` to joined rows. It counts owners only in a subquery, which by
 * default it makes for a find that has a limit and an include that is `duplicating`.
 */
export function pagesByRows(
  model: ModelStatic<Model>,
  { include, limit, offset, subQuery }: FindOptions,
): boolean {
  if (limit === undefined && !offset) return false;
  return listManyIncludes(model, include).some(
    ({ options }) =>
      !(subQuery ?? (limit !== undefined && options.duplicating !== false)),
  );
}

/** Whether a join outside Sequelize's subquery may need the key of a model that is included inside it. */
export const needsIncludedColumns = (
  model: ModelStatic<Model>,
  include: FindOptions['include'],
): boolean => listManyIncludes(model, include).some(({ isNested }) => isNested);
