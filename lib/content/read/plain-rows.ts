// `toNested` also takes plain JSON, whose rows carry their own types. This file builds a tree and a state from those.
import { Model } from 'sequelize';
import { ContentError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import { isPlainObject } from '../../fields/json';
import { Tree } from '../../fields/tree';
import type { StoredRow } from '../stored-values';
import { createState, type OwnerState } from '../owner-state';

type Plain = Record<string, unknown>;

const toPlain = (value: unknown): Plain | undefined =>
  value instanceof Model
    ? value.dataValues
    : isPlainObject(value)
      ? value
      : undefined;

/**
 * Fills in a type's row from plain JSON. Laravel's tables may call the model column `type`, and have no tenant,
 * position or options.
 */
function toTypeRow(type: Plain): TypeRow {
  return {
    id: Number(type.id),
    model: String(type.model ?? type.type ?? ''),
    tenant: String(type.tenant ?? ''),
    name: String(type.name),
    display_name: null,
    format: type.format as TypeRow['format'],
    related_to: type.related_to == null ? null : Number(type.related_to),
    position: Number(type.position ?? 0),
    options: (type.options ?? null) as TypeRow['options'],
  };
}

const createNotLoadedError = (message: string): ContentError =>
  new ContentError('NOT_LOADED', message);

function collectTypes(rows: Plain[], given: readonly object[]): TypeRow[] {
  const types = new Map<number, TypeRow>();
  const add = (value: unknown): void => {
    const type = toPlain(value);
    if (!type) return;
    types.set(Number(type.id), toTypeRow(type));
    add(type.parent);
  };
  given.forEach(add);
  for (const row of rows) add(row.type);

  const used = rows.map((row) => {
    const id = Number(row.content_type_id ?? toPlain(row.type)?.id);
    const type = types.get(id);
    if (!type)
      throw createNotLoadedError(
        `a row has no type: load or reload its owner with includeContents(), or pass type ${id} in types`,
      );
    for (let parent = type, depth = 0; parent.related_to !== null; depth++) {
      const next = types.get(parent.related_to);
      if (!next || depth > types.size)
        throw createNotLoadedError(
          `the parent of "${parent.name}" is missing: pass type ${parent.related_to} in toNested(model, { types })`,
        );
      parent = next;
    }
    return type;
  });
  // The given types may be those of many models and tenants; the rows say which are the owner's.
  const models = new Set(
    (used.length > 0 ? used : [...types.values()]).map(({ model }) => model),
  );
  if (used.length > 0 && models.size > 1)
    throw createNotLoadedError(
      `the rows belong to several models (${[...models].join(', ')}): load only the owner's`,
    );
  const tenants = new Set(['', ...used.map(({ tenant }) => tenant)]);
  return models.size > 1
    ? []
    : [...types.values()].filter(
        ({ model, tenant }) => models.has(model) && tenants.has(tenant),
      );
}

/** Creates the state of rows that carry their own types, as JSON from an eager load does. */
export function createStateFromPlainRows(
  contents: unknown[],
  given: readonly object[] = [],
): OwnerState {
  const rows = contents.map((row) => toPlain(row) ?? {});
  const types = collectTypes(rows, given);
  const stored = rows
    // The JSON of a secret's row has no value, so that row is passed over.
    .filter(({ value }) => value !== undefined)
    .map((row, index): StoredRow => ({
      id: row.id as StoredRow['id'],
      content_type_id: Number(row.content_type_id ?? toPlain(row.type)?.id),
      position: Number(row.position ?? row.id ?? index),
      value: row.value === null ? null : String(row.value),
    }));
  const id = rows[0]?.model_id ?? rows[0]?.owner_id;
  return createState(
    new Tree(types[0]?.model ?? '', types),
    stored,
    id === undefined ? undefined : String(id),
    '',
  );
}
