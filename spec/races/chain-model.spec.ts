// Random writes and restores on every level of a chain. The plain model is a list of past values for each owner.
import { expect } from 'chai';
import isEqual from 'lodash/isEqual';
import range from 'lodash/range';
import { openChain } from '../values/inheritance/support';
import { eachDatabase } from '../support/databases';
import { seeded } from './support/random';

const STEPS = 120;
const SEEDS = process.env.TEST_SEED
  ? [Number(process.env.TEST_SEED)]
  : range(Number(process.env.TEST_SCALE ?? 1));

const DEFAULTS = { size: 10, tags: ['default'] };
const FIELDS = {
  size: { format: 'number', default: DEFAULTS.size },
  tags: { format: 'array', default: DEFAULTS.tags },
  theme: 'string',
};
const VALUES = {
  size: [1, 2, 10],
  tags: [[], ['a'], ['a', 'b']],
  theme: ['', 'dark', 'light'],
};

/** One owner's stored values at each of its revisions. */
class PlainOwner {
  pasts = [{}];

  constructor(
    readonly bag,
    public parent?: PlainOwner,
  ) {}

  get stored() {
    return this.pasts.at(-1);
  }

  get shown() {
    return { ...(this.parent?.shown ?? DEFAULTS), ...this.stored };
  }

  store(values) {
    if (!isEqual(values, this.stored)) this.pasts.push(values);
  }

  set(path, value) {
    this.store({ ...this.stored, [path]: value });
  }
}

function buildSteps(owner, { pick, below }) {
  const { bag, shown, stored, pasts } = owner;
  const path = pick(Object.keys(FIELDS));
  const value = pick(VALUES[path]);
  return {
    async set() {
      await bag.set(path, value);
      owner.set(path, value);
    },
    async reset() {
      const { [path]: _removed, ...rest } = stored;
      await bag.reset(path);
      owner.store(rest);
    },
    async increment() {
      await bag.increment('size');
      owner.set('size', shown.size + 1);
    },
    async push() {
      await bag.push('tags', 'c');
      owner.set('tags', [...shown.tags, 'c']);
    },
    async modify() {
      await bag.modify((content) => (content[path] = value));
      if (!isEqual(value, shown[path])) owner.set(path, value);
    },
    async restore(revision = below(pasts.length)) {
      await bag.restore(revision);
      owner.store(pasts[revision]);
    },
  };
}

eachDatabase('random writes and restores on a chain', (database) => {
  for (const seed of SEEDS) {
    it(`do what a plain model does (TEST_SEED=${seed})`, async () => {
      const history = { history: true };
      const chain = await openChain(database, FIELDS, {
        orgs: history,
        users: history,
      });
      await chain.contents.settings('app', history).store.define({});
      const app = new PlainOwner(chain.app);
      const orgs = [1, 2].map((id) => new PlainOwner(chain.orgs.of(id), app));
      const user = new PlainOwner(chain.user, orgs[0]);
      const owners = [app, ...orgs, user, user];
      const random = seeded(seed);

      for (const index of range(STEPS)) {
        if (random.below(10) === 0) {
          const org_id = random.pick([1, 2, null]);
          await chain.User.update({ org_id }, { where: { id: 1 } });
          user.parent = org_id ? orgs[org_id - 1] : app;
        }
        const [name, step] = random.pick(
          Object.entries(buildSteps(random.pick(owners), random)),
        );
        await step();

        const where = `after step ${index}, ${name}`;
        const { bag, shown, pasts } = random.pick(owners);
        expect(await bag.snapshot(), where).to.deep.include({
          content: shown,
          revision: pasts.length - 1,
        });
        const revision = random.below(pasts.length);
        expect(await bag.at(revision), where).to.deep.equal(pasts[revision]);
      }

      for (const { bag, pasts } of owners) {
        const entries = await bag.history();
        expect(entries).to.have.length(pasts.length - 1);
        for (const { revision, changes } of entries) {
          const [old, next] = [pasts[revision - 1], pasts[revision]];
          expect(
            changes.map(({ path, oldValue, newValue }) => [
              path,
              oldValue,
              newValue,
            ]),
          ).to.deep.equal(
            Object.keys(FIELDS)
              .filter((path) => !isEqual(old[path], next[path]))
              .map((path) => [path, old[path], next[path]]),
          );
        }
      }
    });
  }
});
