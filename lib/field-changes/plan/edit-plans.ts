// Plans each call that edits fields, with no I/O. A plan takes a store's types as they are, and gives them as they
// should be.
import { ContentError, throwIfProblems } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import type { TypeRow } from '../../../models/rows';
import { listAncestorRows, indexRows } from '../../../models/type-rules';
import type { Field, Fields } from '../../fields/definition';
import {
  toDefinition,
  listSubfields,
  isItem,
  listSubtree,
  buildTenantTrees,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import type { ValueOptions } from '../../types/bag';
import type { ChangeOptions } from '../../types/store';
import type { StoreContext } from '../../values/context/store-context';
import { applyFields, printOptions, type Placement } from './apply-definitions';
import {
  changeSubfield,
  moveSubfield,
  renameSubfield,
  type SubfieldEdit,
} from './subfield-plans';
import { followInAncestors, followRename, keepSecrets } from './follow-rename';
import type { RenamedChoices } from './renamed-choices';
import type { Conversion } from '../stored-data/convert-value';
import { pickResolveOptions } from '../../content/read/resolve';

/** A planned edit has the types that it would leave, and says how stored values are rewritten, if they are. */
export interface PlannedEdit {
  after: TypeRow[];
  conversion?: Conversion;
}

const buildTree = (
  { engine, name, tenant = '' }: StoreContext,
  rows: TypeRow[],
): Tree => buildTenantTrees(name, rows, engine.registry)(tenant);

const createPlacement = (
  { engine, name, tenant = '' }: StoreContext,
  options: ValueOptions,
): Placement => ({
  model: name,
  tenant,
  registry: engine.registry,
  as: pickResolveOptions(options).as,
});

const replaceRows = (rows: TypeRow[], changed: TypeRow[]): TypeRow[] => [
  ...new Map([...indexRows(rows), ...indexRows(changed)]).values(),
];

/** Finds the subfield at a path, if there is one. */
function findSubfield(
  store: StoreContext,
  rows: TypeRow[],
  path: string,
): FieldNode | undefined {
  const field = buildTree(store, rows).findDefined(path);
  return field?.jsonField && field;
}

/** A definition that is given with this placement takes the place of the old one, instead of adding to it. */
const createReplacement = (
  store: StoreContext,
  options: ValueOptions,
): Placement => ({
  ...createPlacement(store, options),
  isWhole: true,
  replacesSubfields: true,
});

/** Gives a field that has a row of its own a new definition. */
function redefine(
  store: StoreContext,
  rows: TypeRow[],
  node: FieldNode,
  field: Field,
  placement: Placement,
): TypeRow[] {
  if (node.row.tenant !== (store.tenant ?? ''))
    throwIfProblems(store.name, [
      createProblem(node.path, { reason: 'sharedField' }),
    ]);
  return applyFields(rows, { [node.name]: field }, placement, node.parent);
}

/** Plans an edit of a subfield as a change of the list or map that holds it. */
function planSubfieldEdit(
  store: StoreContext,
  rows: TypeRow[],
  { jsonField, definition, rewrite, rewritePast }: SubfieldEdit,
  { convert, onProgress }: ChangeOptions = {},
): PlannedEdit {
  const placement = createReplacement(store, { as: 'json' });
  return {
    after: redefine(store, rows, jsonField, definition, placement),
    conversion: { id: jsonField.id, rewrite, rewritePast, convert, onProgress },
  };
}

export const planDefine = (
  store: StoreContext,
  rows: TypeRow[],
  fields: Fields,
  options: ValueOptions,
): TypeRow[] => applyFields(rows, fields, createPlacement(store, options));

export function planRename(
  store: StoreContext,
  rows: TypeRow[],
  path: string,
  newPath: string,
): PlannedEdit {
  const subfield = findSubfield(store, rows, path);
  if (subfield) {
    const { after, conversion } = planSubfieldEdit(
      store,
      rows,
      renameSubfield(subfield, newPath),
    );
    const name = newPath.slice(newPath.lastIndexOf('.') + 1);
    return {
      after: replaceRows(
        after,
        followInAncestors(subfield, name).filter(
          ({ id }) => id !== subfield.id,
        ),
      ),
      conversion,
    };
  }

  const tree = buildTree(store, rows);
  const node = tree.at(path);
  const dot = newPath.lastIndexOf('.');
  const parent = dot < 0 ? undefined : tree.at(newPath.slice(0, dot));
  const siblings = parent?.children ?? tree.roots;
  const end = Math.max(-1, ...siblings.map(({ row }) => row.position)) + 1;
  const moved = {
    ...node.row,
    name: newPath.slice(dot + 1),
    related_to: parent?.id ?? null,
    position: parent === node.parent ? node.row.position : end,
  };
  const ancestors =
    parent === node.parent ? followInAncestors(node, moved.name) : [];
  const renamed = followRename(
    replaceRows(rows, [moved, ...ancestors]),
    node,
    newPath,
  );
  return { after: keepSecrets(rows, renamed) };
}

export function planReorder(
  store: StoreContext,
  rows: TypeRow[],
  paths: readonly string[],
): TypeRow[] {
  const tree = buildTree(store, rows);
  const nodes = Array.isArray(paths) ? paths.map((path) => tree.at(path)) : [];
  const siblings = nodes[0]?.ancestors[0]?.children ?? tree.roots;
  const moving = new Set(nodes);
  if (
    !Array.isArray(paths) ||
    moving.size < nodes.length ||
    !nodes.every(({ parent }) => parent === nodes[0].parent)
  ) {
    throw new ContentError(
      'INVALID_OPTION',
      'reorder takes an array of the paths of different fields in one object',
      { model: store.name },
    );
  }
  // The named fields share out the positions that they hold now. Plain SQL can leave equal positions, so those are
  // spread out first.
  let position = -Infinity;
  const positions = siblings.map(
    ({ row }) => (position = Math.max(position + 1, row.position)),
  );
  let next = 0;
  const ordered = siblings.map((node) =>
    moving.has(node) ? nodes[next++] : node,
  );
  const moved = ordered
    .map(({ row }, index) => ({ ...row, position: positions[index] }))
    .filter(
      (row, index) =>
        row.tenant === (store.tenant ?? '') ||
        ordered[index] !== siblings[index],
    );
  return replaceRows(rows, moved);
}

export function planLock(
  store: StoreContext,
  rows: TypeRow[],
  path: string,
  locked: boolean,
): TypeRow[] {
  const node = buildTree(store, rows).at(path);
  const options = printOptions({ ...node.options, locked }) ?? null;
  return replaceRows(rows, [{ ...node.row, options }]);
}

/** Finds the field that an edit names, which may be a subfield. */
export const findEditedField = (
  store: StoreContext,
  rows: TypeRow[],
  path: string,
): FieldNode =>
  findSubfield(store, rows, path) ?? buildTree(store, rows).at(path);

export function planChange(
  store: StoreContext,
  rows: TypeRow[],
  path: string,
  field: Field,
  renamed: RenamedChoices,
  options: ChangeOptions,
): PlannedEdit {
  const placement = createReplacement(store, options);
  const subfield = findSubfield(store, rows, path);
  if (subfield) {
    // The defaults are in the caller's spelling. Building the field on its own turns them into JSON, as the list or
    // map stores them.
    const alone = applyFields([], { [subfield.name]: field }, placement, {
      id: 0,
      path: subfield.parent!.path,
      secret: subfield.secret,
    }).map((row) => ({ ...row, related_to: row.related_to || null }));
    const definition = toDefinition(buildTree(store, alone).at(subfield.name));
    const edit = changeSubfield(subfield, definition, renamed, options);
    const { after, conversion } = planSubfieldEdit(store, rows, edit, options);
    const around = followInAncestors(subfield, renamed).filter(
      ({ id }) => id !== subfield.id,
    );
    return { after: replaceRows(after, around), conversion };
  }
  const node = buildTree(store, rows).at(path);
  const { convert, onProgress, as } = options;
  return {
    after: replaceRows(
      redefine(store, rows, node, field, placement),
      followInAncestors(node, renamed),
    ),
    conversion: { id: node.id, convert, onProgress, as },
  };
}

/** Plans a drop. `fields` counts the field at `path` and those inside it. */
export function planDrop(
  store: StoreContext,
  rows: TypeRow[],
  path: string,
): PlannedEdit & { fields: number } {
  const subfield = findSubfield(store, rows, path);
  if (subfield) {
    const fields = listSubtree(subfield)
      .flatMap((node) => [node, ...listSubfields(node)])
      .filter((node) => !isItem(node)).length;
    return {
      ...planSubfieldEdit(store, rows, moveSubfield(subfield, undefined)),
      fields,
    };
  }
  const { row: dropped } = buildTree(store, rows).at(path);
  const byId = indexRows(rows);
  const after = rows.filter(
    (row) => row !== dropped && !listAncestorRows(row, byId).includes(dropped),
  );
  return { after, fields: rows.length - after.length };
}
