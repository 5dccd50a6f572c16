// Checks what a definition needs from outside itself: the storage format, the model that it refers to, and the
// attributes that its `when` names.
import {
  ContentError,
  throwIfProblems,
  type Problem,
} from '../../../models/errors';
import { createProblem, type ProblemDetail } from '../../../models/problems';
import { hasObjectCast } from '../../content/owner-state';
import type { FieldNode, StoredOptions } from '../../fields/tree';
import {
  getColumn,
  getTypeName,
  type OwnerTable,
} from '../../sql/tables/owner-table';
import { getReferencedTable } from '../../values/write/references';
import type { StoreContext } from '../../values/context/store-context';
import type { TypeDiff } from '../type-diff';
import { findNewWhenProblems } from './when-check';
import { canBeControlling } from '../../values/read/watched-columns';

/** Processes of the release that wrote format 1 would ignore these. */
const KEYS_OF_FORMAT_2: (keyof StoredOptions)[] = [
  'values',
  'required',
  'unique',
  'references',
  'when',
];

function checkFormat({ engine }: StoreContext, node: FieldNode): void {
  const { validator, cast } = node.options;
  const key =
    KEYS_OF_FORMAT_2.find((each) => node.options[each]) ??
    (node.item && 'items') ??
    (typeof validator === 'object' ? 'validator' : undefined) ??
    (typeof cast === 'object' || hasObjectCast(node) ? 'cast' : undefined);
  if (key && !engine.db.storage.hasExtendedFields)
    throw new ContentError(
      'NOT_MIGRATED',
      `this use of "${key}" needs the tables in format version 2: upgrade them with migrate()`,
      node,
    );
}

function findReferenceProblem(
  { engine }: StoreContext,
  node: FieldNode,
  old: FieldNode | undefined,
): ProblemDetail | undefined {
  const { references } = node.options;
  // A migration may edit the field with no model at hand.
  if (
    references === undefined ||
    (references === old?.options.references && node.codec === old.codec)
  )
    return undefined;
  const { kind, model } = getReferencedTable(engine, node);
  if (Object.values(engine.db.names).includes(model.tableName))
    return { reason: 'refersToLibraryModel', model: references };
  if (!engine.isReferable(references))
    return { reason: 'notReferable', model: references };
  // Another engine of the instance may have the option referable, and would otherwise ignore this model's deletes.
  engine.referencedModels.add(references);
  return kind === 'integer' || node.codec.kind === 'string'
    ? undefined
    : { reason: 'unfitForKeys', model: references };
}

/** Builds a test for the values that a column can be compared with exactly. A type that can't be compared has none. */
function buildColumnTest(
  owners: OwnerTable,
  attribute: string,
): ((value: unknown) => boolean) | undefined {
  if (!canBeControlling(owners.model, attribute)) return undefined;
  const type = getTypeName(owners.model, attribute);
  const { kind } = getColumn(owners.model, attribute);
  if (type === 'BOOLEAN') return (value) => typeof value === 'boolean';
  if (kind === 'integer')
    return (value) => /^(0|-?[1-9]\d*)$/.test(String(value));
  return (value) =>
    typeof value === 'string' && owners.asStored(attribute, value) === value;
}

function findColumnProblem(
  { owners }: StoreContext,
  { clauses, options }: FieldNode,
): ProblemDetail | undefined {
  for (const { name, field } of clauses) {
    const isAttribute =
      owners && Object.hasOwn(owners.model.getAttributes(), name);
    if (field && isAttribute)
      return { reason: 'ambiguousControllingField', name };
    if (field) continue;
    if (!isAttribute) return { reason: 'unknownControllingField', name };
    const fits = buildColumnTest(owners, name);
    if (!fits) return { reason: 'unfitControllingAttribute', name };
    if (
      ![options.when![name]]
        .flat()
        .every((value) => value === null || fits(value))
    )
      return { reason: 'wrongAttributeValue', name };
  }
  return undefined;
}

export function checkAgainstStore(store: StoreContext, diff: TypeDiff): void {
  const problems: Problem[] = [];
  for (const node of [...diff.added, ...diff.updated].flatMap(
    (row) => diff.newNode(row) ?? [],
  )) {
    checkFormat(store, node);
    const detail = findReferenceProblem(store, node, diff.oldNode(node.row));
    if (detail) problems.push(createProblem(node.path, detail));
  }
  throwIfProblems(store.name, [
    ...problems,
    ...findNewWhenProblems(diff, (_tree, node) =>
      findColumnProblem(store, node),
    ),
  ]);
}
