// Takes the values of subfields out of the JSON of a list of objects or a map, for a facet or a sum.
import {
  getJsonAt,
  JsonShapeError,
  resolveJsonObject,
} from '../content/json/subfields';
import { parseJson } from '../fields/json';
import {
  getJsonShape,
  stepInto,
  type FieldNode,
  type Place,
  type Tree,
} from '../fields/tree';
import type { OwnedValue } from './plan/ranking';

/** The JSON that some steps lead to. A step into a list takes every item, and so does an array at the end. */
function collectJson(
  node: FieldNode,
  json: unknown,
  steps: readonly string[],
): unknown[] {
  if (json === undefined || json === null) return [];
  if (steps.length === 0) return [json].flat();
  const inner =
    node.format === 'array'
      ? (json as unknown[])
      : [getJsonAt(json, [steps[0]])];
  return inner.flatMap((each) =>
    collectJson(stepInto(node, steps[0])!, each, steps.slice(1)),
  );
}

/** The values at each of some places, from those of the one field that stores them all. Damaged items are left out. */
export function extractSubfieldValues(
  tree: Tree,
  places: Place[],
  values: OwnedValue[],
  defaults: boolean,
): OwnedValue[][] {
  const [{ node, field }] = places;
  if (field === node) return places.map(() => values);
  const shape = getJsonShape(node)!;
  const found = places.map(({ steps, field }) => ({
    codec: field.codec,
    steps: shape === node ? steps : steps.slice(1),
    byText: new Map<string, number[]>(),
  }));
  for (const { text, owners } of values) {
    let json: unknown;
    try {
      json = resolveJsonObject(tree, shape, parseJson(text), {
        as: 'json',
        defaults,
      });
    } catch (error) {
      if (!(error instanceof JsonShapeError)) throw error;
    }
    for (const { codec, steps, byText } of found)
      for (const each of collectJson(shape, json, steps)) {
        const inner = codec.print(each)!;
        const textOwners =
          byText.get(inner) ?? byText.set(inner, []).get(inner)!;
        for (const number of owners) textOwners.push(number);
      }
  }
  return found.map(({ byText }) =>
    [...byText].map(([text, owners]) => ({ text, owners })),
  );
}
