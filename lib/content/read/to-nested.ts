import { Model, type ModelStatic } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { checkCall } from '../../options/calls';
import { shareAcrossCopies } from '../../sequelize-compat';
import type { Nested } from '../../types/store';
import type { Untyped } from '../../fields/inferred-types';
import { isPlainObject, own } from '../../fields/json';
import type { Tree } from '../../fields/tree';
import {
  resolveOwner,
  withListDefaults,
  type ResolvedOwner,
  type ResolveOptions,
} from './resolve';
import { renderIncluded, renderRecord, pairIncluded } from './record-json';
import { createStateFromPlainRows } from './plain-rows';
import { createState, type OwnerState } from '../owner-state';

/** Options of `toNested`. */
export interface NestedOptions {
  /** For a plain object: the parent types, which its rows don't carry. */
  types?: readonly object[];
  /** Include hidden and encrypted values. */
  reveal?: boolean;
  /** Leave out a damaged value, instead of throwing. The default is `true` for owners in an array. */
  skipDamaged?: boolean;
  /** For a plain object: the key to put the content under. An instance has the `contentKey` of its store. */
  contentKey?: string;
}

/** What an eager load knew about an owner's rows, which `toNested` needs to resolve them without a query. */
export interface EagerLoadContext {
  tree: Tree;
  key: string;
  tenant: string;
  contentKey?: string;
  parent?: OwnerState;
}

/**
 * Finds that context again from the array of an owner's rows, from the values of its first row, or from a row's
 * `type`.
 */
export const loadedWith = shareAcrossCopies(
  'loaded-rows',
  () => new WeakMap<object, EagerLoadContext>(),
);

/** The columns that a `when` names, for the records that were loaded without them. */
export const fetchedColumns = shareAcrossCopies(
  'fetched-columns',
  () => new WeakMap<Model, Json>(),
);

type Json = Record<string, unknown>;

/** Whether a value holds `Content` rows, and not an application's own column or association named `contents`. */
function isContents(value: unknown): value is unknown[] {
  const isRow = (row: unknown): boolean => {
    const values = row instanceof Model ? row.dataValues : row;
    return (
      isPlainObject(values) &&
      ('content_type_id' in values ||
        (isPlainObject(values.type) && 'format' in values.type))
    );
  };
  return Array.isArray(value) && (loadedWith.has(value) || value.every(isRow));
}

function getContentRows(record: Model): unknown[] | undefined {
  const { contents } = record.dataValues;
  const association = (record.constructor as typeof Model).associations
    .contents;
  return association?.foreignKey === 'model_id' && isContents(contents)
    ? contents
    : undefined;
}

/** Resolves an owner's rows, and puts the content in its JSON. */
function withRows(
  json: Json,
  contents: unknown[],
  record: Model | undefined,
  {
    types,
    contentKey,
    as,
    reveal,
    defaults,
    skipDamaged,
  }: NestedOptions & ResolveOptions,
): Json {
  const loaded = loadedWith.get(contents);
  const state =
    loaded && record
      ? createState(
          loaded.tree,
          (contents as Model[]).map((row) => row.dataValues),
          String(record.getDataValue(loaded.key)),
          loaded.tenant,
          record,
        )
      : createStateFromPlainRows(contents, types);
  if (loaded && record) state.parent = loaded.parent;
  // What the application has set on the record since comes first.
  if (state.tree.ownerColumns.length > 0)
    state.columns = record
      ? { ...fetchedColumns.get(record), ...record.dataValues }
      : json;
  const resolved = resolveOwner(state, { as, reveal, defaults, skipDamaged });
  return withContent(json, resolved, record, loaded?.contentKey ?? contentKey);
}

function hasIncludes(record: Model): boolean {
  for (const name in (record.constructor as typeof Model).associations) {
    if (record.dataValues[name] !== undefined) return true;
  }
  return false;
}

/** Lists a record's included records, by association. */
function listIncludes(record: Model): [string, Model | Model[]][] {
  const names = Object.keys((record.constructor as typeof Model).associations);
  return names
    .map((name): [string, Model | Model[]] => [name, record.dataValues[name]])
    .filter(
      ([name, value]) =>
        (Array.isArray(value) || value instanceof Model) &&
        !(name === 'contents' && getContentRows(record)),
    );
}

/** Takes the rows out of each record while `render` runs, so that no toJSON spends time on them. */
function withoutRows<T>(
  root: Model,
  render: (rowsByRecord: Map<Model, unknown[]>) => T,
): T {
  const rowsByRecord = new Map<Model, unknown[]>();
  const collect = (record: Model): void => {
    const rows = rowsByRecord.has(record) ? undefined : getContentRows(record);
    if (rows) rowsByRecord.set(record, rows);
    for (const [, included] of listIncludes(record))
      [included].flat().forEach(collect);
  };
  collect(root);
  for (const record of rowsByRecord.keys()) record.dataValues.contents = [];
  try {
    return render(rowsByRecord);
  } finally {
    for (const [record, rows] of rowsByRecord)
      record.dataValues.contents = rows;
  }
}

export const createContentKeyError = (key = 'content'): ContentError =>
  new ContentError(
    'INVALID_OPTION',
    `the owner has a "${key}" of its own, which would be lost: pass another contentKey to attach, as in { contentKey: 'fields' }`,
  );

/** Refuses a `contentKey` that would hide something else in an owner's JSON. */
export function checkContentKey(
  key: unknown,
  model?: ModelStatic<Model>,
): void {
  if (key === undefined || key === 'content') return;
  const reserved = ['', 'id', 'contents', 'damagedContent', '__proto__'];
  if (typeof key !== 'string' || reserved.includes(key))
    throw new ContentError(
      'INVALID_OPTION',
      'contentKey must be a name other than id, contents and damagedContent',
    );
  if (
    model &&
    Object.hasOwn({ ...model.getAttributes(), ...model.associations }, key)
  )
    throw createContentKeyError(key);
}

/** Gives an owner's JSON with its content in the place of its rows. */
export function withContent(
  json: Json,
  { content, damagedContent }: ResolvedOwner,
  record?: Model,
  contentKey = 'content',
): Json {
  if (
    own(json, contentKey) !== undefined &&
    (!record || own(record.dataValues, contentKey) !== undefined)
  )
    throw createContentKeyError(contentKey);
  const nested: Json = {};
  for (const key of Object.keys(json)) {
    if (key === 'contents') nested[contentKey] = content;
    else nested[key] = json[key];
  }
  nested[contentKey] = content;
  if (damagedContent) nested.damagedContent = damagedContent;
  return nested;
}

function nestRecord(
  record: Model,
  rendered: unknown,
  rowsByRecord: Map<Model, unknown[]>,
  options: NestedOptions,
): unknown {
  const plain = renderIncluded(record, rendered);
  if (!isPlainObject(plain)) return plain;
  const rows = rowsByRecord.get(record);
  const json = rows ? withRows(plain, rows, record, options) : { ...plain };

  for (const [name, included] of listIncludes(record)) {
    const renderedChild = json[name];
    const inner = Array.isArray(included) ? withListDefaults(options) : options;
    const nest = (child: Model | undefined, item: unknown): unknown =>
      child && (isPlainObject(item) || item instanceof Model)
        ? nestRecord(child, item, rowsByRecord, inner)
        : item;
    if (Array.isArray(included) && Array.isArray(renderedChild))
      json[name] = pairIncluded(included, renderedChild).map(([child, item]) =>
        nest(child, item),
      );
    else if (!Array.isArray(included) && name in json)
      json[name] = nest(included, renderedChild);
  }
  return json;
}

function nest(value: unknown, options: NestedOptions): unknown {
  // With nothing included, there is nothing to resolve.
  if (value instanceof Model && !hasIncludes(value)) return renderRecord(value);
  if (value instanceof Model)
    return withoutRows(value, (rowsByRecord) =>
      nestRecord(value, undefined, rowsByRecord, options),
    );
  if (Array.isArray(value)) {
    const inner = withListDefaults(options);
    return value.map((item) => nest(item, inner));
  }
  if (!isPlainObject(value)) return value;
  const { contents } = value;
  const isRows = (key: string): boolean =>
    key === 'contents' && isContents(contents);
  const json = Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key,
      isRows(key) ? item : nest(item, options),
    ]),
  );
  return isContents(contents)
    ? withRows(json, contents, undefined, options)
    : json;
}

/**
 * A model's own JSON with `content` in place of `contents`, also for included models at any depth. It runs no query.
 * It takes an instance, an array, `null`, or a plain object of the eager-loaded shape.
 *
 * @example
 * const found = await Department.findAll({ include: includeContents() });
 * found.map(toNested); // [{ id: 1, name: 'Physics', content: { office: { room: 123 } } }]
 */
export function toNested(
  models: readonly object[],
  options?: NestedOptions,
): Nested[];
export function toNested(
  model: null | undefined,
  options?: NestedOptions,
): null;
export function toNested(model: object, options?: NestedOptions): Nested;
export function toNested(
  model: object | null,
  options?: NestedOptions,
): Nested | null;
export function toNested(model: object, index: number): Nested;
export function toNested(
  model: object | null | undefined,
  options?: NestedOptions | number,
): Untyped {
  // Array.map passes an index.
  const given = typeof options === 'object' && options ? options : {};
  checkCall('toNested', given);
  checkContentKey(given.contentKey);
  return nest(model ?? null, given);
}
