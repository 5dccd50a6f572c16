import type { Model } from 'sequelize';
import type { FindNestedOptions } from '../types/store';
import type { Access } from '../sql/database';
import type { TypeRange } from '../sql/read-rows';
import type { StoreFields } from '../values/field-cache';
import type { Condition } from './conditions';
import type { SortKey } from './sort';

/** A search, compiled against one version of the fields. */
export interface Search {
  condition: Condition;
  keys: SortKey[];
  range: TypeRange;
  ofStore: Pick<StoreFields, 'hasLongValues'>;
  /** The only owners to consider. */
  ids?: string[];
  /** What is left of the options for Sequelize. */
  options: Omit<FindNestedOptions, 'filter' | 'sort'>;
}

/** One owner that was found. */
export interface Hit {
  id: string;
  tenant: string;
  fieldsVersion: string | undefined;
  aggregate: string | null;
  record?: Model;
}

/** The two kinds of store find their owners in different places: a model's table, or our own rows. */
export interface Finder {
  find(search: Search, access: Access): Promise<Hit[]>;
  count(search: Search, access: Access): Promise<number>;
  /** The next ids in order; none at the end. */
  idsAfter(id: string | undefined, access: Access): Promise<string[]>;
}
