import type { DestroyOptions, Sequelize } from 'sequelize';
import type { CallOptions } from '../types/bag';
import { leadsElsewhere } from '../sequelize-compat/search-path';

interface WholeTruncate {
  truncatesEveryModel?: true;
}

/** Whether a model's `truncate` is one step of `sequelize.truncate()`. */
export const isWholeTruncate = (options: object): boolean =>
  (options as WholeTruncate).truncatesEveryModel === true;

/**
 * `sequelize.truncate()` empties each model by itself, in any order or all at once, which our tables can't take.
 * So our models and hooks let those calls pass, and `reset` runs once at the end.
 */
export function followTruncate(
  sequelize: Sequelize,
  reset: (options: CallOptions) => Promise<void>,
): void {
  const truncate = sequelize.truncate.bind(sequelize);
  sequelize.truncate = async (options: DestroyOptions = {}) => {
    const result = await truncate({
      ...options,
      truncatesEveryModel: true,
    } as DestroyOptions);
    const { transaction, logging, benchmark, searchPath } =
      options as DestroyOptions & { searchPath?: string };
    if (!leadsElsewhere(sequelize, { searchPath }))
      await reset({ transaction, logging, benchmark });
    return result;
  };
}
