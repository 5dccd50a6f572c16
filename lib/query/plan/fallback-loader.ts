// Loads what stands in for an unset field in a facet, a sum or a sort: the inherited values, and the default.
import { mergeInherited } from '../../content/read/inheritance';
import { parseJson, printJson } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import { join, sql, type Sql } from '../../sql/fragment';
import { buildOwnRowsSql } from '../../sql/tables/read-values';
import { all, not, type AncestorStore } from '../filter/conditions';
import {
  getKnownDefault,
  noOwnNullAbove,
  usesDefault,
} from '../filter/effective-values';
import {
  getInheritance,
  storesNull,
  type Fallback,
  type FallbackOptions,
} from '../filter/inheritance';
import { getRowColumns, ROW } from '../sql/condition-sql';
import {
  buildIndexScan,
  buildOwnerRead,
  getSearchIndexes,
} from '../sql/index-scans';
import { getText, readJoined, type Joined } from '../sql/joined-texts';
import type { Matches } from './matches';
import type { OwnerSet } from './owner-set';
import type { OwnedValue } from './ranking';

/**
 * Reads an ancestor store's rows in a field, once for each descendant among `ids`, or for all descendants. The text
 * beside each is "=" and the row's value, or empty if the row holds no value.
 */
async function readInheritedRows(
  { query: { executor }, estimates }: Matches,
  { ancestor, field }: { ancestor: AncestorStore; field: FieldNode },
  ids: string[] | undefined,
): Promise<Joined[]> {
  const { db, dialect } = executor;
  const buildText = (row: Sql): Sql => {
    const { position, value } = getRowColumns(db, row);
    return sql`CASE WHEN ${position} >= 0 AND ${value} IS NOT NULL THEN ${dialect.concat(sql`'='`, value)} ELSE '' END`;
  };
  if (ids) {
    const { tables, where, reached, ownerId } = ancestor.joinFromAll(ids);
    const from = sql`FROM ${join(tables)}, ${buildOwnRowsSql(db, reached.id, [field.id])} AND ${where}`;
    return readJoined(executor, [{ columns: [ownerId, buildText(ROW)], from }]);
  }
  const reads = getSearchIndexes(db).map((index) =>
    buildOwnerRead(
      ancestor,
      dialect.fromRow(db, buildText),
      buildIndexScan(db, index, [field.id]),
    ),
  );
  const found = await readJoined(executor, reads);
  estimates.leaves.remember(
    { typeIds: [field.id], ancestor },
    found.map(([descendants]) => descendants),
  );
  return found;
}

/** The values and items that some owners take from one fallback. */
export async function loadFallbackValues(
  matches: Matches,
  fallback: Fallback,
  among: OwnerSet,
): Promise<OwnedValue[]> {
  const { numbers } = matches;
  if (!fallback.ancestor) {
    const texts = [fallback.value].flat().filter((text) => text !== null);
    if (texts.length === 0) return [];
    const owners = (await matches.select(fallback.isUsed, among)).toArray();
    return texts.map((text) => ({ text, owners }));
  }
  const users = await matches.select(fallback.isUsed, among);
  if (users.isEmpty) return [];
  const few = matches.areFew(users) ? numbers.toIds(users) : undefined;
  const byText = new Map<string, number[]>();
  for (const [ids, texts] of await readInheritedRows(matches, fallback, few))
    for (let at = 0; at < ids.ends.length; at++) {
      const number = numbers.getNumber(ids, at);
      if (!users.has(number)) continue;
      const text = getText(texts, at);
      if (!byText.get(text)?.push(number)) byText.set(text, [number]);
    }
  byText.delete('');
  return [...byText].map(([text, owners]) => ({ text: text.slice(1), owners }));
}

/** The owners' effective maps. Each is merged from the owner's own, in `stored`, and those of its ancestors. */
export async function loadMergedMaps(
  matches: Matches,
  { node, among }: { node: FieldNode; among: OwnerSet },
  stored: OwnedValue[],
  options: FallbackOptions,
): Promise<OwnedValue[]> {
  const merging = await matches.select(
    all([not(storesNull(node)), noOwnNullAbove(node)]),
    among,
  );
  const layers = [stored];
  for (const fallback of getInheritance(node, options, storesNull).sources)
    layers.push(await loadFallbackValues(matches, fallback, merging));
  const byOwner = new Map<number, unknown>();
  for (const { text, owners } of layers.reverse().flat()) {
    const json = parseJson(text);
    for (const number of owners)
      byOwner.set(number, mergeInherited(node, json, byOwner.get(number)));
  }
  const value = getKnownDefault(node) ?? null;
  return [
    ...[...byOwner].map(([number, json]) => ({
      text: printJson(json) ?? '',
      owners: [number],
    })),
    ...(await loadFallbackValues(
      matches,
      { isUsed: usesDefault(node, options), value },
      among,
    )),
  ];
}
