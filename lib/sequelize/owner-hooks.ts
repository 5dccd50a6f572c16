import chunk from 'lodash/chunk';
import {
  literal,
  type DestroyOptions,
  type FindOptions,
  type Model,
  type UpdateOptions,
} from 'sequelize';
import { ContentError } from '../../models/errors';
import type { CallOptions } from '../types/bag';
import { columnOf, type OwnerTable } from '../sql/owner-table';
import { accessFor, transact } from '../sql/transactions';
import {
  deleteOwners,
  lockOwners,
  OWNERS_PER_STATEMENT,
  restoreRevisions,
} from '../sql/value-rows';
import { readSnapshots } from '../values/read';
import { keyText, type StoreContext } from '../values/store-context';
import { writePending } from './unsaved';

/**
 * Removes the content of those owners whose record is gone. A writer that comes later finds no
 * record, and one that came earlier holds the lock until it has committed.
 */
export async function removeOrphans(
  store: StoreContext,
  owners: OwnerTable,
  ids: readonly string[],
  options: CallOptions,
): Promise<void> {
  const { engine, name } = store;
  if (ids.length === 0) return;
  await transact(engine.db, options, async (session) => {
    for (const some of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
      await lockOwners(engine.db, name, some, session);
      const alive = await owners.tenantsOf(some, session);
      const gone = some.filter((id) => !alive.has(id));
      if (gone.length > 0) await deleteOwners(engine.db, name, gone, session);
      await restoreRevisions(
        engine.db,
        name,
        some.filter((id) => alive.has(id)),
        session,
        true,
      );
    }
    await engine.clearAfter(session, name, ids);
  });
}

/** The ids of the records that a bulk call is about to touch. */
async function matchingIds(
  { engine: { db } }: StoreContext,
  owners: OwnerTable,
  options: DestroyOptions & Pick<FindOptions, 'replacements' | 'bind'>,
): Promise<string[]> {
  const { model } = owners;
  const { where, truncate, replacements, bind } = options;
  const find = {
    attributes: [
      [literal(owners.idSql(db.dialect.quote(model.tableName))), 'id'] as const,
    ],
    // DELETE and UPDATE have no alias, so their conditions name the table itself.
    tableAs: model.tableName,
    where: truncate ? undefined : where,
    replacements,
    bind,
    raw: true,
    paranoid: false,
    hooks: false,
    ...(await db.findOptions({ ...accessFor(db, options), primary: true })),
  };
  const rows: unknown[] = await model.unscoped().findAll(find);
  return (rows as { id: string }[]).flatMap(({ id }) => keyText(id) ?? []);
}

/** Content stays with the old key, where the next record to have that key would inherit it. */
async function refuseKeyChange(
  store: StoreContext,
  owners: OwnerTable,
  options: UpdateOptions & { attributes?: Record<string, unknown> },
): Promise<void> {
  const key = options.attributes?.[owners.key];
  if (key === undefined) return;
  const access = { ...accessFor(store.engine.db, options), primary: true };
  const moved = (await matchingIds(store, owners, options)).filter(
    (id) => id !== owners.asStored(owners.key, String(key)),
  );
  for (const ids of chunk(moved, OWNERS_PER_STATEMENT)) {
    const held = (await readSnapshots(store, ids, access)).find(
      ({ slots }) => slots.size > 0,
    );
    if (!held) continue;
    const message = `owner ${JSON.stringify(held.id)} has content, so its key can't change: create a record with the new key and that content, and destroy this one`;
    throw new ContentError('INVALID_OWNER', message, { model: store.name });
  }
}

/** Keeps the content in step with its owners' records. */
export function followOwners(store: StoreContext, owners: OwnerTable): void {
  const { engine, name } = store;
  const { model, key, tenantKey } = owners;
  const isSoft = ({ force }: { force?: boolean }): boolean =>
    Boolean(model.options.paranoid && model.options.timestamps && !force);
  function idsOf(record: Model): string[] {
    const id = keyText(record.getDataValue(key));
    return id === undefined ? [] : [owners.asStored(key, id)];
  }
  const doomed = new WeakMap<object, string[]>();

  model.addHook(
    'afterDestroy',
    async (record: Model, options: DestroyOptions) => {
      if (!isSoft(options) && !doomed.has(options))
        await removeOrphans(store, owners, idsOf(record), options);
    },
  );
  model.addHook('beforeBulkDestroy', async (options: DestroyOptions) => {
    if (!isSoft(options))
      doomed.set(options, await matchingIds(store, owners, options));
  });
  model.addHook('afterBulkDestroy', (options: DestroyOptions) =>
    removeOrphans(store, owners, doomed.get(options) ?? [], options),
  );
  model.addHook('beforeBulkUpdate', (options: UpdateOptions) =>
    refuseKeyChange(store, owners, options),
  );

  model.addHook('afterCreate', (record: Model, options: CallOptions) =>
    writePending(store, record, options),
  );
  model.addHook(
    'afterBulkCreate',
    async (records: Model[], options: CallOptions) => {
      for (const record of records) await writePending(store, record, options);
    },
  );

  if (!tenantKey || !engine.cache) return;
  // A cached entry remembers its owner's tenant.
  const clear = async (
    { fields = [], transaction }: CallOptions & { fields?: string[] },
    ids?: string[],
  ): Promise<void> => {
    if (
      !fields.includes(tenantKey) &&
      !fields.includes(columnOf(model, tenantKey).field)
    )
      return;
    await transact(engine.db, { transaction }, (session) =>
      engine.clearAfter(session, name, ids),
    );
  };
  model.addHook('afterUpdate', (record: Model, options: CallOptions) =>
    clear(options, idsOf(record)),
  );
  model.addHook('afterBulkUpdate', (options: CallOptions) => clear(options));
  model.addHook('afterUpsert', (_result: unknown, options: CallOptions) =>
    clear(options),
  );
}
