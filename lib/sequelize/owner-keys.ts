import { chunk } from 'lodash';
import type { Model, ModelStatic, UpdateOptions } from 'sequelize';
import { ContentError } from '../../models/errors';
import type { OwnerTable } from '../sql/tables/owner-table';
import { OWNERS_PER_STATEMENT } from '../sql/executor';
import { OwnerLoader } from '../values/read/owner-loader';
import type { Engine, StoreContext } from '../values/context/store-context';
import { selectKeys } from './mutations/cascades';
import { createHookExecutor } from './hook-access';
import { leadsElsewhere } from '../sequelize-compat/search-path';

type BulkUpdate = UpdateOptions & { attributes?: Record<string, unknown> };

async function refuseKeyChange(
  store: StoreContext,
  owners: OwnerTable,
  model: ModelStatic<Model>,
  options: BulkUpdate,
): Promise<void> {
  const { db } = store.engine;
  const key = options.attributes?.[model.primaryKeyAttribute];
  if (key === undefined || leadsElsewhere(db.sequelize, options)) return;
  const executor = createHookExecutor(db, options).primary();
  if (!(await executor.hasTables())) return;
  const keys = await selectKeys(executor, owners, {
    model,
    selection: options,
  });
  const moved = keys.filter(
    (id) => id !== owners.asStored(owners.key, String(key)),
  );
  for (const ids of chunk(moved, OWNERS_PER_STATEMENT)) {
    const held = (
      await new OwnerLoader(executor).loadMany(
        store,
        ids.map((id) => ({ id })),
        { parents: 'none' },
      )
    ).find(({ stored: slots }) => slots.size > 0);
    if (!held) continue;
    const message = `owner ${JSON.stringify(held.id)} has content, so its key can't change: create a record with the new key and that content, and destroy this one`;
    throw new ContentError('INVALID_OWNER', message, { model: store.name });
  }
}

/** Refuses to change an owner's key. Its content would stay with the old one, for the next record to inherit. */
export function guardKeys(engine: Engine): void {
  engine.db.sequelize.addHook(
    'beforeBulkUpdate',
    async function (this: ModelStatic<Model>, options: BulkUpdate) {
      for (const store of engine.attached.values())
        if (store.owners?.matchesModel(this))
          await refuseKeyChange(store, store.owners, this, options);
    },
  );
}
