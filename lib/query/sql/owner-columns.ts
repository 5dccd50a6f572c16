// How a statement names an owner: as a row of its model's table, or by an id alone.
import { ContentError } from '../../../models/errors';
import { sql, type Sql } from '../../sql/fragment';
import type { OwnerTable } from '../../sql/tables/owner-table';
import type { StoreContext } from '../../values/context/store-context';
import type { OwnerColumns } from '../filter/conditions';

export const getModelColumns = (
  { engine }: StoreContext,
  owners: OwnerTable,
  alias: string,
): OwnerColumns => ({
  key: owners.column(alias),
  id: owners.idSql(alias),
  rowKey: engine.db.dialect.asKey(sql`_c.model_id`, owners.kind),
  column: (attribute) => owners.column(alias, attribute),
});

export const getIdColumns = (id: Sql): OwnerColumns => ({
  key: id,
  id,
  rowKey: sql`_c.model_id`,
  column(attribute) {
    throw new ContentError(
      'INVALID_FILTER',
      `a field depends on the owner's "${attribute}", and this store has no model: attach the model`,
    );
  },
});
