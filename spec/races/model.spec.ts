import { inspect } from 'node:util';
import { expect } from 'chai';
import Keyv from 'keyv';
import get from 'lodash/get';
import isPlainObject from 'lodash/isPlainObject';
import range from 'lodash/range';
import { eachDatabase } from '../support/databases';
import { defineShop, openShop } from '../support/shop';
import { expectSound } from './support/history';
import { fits, PlainModel, Refusal } from './support/plain-model';
import { seeded } from './support/random';
import { randomStep } from './support/random-steps';
import { tally } from './support/tally';

const IDS = [1, 2, 3];
const STEPS = 80;
const SEEDS = process.env.TEST_SEED
  ? [Number(process.env.TEST_SEED)]
  : range(2 * Number(process.env.TEST_SCALE ?? 1));

function withoutEmptyObjects(value) {
  if (!isPlainObject(value)) return value;
  const entries = Object.entries(value).map(([key, each]) => [
    key,
    withoutEmptyObjects(each),
  ]);
  return Object.fromEntries(
    entries.filter(
      ([, each]) => !isPlainObject(each) || Object.keys(each).length > 0,
    ),
  );
}

/** A caller's transaction is committed even after a refusal, which must have left nothing in it. */
async function runOnShop(shop, step, ending) {
  const transaction = ending && (await shop.sequelize.transaction());
  const [outcome] = await Promise.allSettled([
    step.onShop(shop, { transaction }),
  ]);
  await transaction?.[ending]();
  return outcome;
}

function expectSameOutcome(model, step, ending, { status, value, reason }) {
  let expected;
  try {
    expected = model.atomically(step.onModel, {
      isKept: ending !== 'rollback',
    });
  } catch (refusal) {
    if (!(refusal instanceof Refusal)) throw refusal;
    return expect(reason?.code, reason?.stack).to.be.oneOf(refusal.codes);
  }
  if (status === 'rejected') throw reason;
  if (isPlainObject(expected)) expect(value).to.include(expected);
  else if (expected !== undefined) expect(value).to.equal(expected);
}

async function expectSameContent(model, { store }, { pick }) {
  const expected = IDS.map((id) => model.content(id));
  const found = await store.findNested({ reveal: true, order: ['id'] });
  expect(
    found.map(({ content }) => withoutEmptyObjects(content)),
  ).to.deep.equal(expected);
  const bags = await Promise.all(
    IDS.map((id) => store.of(id).all({ reveal: true })),
  );
  expect(bags.map(withoutEmptyObjects)).to.deep.equal(expected);

  const path = pick(model.leaves());
  const field = model.fields.get(path);
  const value = field && model.shown(pick(IDS), path);
  if (
    !field ||
    field.encrypted ||
    field.format === 'array' ||
    value === null ||
    !fits(field, value)
  )
    return;
  const matches = await store.findNested({
    filter: { [path]: value },
    order: ['id'],
  });
  expect(matches.map(({ id }) => id)).to.deep.equal(
    IDS.filter((id) => model.shown(id, path)?.valueOf() === value.valueOf()),
  );
}

/** Each revision has an entry, and `at` gives what was stored then, under today's names. */
async function expectSamePast(model, { store }, { pick }) {
  for (const id of IDS) model.remember(id, await store.of(id).revision());
  const { id, revision, values } = pick(model.pasts);
  const bag = store.of(id);
  expect((await bag.history()).map((entry) => entry.revision)).to.deep.equal(
    range(await bag.revision(), 0, -1),
  );
  const content = await bag.at(revision, { as: 'json' });
  for (const path of model.neverSecret())
    expect(get(content, path), `${path} at ${revision}`).to.deep.equal(
      values.get(path),
    );
  for (const [path, { encrypted }] of model.fields)
    if (encrypted) expect(get(content, path), path).to.equal(undefined);
}

eachDatabase('random writes and field changes', (database) => {
  for (const seed of SEEDS) {
    it(`do what a plain model does (TEST_SEED=${seed})`, async () => {
      // Each of two engines meets what the other has done, through its type cache and a shared value cache.
      // Only the first has the option for the history.
      const engine = { cache: { store: new Keyv(), timeout: 60_000 } };
      const shops = [
        await openShop(
          database,
          {},
          { owners: IDS.length, engine, attach: { history: true } },
        ),
        defineShop(database.connect(), {}, { engine }),
      ];
      const [model, random] = [new PlainModel(IDS), seeded(seed)];

      for (const index of range(STEPS)) {
        const step = randomStep(random, model);
        const ending = random.pick([
          undefined,
          undefined,
          undefined,
          'commit',
          'commit',
          'rollback',
        ]);
        const outcome = await runOnShop(random.pick(shops), step, ending);
        try {
          expectSameOutcome(model, step, ending, outcome);
          await expectSameContent(model, random.pick(shops), random);
          await expectSamePast(model, random.pick(shops), random);
          if (index % 20 === 19) await expectSound(shops[0].contents);
        } catch (error) {
          error.message += `\nat step ${index}: ${step.method} ${inspect(step.args, { depth: null })} ${ending ?? ''}\nwith ${inspect({ ...model }, { depth: null })}`;
          throw error;
        }
        tally(
          database.name,
          `model steps ${outcome.status === 'fulfilled' ? 'done' : 'refused'}`,
        );
      }
    });
  }
});
