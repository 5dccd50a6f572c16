// Random values on four levels. A plain model says what each user's effective values are, and every read and query must agree with it.
import { expect } from 'chai';
import { isPlainObject } from 'lodash';
import { DataTypes, Op } from 'sequelize';
import {
  ContentOp,
  createContents,
  includeContents,
  toNested,
} from '../../../lib';
import { forceStrategy, restorePlanner } from './strategies';
import { seeded } from '../../races/support/random';
import { eachDatabase } from '../../support/databases';
import { listIds } from '../../values/inheritance/support';
import { Oracle } from './oracle';

const FIELDS = {
  theme: { format: 'string', default: 'b' },
  quota: { format: 'number', nullable: true },
  price: { format: 'string', cast: 'decimal', default: '2.50' },
  tags: { format: 'array', default: ['a'] },
  own: { format: 'number', inherit: false },
  seats: { format: 'number', when: { theme: ['a', 'b'] } },
  mail: {
    format: 'object',
    nullable: true,
    children: { host: 'string', port: { format: 'number', default: 2 } },
  },
  rooms: {
    format: 'array',
    items: { format: 'object', children: { size: 'number' } },
  },
  alerts: {
    format: 'object',
    nullable: true,
    values: {
      format: 'object',
      nullable: true,
      children: { volume: { format: 'number', default: 2 }, tone: 'string' },
    },
  },
};

function randomContent({ below, pick }) {
  const some = (choices) =>
    Object.fromEntries(Object.entries(choices).filter(() => below(5) < 2));
  const [text, number] = [() => pick(['a', 'b', 'c']), () => 1 + below(3)];
  const orNull = (value) => (below(5) === 0 ? null : value);
  const alert = () => orNull(some({ volume: number(), tone: text() }));
  return some({
    theme: text(),
    quota: orNull(number()),
    price: pick(['1.25', '2.50', '10.00']),
    tags: pick([[], ['a'], ['b', 'c']]),
    own: number(),
    seats: number(),
    mail: orNull(some({ host: text(), port: number() })),
    rooms: pick([[], [{ size: number() }, { size: number() }]]),
    alerts: orNull(some({ x: alert(), y: alert() })),
  });
}

const overlay = (far, near) =>
  isPlainObject(far) && isPlainObject(near)
    ? {
        ...far,
        ...Object.fromEntries(
          Object.entries(near).map(([key, value]) => [
            key,
            overlay(far[key], value),
          ]),
        ),
      }
    : near;

/** The effective values of the last owner in a chain, given what each one stores. */
function resolveChain(levels) {
  let merged = {};
  let content;
  for (const [index, stored] of levels.entries()) {
    const { own, ...inherited } = merged;
    content = overlay(inherited, stored);
    const applies = content.theme !== 'c';
    merged = applies ? content : { ...content, seats: inherited.seats };
    if (!applies && index === levels.length - 1) delete content.seats;
  }
  const { mail, alerts } = content;
  return JSON.parse(
    JSON.stringify({
      theme: 'b',
      price: '2.50',
      tags: ['a'],
      ...content,
      mail: mail === null ? null : { port: 2, ...mail },
      alerts:
        alerts &&
        Object.fromEntries(
          Object.entries(alerts).map(([key, alert]) => [
            key,
            alert && { volume: 2, ...alert },
          ]),
        ),
    }),
  );
}

const SINGLES = {
  theme: ['a', 'b'],
  quota: [1, 2],
  price: ['2.50', '10.00'],
  own: [1],
  seats: [1, 2],
  'mail.host': ['a'],
  'mail.port': [1, 2],
  'alerts.x.volume': [1, 2],
  'alerts.y.tone': ['a', 'b'],
};
const oracle = new Oracle({
  getFormat: (path) =>
    path === 'price'
      ? 'decimal'
      : /theme|tags|host|tone/.test(path)
        ? 'string'
        : 'number',
  lists: ['rooms'],
});

const FILTERS = [
  ...Object.entries(SINGLES).flatMap(([path, values]) => [
    ...values.map((value) => ({ [path]: value })),
    { [path]: { [Op.gt]: values[0] } },
  ]),
  ...[...Object.keys(SINGLES), 'mail', 'alerts', 'alerts.x'].map((path) => ({
    [path]: null,
  })),
  { tags: { [Op.contains]: ['a'] } },
  { tags: { [ContentOp.empty]: true } },
  { 'rooms.size': 2 },
];

const PLANS = ['direct', 'candidates', 'walk', 'sets'];

eachDatabase('inherited values agree with a plain model', (database) => {
  afterEach(restorePlanner);

  for (const seed of [1, 2]) {
    it(`in reads, filters, sorts, facets and sums, with each plan (seed ${seed})`, async () => {
      const random = seeded(seed);
      // PostgreSQL would spend seconds compiling each `where` for tables that it has never analysed.
      const sequelize = await database.open(
        database.server === 'postgres'
          ? { dialectOptions: { options: '-c jit=off' } }
          : {},
      );
      const contents = createContents(sequelize);
      const app = contents.settings('app', { fields: FIELDS });
      const levels = [];
      for (const name of ['Region', 'Org', 'User']) {
        const model = sequelize.define(
          name,
          { parent_id: DataTypes.INTEGER },
          { paranoid: name !== 'User' },
        );
        const parent =
          levels.length > 0
            ? { store: levels.at(-1).store, key: 'parent_id' }
            : app;
        levels.push({
          model,
          store: contents.attach(model, { fields: FIELDS, parent }),
          owners: [],
        });
      }
      await sequelize.sync();

      // A value can be written only while it applies, so it goes in first.
      const top = randomContent(random);
      const patches = (content) => [
        { theme: 'a', ...(content.seats && { seats: content.seats }) },
        (({ seats, ...rest }) => rest)(content),
      ];
      await app.update(patches(top)[0]);
      await app.update(patches(top)[1], { reset: ['theme'] });
      for (const [depth, { model, store, owners }] of levels.entries()) {
        const above = levels[depth - 1]?.owners ?? [];
        for (let id = 1; id <= [3, 8, 50][depth]; id++) {
          const parent_id = random.below(above.length + 2) || null;
          const stored = randomContent(random);
          const inherited = above[parent_id - 1]?.passed ?? [top];
          const isDeleted = depth < 2 && id % 3 === 0;
          owners.push({
            id,
            parent_id,
            stored,
            deletedAt: isDeleted ? new Date() : null,
            passed: isDeleted ? inherited : [...inherited, stored],
          });
        }
        await model.bulkCreate(owners);
        for (const step of [0, 1])
          await store.setMany(
            owners.map(({ id, stored }) => [id, patches(stored)[step]]),
          );
        for (const { id, stored } of owners)
          if (!stored.theme) await store.of(id).reset('theme');
      }

      const { model: User, store: users, owners } = levels.at(-1);
      const expected = owners.map(({ id, passed }) => ({
        id,
        content: resolveChain(passed),
      }));
      const contentsOf = (found) =>
        found.map(({ id, content }) => ({ id, content }));
      expect(contentsOf(await users.findNested())).to.deep.equal(expected);
      expect(
        contentsOf(
          toNested(
            await User.findAll({ include: includeContents(), order: ['id'] }),
          ),
        ),
      ).to.deep.equal(expected);
      for (const { id, content } of expected.slice(0, 5))
        expect(await users.of(id).all()).to.deep.equal(content);

      const force = (round) => {
        const plan = PLANS[(round + seed) % PLANS.length];
        forceStrategy(plan, plan === 'sets' ? 2 : 30);
        return plan;
      };
      for (const [round, first] of FILTERS.entries()) {
        const other = random.pick(FILTERS);
        const filter = random.pick([
          first,
          { [Op.and]: [first, { [Op.not]: other }] },
          { [Op.or]: [first, other] },
        ]);
        const matching = oracle.select(expected, { filter });
        const label = `filter ${round}, plan ${force(round)}`;
        const path = random.pick(Object.keys(SINGLES).slice(0, 7));
        const sort = [[path, random.pick(['ASC', 'DESC'])]];
        const sorted = oracle.sort(matching, sort);
        expect(
          listIds(
            await users.findNested({ filter, sort, limit: 4, offset: 1 }),
          ),
          `${label}, by ${path}`,
        ).to.deep.equal(listIds(sorted.slice(1, 5)));
        force(round + 1);
        expect(await users.count({ filter }), label).to.equal(matching.length);
        if (round % 4 === 0)
          expect(
            listIds(
              await User.findAll({
                where: await users.where(filter),
                order: ['id'],
              }),
            ),
            label,
          ).to.deep.equal(listIds(matching));
      }

      forceStrategy('walk', 30);
      for (const path of ['theme', 'quota', 'price', 'mail.host', 'mail.port'])
        for (const sort of [[[path, 'ASC']], [[path, 'DESC']]])
          expect(
            listIds(await users.findNested({ sort, limit: 7 })),
            `a walk by ${path}`,
          ).to.deep.equal(listIds(oracle.sort(expected, sort).slice(0, 7)));

      for (const round of [1, 3]) {
        const label = force(round);
        const paths = [...Object.keys(SINGLES), 'tags'];
        const facets = await users.facets(paths);
        for (const path of paths)
          expect(facets[path], `${label} ${path}`).to.deep.equal(
            oracle.countValues(expected, path),
          );
        expect((await users.stats('quota')).sum, label).to.equal(
          expected.reduce((sum, { content }) => sum + (content.quota ?? 0), 0),
        );
        expect(await users.count({ search: 'C' }), label).to.equal(
          oracle.select(expected, {
            search: 'C',
            searchIn: ['theme', 'mail.host', 'tags'],
          }).length,
        );
        expect(
          await users.count({ filter: { theme: 'a' }, defaults: false }),
          label,
        ).to.equal(owners.filter(({ stored }) => stored.theme === 'a').length);
      }
    });
  }
});
