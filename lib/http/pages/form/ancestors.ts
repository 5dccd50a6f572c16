import type { OwnerName } from '../../../index';
import { middlewareOf, openStore, urlOf } from '../../call';
import type { Call } from '../../call';
import { ownerLabels } from '../../labels';
import { problemOf } from '../../problems';
import { storeLink } from '../render';
import { humanize } from '../wording';
import type { FormField, FormModel } from './model';

/** What an ancestor is called. It has a `url` if the caller can open its form. */
export interface AncestorLink {
  label: string;
  url?: string;
}

/** An ancestor is named only to a caller who may read it. Others learn which store it is in, and no more. */
async function linkTo(
  call: Call,
  { store, id }: OwnerName,
): Promise<AncestorLink> {
  const { settings } = call;
  const passed = middlewareOf(settings, call.name);
  for (const name of Object.keys(settings.stores)) {
    if (!middlewareOf(settings, name).every((each) => passed.includes(each)))
      continue;
    const other = await openStore(call, name).catch((error: unknown) => {
      // The application may refuse a store by throwing.
      if (!problemOf(error)) throw error;
    });
    if (other?.store.name !== store || (other.bag && other.bag.id !== id))
      continue;
    if (!(await other.may('read', other.bag ? undefined : id).allows()))
      continue;
    if (other.bag) return storeLink(other);
    const label = (await ownerLabels(other, [id])).get(id) ?? id;
    return {
      label: label === id ? `${storeLink(other).label}: ${id}` : label,
      url: urlOf(other, '_ui', name, id),
    };
  }
  return { label: humanize(store) };
}

/** Where each field of a form inherits from. */
export async function loadAncestors(
  call: Call,
  form: FormModel,
): Promise<Map<FormField, AncestorLink>> {
  // A chain has no store twice.
  const byStore = new Map<string, AncestorLink>();
  const links = new Map<FormField, AncestorLink>();
  for (const field of form.fields.values()) {
    const { inherited } = field;
    if (!inherited) continue;
    const link =
      byStore.get(inherited.store) ?? (await linkTo(call, inherited));
    byStore.set(inherited.store, link);
    links.set(field, link);
  }
  return links;
}
