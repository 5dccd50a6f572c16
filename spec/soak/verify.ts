// Compares the database with what the workers acknowledged. A call's `outcome` is `{ result }`, `{ error }`, or
// missing if its worker was killed first.
import { isDeepStrictEqual as isEqual } from 'node:util';
import { contentAfter, listOwners } from './calls';

const show = JSON.stringify;
const select = (sequelize, sql) => sequelize.query(sql, { type: 'SELECT' });
export const isAcknowledged = ({ outcome }) => outcome && !outcome.error;

/** One statement sees one moment, so this may run while the workers write. */
export async function findDuplicates({ sequelize }, fail, ids?) {
  const among = ids ? `AND model_id IN ('${ids.join(`', '`)}')` : '';
  for (const { value } of await select(
    sequelize,
    `SELECT value FROM contents WHERE content_type_id = (SELECT id FROM content_types WHERE name = 'sku')
     ${among} GROUP BY value HAVING COUNT(*) > 1`,
  ))
    fail('duplicate', `several owners have ${value}`);
}

function changesBetween(before, after) {
  return Object.keys({ ...before, ...after })
    .filter((path) => !isEqual(before[path], after[path]))
    .sort()
    .map((path) => [path, before[path], after[path]]);
}

/** Replays the calls that an owner's history names. They must explain each entry, each result and what is stored. */
async function verifyOwner({ products }, id, calls, ownCalls, fail) {
  const bag = products.of(id);
  const entries = (await bag.history()).reverse();
  const { content, revision } = await bag.snapshot({ fresh: true });
  if (
    entries.length !== revision ||
    entries.some((entry, index) => entry.revision !== index + 1)
  )
    fail(
      'history',
      `owner ${id} is at revision ${revision}, with ${entries.length} entries up to ${entries.at(-1)?.revision}`,
    );

  const states = [{}];
  const getRevision = new Map();
  for (const { actor, revision, changes } of entries) {
    const call = calls[actor];
    const place = `revision ${revision} of owner ${id}`;
    if (!call) return fail('history', `no call made ${place}`);
    if (call.outcome?.error) fail('refused', `call ${actor} made ${place}`);
    if (getRevision.has(call))
      fail('twice', `call ${actor} also made ${place}`);
    getRevision.set(call, revision);
    call.entries = (call.entries ?? 0) + 1;
    states.push(contentAfter(call, id, states) ?? {});
    const expected = changesBetween(states.at(-2), states.at(-1));
    const recorded = changes
      .map(({ path, oldValue, newValue }) => [path, oldValue, newValue])
      .sort();
    if (expected.length === 0 || !isEqual(recorded, expected))
      fail('history', `${place} has ${show(recorded)}, not ${show(expected)}`);
  }
  if (!isEqual(content, states.at(-1)))
    fail(
      'lost',
      `owner ${id} has ${show(content)}, not ${show(states.at(-1))}`,
    );

  for (const call of ownCalls.filter(isAcknowledged)) {
    const { number, method, outcome } = call;
    const made = getRevision.get(call);
    if (made === undefined) {
      // Only a write that changed nothing has no entry. It gave the revision that it found.
      const past = states.slice(0, outcome.result + 1);
      if (
        !states[outcome.result] ||
        !isEqual(contentAfter(call, id, past), past.at(-1))
      )
        fail('lost', `call ${number}, a ${method}, is not in owner ${id}`);
    } else if (
      method !== 'setMany' &&
      outcome.result !== (method === 'increment' ? states[made]?.count : made)
    )
      fail('result', `call ${number}, a ${method}, gave ${outcome.result}`);
  }
}

/** Reports each fault to `fail(kind, message)`, and notes in each call's `entries` how many it has in the history. */
export async function verify(shop, owners, calls, fail) {
  const listCalls = Array.from({ length: owners + 1 }, () => []);
  for (const call of calls)
    for (const id of listOwners(call)) listCalls[id].push(call);

  let next = 1;
  const lane = async () => {
    for (let id = next++; id <= owners; id = next++)
      await verifyOwner(shop, id, calls, listCalls[id], fail);
  };
  await Promise.all([lane(), lane(), lane(), lane()]);

  for (const call of calls)
    if (call.method === 'setMany' && call.entries < listOwners(call).length)
      fail('partial', `batch ${call.number} reached ${call.entries} owners`);
  await findDuplicates(shop, fail);
  for (const { kind, id, message } of (await shop.contents.check()).findings)
    fail('check', `${kind} in owner ${id}: ${message}`);
}
