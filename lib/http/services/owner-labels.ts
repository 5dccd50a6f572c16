// What an owner is called in lists, pickers and pages.
import { checkAttribute } from '../request/settings';
import { getListOptions, type StoreCall } from '../request/store-call';

/** The attribute that names a store's owners, if the application has given one. */
export function getNameAttribute(call: StoreCall): string | undefined {
  const { nameAttribute } = getListOptions(call);
  if (nameAttribute !== undefined)
    checkAttribute(
      call.store.model,
      nameAttribute,
      `lists.${call.name}.nameAttribute`,
    );
  return nameAttribute;
}

/** The `nameAttribute` of each owner, by id, from one statement. */
export async function loadOwnerNames(
  call: StoreCall,
  ids: readonly string[],
): Promise<Map<string, string>> {
  const attribute = getNameAttribute(call);
  const { model } = call.store;
  if (attribute === undefined || !model || ids.length === 0) return new Map();
  const key = model.primaryKeyAttribute;
  const records = await model.unscoped().findAll({
    attributes: [key, attribute],
    where: { [key]: [...ids] },
  });
  return new Map(
    records.map((record) => [
      String(record.getDataValue(key)),
      String(record.get(attribute) ?? ''),
    ]),
  );
}

/** Whether the application gives a store's owners anything but their ids to be called by. */
export const hasLabels = (call: StoreCall): boolean =>
  Boolean(call.settings.pages && call.settings.pages.ownerLabel) ||
  getNameAttribute(call) !== undefined;

/** What each owner is called, by id: its `nameAttribute`, else its `ownerLabel`, else its id. */
export async function loadOwnerLabels(
  call: StoreCall,
  ids: readonly string[],
): Promise<Map<string, string>> {
  const { req, name: store, settings } = call;
  const names = await loadOwnerNames(call, ids);
  const pages = settings.pages || {};
  const labelled = ids.map(async (id): Promise<[string, string]> => [
    id,
    names.get(id) || (await pages.ownerLabel?.({ req, store, id })) || id,
  ]);
  return new Map(await Promise.all(labelled));
}

export const loadOwnerLabel = async (
  call: StoreCall,
  id: string,
): Promise<string> => (await loadOwnerLabels(call, [id])).get(id) ?? id;
