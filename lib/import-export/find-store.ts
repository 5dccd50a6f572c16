// These functions find the store that the options name, and refuse names that are probably mistyped.

import { getEngine } from '../api/create-contents';
import type { CallOptions } from '../types/bag';
import type { Contents } from '../types/contents';
import type { ContentStore } from '../types/store';
import { refuseWith } from './check-options';
import { createOptionError, formatOption, quote } from './messages';
import { findLoosely } from './survey/names';
import type { ExportOptions } from './options';

export function findStore(
  contents: Contents,
  options: Pick<ExportOptions, 'model' | 'settings' | 'tenant'>,
): ContentStore {
  const { model, settings, tenant } = options;
  if (settings !== undefined) {
    const owners = ['model', 'tenant', 'id', 'match', 'group', 'json'] as const;
    refuseWith('`settings`', options, ...owners);
    return contents.settings(settings).store;
  }
  if (!model)
    throw createOptionError(
      'Name the store with `model`, or a settings bag with `settings`',
    );
  const store: ContentStore = contents.attach(model);
  return tenant == null ? store : store.tenant(tenant);
}

/** Refuses a new store whose name differs from that of another only in letter case. */
export async function checkStoreName(
  contents: Contents,
  { name, model }: ContentStore,
  call: CallOptions,
): Promise<void> {
  if (model) return;
  const types = await contents.ContentType.findAll({
    attributes: ['model'],
    group: ['model'],
    ...call,
  });
  const attached = [...getEngine(contents).attached.values()];
  const names = [
    ...types.map((type) => type.model),
    ...attached.flatMap((store) => (store.owners ? store.name : [])),
  ];
  const twin = names.find((each) => each.toLowerCase() === name.toLowerCase());
  if (twin !== undefined && !names.includes(name))
    throw createOptionError(
      `There is no store ${quote(name)}, but there is ${quote(twin)}. Use that name, or pass \`force\` to make a second store`,
    );
}

/** Refuses an `id` column that is named after an attribute of the model other than its primary key. */
export function checkIdColumn(store: ContentStore, column: string): void {
  const attributes = Object.keys(store.model?.getAttributes() ?? {});
  const attribute = attributes[findLoosely(attributes, column)];
  if (attribute !== undefined && attribute !== store.model?.primaryKeyAttribute)
    throw createOptionError(
      `\`id\` takes the primary keys of ${store.name}, but ${quote(column)} is another of its columns. Pass ${formatOption('match', attribute)} to find the records by it`,
    );
}
