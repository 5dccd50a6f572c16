// Applies a JSON merge patch (RFC 7396) as one update of a bag. It differs from a plain PATCH in two ways: null resets
// a field or removes a map's key, and an object is also merged into a field that holds any JSON.
import { keyByKey, mergeJson, type MergeRule } from '../../content/json/merge';
import { getJsonAt } from '../../content/json/subfields';
import { isRecord, MAX_DEPTH, own } from '../../fields/json';
import { joinPath, type Place, type Tree } from '../../fields/tree';
import type { WriteOptions } from '../../types/bag';
import { hasCode, HttpError } from '../request/http-errors';
import type { Owner } from '../services/owners';

const MAX_ATTEMPTS = 20;

/** A merge patch, in the parts that an update takes. */
interface SplitPatch {
  /** The values to write, by their dotted paths. */
  values: Map<string, unknown>;
  reset: string[];
  /** The objects to merge into the current values of fields that hold any JSON. */
  jsonPatches: [Place, unknown][];
}

const hasKeys = ({ field }: Place): boolean =>
  field.format === 'object' || field.format === 'map';

/** A key with a dot in it could be taken for a path into one of a map's values. Such an object is left to the store. */
const hasPlainKeys = (tree: Tree, place: Place, patch: object): boolean =>
  !place.node.item ||
  Object.keys(patch).every(
    (key) =>
      tree.locate(joinPath(place.path, key))?.steps.length ===
      place.steps.length + 1,
  );

function splitPatch(tree: Tree, content: object): SplitPatch {
  const split: SplitPatch = { values: new Map(), reset: [], jsonPatches: [] };
  function visit(path: string, value: unknown): void {
    // The store refuses an unknown path, even with null.
    const place = tree.locate(path);
    if (place && value === null) split.reset.push(path);
    else if (!place || !isRecord(value) || place.field.format === 'array')
      split.values.set(path, value);
    else if (!hasKeys(place) && place.field.codec.kind === 'json')
      split.jsonPatches.push([place, value]);
    else if (
      hasKeys(place) &&
      Object.keys(value).length > 0 &&
      hasPlainKeys(tree, place, value)
    )
      for (const key of Object.keys(value))
        visit(joinPath(path, key), value[key]);
    else split.values.set(path, value);
  }
  for (const [key, value] of Object.entries(content)) visit(key, value);
  return split;
}

/** The rule of RFC 7396. What is too deep to be stored is passed on as it is, for the store to refuse. */
const patchRule: MergeRule = ([target, patch], { depth }) => {
  if (patch === undefined) return target;
  if (!isRecord(patch) || depth > MAX_DEPTH) return patch ?? undefined;
  return keyByKey([target, patch]);
};

/** Reads the JSON that the patch merges into, and writes the result unless the owner has been written meanwhile. */
async function mergeIntoCurrent(
  { bag, fields }: Owner,
  { values, reset, jsonPatches }: SplitPatch,
  options: WriteOptions,
): Promise<number> {
  const { content, revision, stored, inherited } = await bag.snapshot({
    as: 'json',
    fresh: true,
    reveal: true,
    sources: true,
    inapplicable: true,
    skipDamaged: true,
  });
  const merged = jsonPatches.map(([{ path, node, steps }, patch]) => {
    const isInherited =
      own(inherited, node.path) &&
      (node.format === 'map' || !stored.includes(node.path));
    // The merge would copy the secret into a field that may be less protected.
    if (isInherited && fields.at(node.path).secret)
      throw new HttpError(
        409,
        `"${path}" inherits a secret, so nothing can be merged into it. Set the whole value with PUT.`,
      );
    const current = getJsonAt(content, [...node.path.split('.'), ...steps]);
    return [path, mergeJson([current, patch], patchRule)];
  });
  return bag.update(Object.fromEntries([...values, ...merged]), {
    ...options,
    reset,
    ifRevision: options.ifRevision ?? revision,
  });
}

/** Writes a merge patch of the whole content, whose keys may be dotted, and resolves to the new revision. */
export async function writeMergePatch(
  owner: Owner,
  content: object,
  options: WriteOptions,
): Promise<number> {
  const split = splitPatch(owner.tree, content);
  const { values, reset, jsonPatches } = split;
  if (jsonPatches.length === 0)
    return owner.bag.update(Object.fromEntries(values), { ...options, reset });
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    try {
      return await mergeIntoCurrent(owner, split, options);
    } catch (error) {
      const isOwnCondition = options.ifRevision === undefined;
      if (!isOwnCondition || !hasCode(error, 'REVISION_CONFLICT')) throw error;
    }
  }
  throw new HttpError(503, 'The content kept changing. Try again.', 'BUSY');
}
