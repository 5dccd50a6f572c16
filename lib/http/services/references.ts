// The records that a reference may point to, as far as one request may see them. The picker, the list and `expand`
// all get them here. The store keeps to the model's default scope and to the tenant. The application allows records in
// two ways, and where it uses both, both must hold: by an entry in `references`, and by serving the referenced model as
// a store, whose rules on listing and reading then apply. With neither, no record is shown.
import { chunk } from 'lodash';
import type { WhereOptions } from 'sequelize';
import { crossesTenants } from '../../api/tenant-columns';
import { own } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import type { Referable, ReferableOptions } from '../../types/store';
import { toKeyText } from '../../values/context/store-context';
import type { ReferenceOptions } from '../request/options';
import { getReferenceOptions } from '../request/settings';
import { buildUrl, type StoreCall } from '../request/store-call';
import { findStoreServing } from './other-stores';
import { getNameAttribute, loadOwnerLabels } from './owner-labels';

/** A record as a picker shows it. */
export interface Choice {
  id: string;
  label: string;
}

const BATCH = 500;
// Names that only `ownerLabel` knows can't be searched in SQL, and each may cost the application a query.
const MAX_LABELLED = 1000;

/** Builds the URL at which the pages' scripts search the records of a field. */
export function buildReferencesUrl(
  call: StoreCall,
  path: string,
  owner?: string,
): string {
  const query = new URLSearchParams(owner === undefined ? {} : { owner });
  return `${buildUrl(call, '_ui', '_references', call.name, path)}?${query}`;
}

/**
 * Whether a field that this request defines may refer to a model. A tenant's field may not refer to one in which other
 * tenants have records too, unless the application chooses the records of each request with a `where`.
 */
export const mayOfferReference = (call: StoreCall, model: string): boolean =>
  own(call.settings.references, model)?.where !== undefined ||
  !crossesTenants(call.store, model);

/** The records that one field may refer to. */
export class ReferencedRecords {
  constructor(
    private readonly call: StoreCall,
    private readonly path: string,
    private readonly scope: { owners?: string[]; where?: WhereOptions },
    readonly options: ReferenceOptions | undefined,
    /** The referenced model's own store, where the router serves it. */
    readonly served: StoreCall | undefined,
  ) {}

  get #nameAttribute(): string | undefined {
    return (
      this.options?.nameAttribute ??
      (this.served && getNameAttribute(this.served))
    );
  }

  #find(options: ReferableOptions): Promise<Referable[]> {
    return this.call.store.referable(this.path, { ...this.scope, ...options });
  }

  async #readable(
    found: Referable[],
    options?: { useMaster: boolean },
  ): Promise<Referable[]> {
    const { served } = this;
    if (!served || found.length === 0) return found;
    // The served store may be narrower than the model.
    const ids = found.map(({ id }) => id);
    const inStore = new Set(await served.store.findIds({ ...options, ids }));
    const readable = [];
    for (const each of found)
      if (inStore.has(each.id) && (await served.may('read', each.id).allows()))
        readable.push(each);
    return readable;
  }

  async #labelled(found: Referable[]): Promise<(Referable & Choice)[]> {
    const { options, served } = this;
    const ids = found.map(({ id }) => id);
    const labels = !options && served && (await loadOwnerLabels(served, ids));
    return found.map(({ id, record }) => ({
      id,
      record,
      label:
        (labels
          ? labels.get(id)
          : String(own(record, options!.nameAttribute) ?? '')) || id,
    }));
  }

  /** Loads those of the records that the caller may see. */
  async visible(
    ids: Iterable<string>,
    options?: { useMaster: boolean },
  ): Promise<Referable[]> {
    const keys = [...new Set(ids)].filter((id) => toKeyText(id) !== undefined);
    const records: Referable[] = [];
    for (const some of chunk(keys, BATCH)) {
      const found = await this.#find({ ...options, ids: some });
      records.push(...(await this.#readable(found, options)));
    }
    return records;
  }

  /** Loads those of the records that the caller may see, with their names, by id. */
  async byId(ids: Iterable<string>): Promise<Map<string, Referable & Choice>> {
    const records = new Map<string, Referable & Choice>();
    for (const some of chunk(await this.visible(ids), BATCH))
      for (const each of await this.#labelled(some)) records.set(each.id, each);
    return records;
  }

  /** The names of those of the records that the caller may see, by id. */
  async labels(ids: Iterable<string>): Promise<Map<string, string>> {
    const records = [...(await this.byId(ids)).values()];
    return new Map(records.map(({ id, label }) => [id, label]));
  }

  /** The first records whose names have each word of a text, and whether there may be more. */
  async search(
    text: string,
    limit = 20,
  ): Promise<{ items: Choice[]; more: boolean }> {
    const items: Choice[] = [];
    if (this.served && !(await this.served.may('list').allows()))
      return { items, more: false };
    const name = this.#nameAttribute;
    const inSql: ReferableOptions =
      name === undefined
        ? {}
        : { search: text, searchIn: [name], sort: [[name, 'ASC']] };
    const words = name === undefined ? text.toLowerCase().split(/\s+/) : [];
    const isWanted = ({ label }: Choice): boolean =>
      words.every((word) => label.toLowerCase().includes(word));
    let labelled = 0;
    for (let offset = 0, size = limit + 1; ; offset += size, size = BATCH) {
      const found = await this.#find({ ...inSql, offset, limit: size });
      const choices = await this.#labelled(await this.#readable(found));
      for (const { id, label } of choices.filter(isWanted))
        items.push({ id, label });
      labelled += choices.length;
      const isCut = found.length === size && labelled >= MAX_LABELLED;
      if (items.length > limit || isCut || found.length < size)
        return {
          items: items.slice(0, limit),
          more: items.length > limit || isCut,
        };
    }
  }
}

/**
 * The records that a field of these owners may refer to; `undefined` when the application shows this request none of
 * that model. The caller has checked the access to the field itself.
 */
export async function openReferencedRecords(
  call: StoreCall,
  { path, options: { references: model } }: Pick<FieldNode, 'path' | 'options'>,
  owners: string[],
): Promise<ReferencedRecords | undefined> {
  if (model === undefined) return undefined;
  const options = getReferenceOptions(call, model);
  const served = await findStoreServing(call, model);
  if (!options && !served) return undefined;
  const where = options?.where ? await options.where(call.req) : {};
  if (typeof where !== 'object' || where === null) return undefined;
  const ids = call.bag?.id === undefined ? owners : [call.bag.id];
  const scope = { where, ...(ids.length > 0 && { owners: ids }) };
  return new ReferencedRecords(call, path, scope, options, served);
}

/** Finds the keys whose records the caller may not see. An application with no rules for the model hides none. */
export async function findHiddenKeys(
  call: StoreCall,
  field: FieldNode,
  owner: string | undefined,
  keys: string[],
): Promise<Set<string>> {
  const model = field.options.references!;
  const hasRules =
    getReferenceOptions(call, model) ?? (await findStoreServing(call, model));
  const hidden = new Set(hasRules ? keys : []);
  if (hidden.size === 0) return hidden;
  const records = await openReferencedRecords(
    call,
    field,
    owner === undefined ? [] : [owner],
  );
  // A replica may not have a record that has just been made.
  for (const { id } of (await records?.visible(keys, { useMaster: true })) ??
    [])
    hidden.delete(id);
  return hidden;
}
