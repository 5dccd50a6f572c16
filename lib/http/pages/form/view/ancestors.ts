import type { OwnerName } from '../../../../types/bag';
import type { StoreCall } from '../../../request/store-call';
import { findStoreShowing } from '../../../services/other-stores';
import { humanize } from '../../text/labels';
import { loadFormTitle, getFormUrl } from '../links';
import type { FormField, FormModel } from '../form-model';

/** What an ancestor is called. It has a `url` if the caller can open its form. */
export interface AncestorLink {
  label: string;
  url?: string;
}

/**
 * Builds the link to an ancestor. Only a caller who may read it gets its name. Others learn just which store it is
 * in.
 */
async function buildAncestorLink(
  call: StoreCall,
  ancestor: OwnerName,
): Promise<AncestorLink> {
  const other = await findStoreShowing(call, ancestor);
  if (!other) return { label: humanize(ancestor.store) };
  const id = other.bag ? undefined : ancestor.id;
  return { label: await loadFormTitle(other, id), url: getFormUrl(other, id) };
}

/** Loads the ancestor that each field of a form inherits from. */
export async function loadAncestors(
  call: StoreCall,
  form: FormModel,
): Promise<Map<FormField, AncestorLink>> {
  // No store appears twice among an owner's ancestors, so its name identifies one.
  const byStore = new Map<string, AncestorLink>();
  const links = new Map<FormField, AncestorLink>();
  for (const field of form.fields.values()) {
    const { inherited } = field;
    if (!inherited) continue;
    const link =
      byStore.get(inherited.store) ??
      (await buildAncestorLink(call, inherited));
    byStore.set(inherited.store, link);
    links.set(field, link);
  }
  return links;
}
