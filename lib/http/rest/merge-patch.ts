// Applies a JSON merge patch (RFC 7396) as one update of a bag. It differs from a plain PATCH in two ways: null resets
// a field or removes a map's key, and an object is also merged into a field that holds any JSON.
import { keyByKey, mergeJson, type MergeRule } from '../../content/json/merge';
import { getJsonAt } from '../../content/json/subfields';
import { isPlainObject, MAX_DEPTH, own } from '../../fields/json';
import { joinPath, type Place, type Tree } from '../../fields/tree';
import type { WriteOptions } from '../../types/bag';
import { hasCode, HttpError } from '../request/http-errors';
import type { Owner } from '../services/owners';

const MAX_ATTEMPTS = 20;

/** A merge patch, in the parts that an update takes. */
interface SplitPatch {
  /** The patch without its nulls and its objects for JSON fields. */
  values: object;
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
  const reset: string[] = [];
  const jsonPatches: SplitPatch['jsonPatches'] = [];

  /** Gives what is left of a value to be written as it is, if anything is. */
  function splitValue(path: string, value: unknown): unknown {
    const place = tree.locate(path);
    // The store refuses an unknown path, even with null.
    if (!place) return value;
    if (value === null) return void reset.push(path);
    if (!isPlainObject(value) || place.field.format === 'array') return value;
    if (hasKeys(place))
      return hasPlainKeys(tree, place, value)
        ? splitObject(path, value)
        : value;
    if (place.field.codec.kind !== 'json') return value;
    return void jsonPatches.push([place, value]);
  }

  function splitObject(
    path: string | undefined,
    object: object,
  ): object | undefined {
    const entries = Object.entries(object);
    const left = entries
      .map(([key, value]) => [key, splitValue(joinPath(path, key), value)])
      .filter(([, value]) => value !== undefined);
    return left.length === 0 && entries.length > 0
      ? undefined
      : Object.fromEntries(left);
  }

  return { values: splitObject(undefined, content) ?? {}, reset, jsonPatches };
}

/** The rule of RFC 7396. What is too deep to be stored is passed on as it is, for the store to refuse. */
const patchRule: MergeRule = ([target, patch], { depth }) => {
  if (patch === undefined) return target;
  if (!isPlainObject(patch) || depth > MAX_DEPTH) return patch ?? undefined;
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
  return bag.update(
    { ...values, ...Object.fromEntries(merged) },
    {
      ...options,
      reset,
      ifRevision: options.ifRevision ?? revision,
    },
  );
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
    return owner.bag.update(values, { ...options, reset });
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
