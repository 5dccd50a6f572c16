import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes, Op } from 'sequelize';
import { createContents, includeContents, toNested } from '../../../lib';
import { eachDatabase } from '../../support/databases';
import { failure, statements } from '../../support/helpers';
import { defineChain, listIds, openChain } from './support';

const FIELDS = {
  theme: { format: 'string', default: 'light' },
  quota: 'number',
  tags: 'array',
  note: { format: 'string', inherit: false },
  mail: {
    format: 'object',
    nullable: true,
    children: { host: 'string', port: { format: 'number', default: 25 } },
  },
  alerts: {
    format: 'object',
    values: {
      format: 'object',
      children: {
        volume: { format: 'number', default: 5 },
        tone: 'string',
        days: 'array',
      },
    },
  },
};
const APP = { store: 'app', id: 'settings' };
const ORG = { store: 'Org', id: '1' };
const getOwn = (bag) => bag.all({ defaults: false, reveal: true });

eachDatabase('inheritance', (database) => {
  it('shows the nearest stored value on every way of reading, and says where it is from', async () => {
    const { app, org, user, users, User } = await openChain(database, FIELDS);
    await app.update({
      quota: 1,
      tags: ['a'],
      note: 'app',
      mail: { host: 'app' },
      alerts: { x: { tone: 'bell' } },
    });
    await org.update({
      quota: 2,
      tags: ['b'],
      alerts: { x: { volume: 1 }, y: {} },
    });
    await user.update({ mail: { port: 587 } });
    const shown = {
      theme: 'light',
      quota: 2,
      tags: ['b'],
      mail: { host: 'app', port: 587 },
      alerts: { x: { volume: 1, tone: 'bell' }, y: { volume: 5 } },
    };
    const record = await User.findByPk(1, { include: includeContents() });
    const entries = [];
    for await (const entry of users.entries()) entries.push(entry);
    for (const content of [
      await user.all(),
      (await user.snapshot()).content,
      toNested(record).content,
      toNested(await record.reload()).content,
      (await users.findNested())[0].content,
      (await users.findNested({ attributes: ['id'] }))[0].content,
      entries[0].content,
    ])
      expect(content).to.deep.equal(shown);
    expect(await users.of(User.build({ org_id: 1 })).get('quota')).to.equal(2);
    expect(await getOwn(user)).to.deep.equal({ mail: { port: 587 } });
    expect([await user.has('quota'), await user.has('alerts.x')]).to.deep.equal(
      [false, false],
    );

    const paths = [
      'quota',
      'mail.host',
      'mail.port',
      'theme',
      'note',
      'alerts.x.tone',
      'alerts.y.volume',
    ];
    expect(
      await Promise.all(paths.map((path) => user.inspect(path))),
    ).to.deep.equal([
      { value: 2, source: 'inherited', from: ORG },
      { value: 'app', source: 'inherited', from: APP },
      { value: 587, source: 'own' },
      { value: 'light', source: 'default' },
      { value: undefined, source: 'unset' },
      { value: 'bell', source: 'inherited', from: APP },
      { value: 5, source: 'default' },
    ]);
    await user.set('quota', 3);
    expect((await user.snapshot({ sources: true })).inherited).to.deep.equal({
      quota: ORG,
      tags: ORG,
      mail: APP,
      'mail.host': APP,
      alerts: ORG,
    });
    await user.reset('quota');
    expect(await user.get('quota')).to.equal(2);
  });

  it('skips a parent that is missing, soft-deleted or of another tenant', async () => {
    const tenants = { tenantKey: 'tenant' };
    const { app, orgs, users, Org, User } = await openChain(database, FIELDS, {
      orgs: tenants,
      users: tenants,
    });
    await app.set('quota', 1);
    await orgs.setMany([
      [1, { quota: 2 }],
      [2, { quota: 3 }],
    ]);
    await User.update({ org_id: 99 }, { where: { id: 2 } });
    const check = async (quotas) => {
      expect(
        (await users.findNested()).map(({ content }) => content.quota),
      ).to.deep.equal(quotas);
      expect(await users.tenant('a').count({ filter: { quota: 1 } })).to.equal(
        quotas.filter((each) => each === 1).length,
      );
    };
    await check([2, 1, 1, 1]);
    await Org.destroy({ where: { id: 1 } });
    await check([1, 1, 1, 1]);
    await Org.restore({ where: { id: 1 } });
    await check([2, 1, 1, 1]);

    for (const store of [orgs, users])
      await store.tenant('a').define({ seats: 'number' });
    await orgs.of(1).set('seats', 7);
    expect(await users.of(1).get('seats')).to.equal(7);
    expect(
      listIds(await users.tenant('a').findNested({ filter: { seats: 7 } })),
    ).to.deep.equal([1]);
  });

  it('stops at a null object, and at a level that has inherit: false', async () => {
    const { app, org, user, users } = await openChain(database, FIELDS, {
      org: { ...FIELDS, quota: { format: 'number', inherit: false } },
    });
    await app.update({ quota: 1, mail: { host: 'app' } });
    await org.set('mail', null);
    expect(await user.all()).to.deep.equal({ theme: 'light', mail: null });
    expect(
      listIds(await users.findNested({ filter: { quota: 1 } })),
    ).to.deep.equal([4]);
    await user.set('mail.port', 1);
    expect(await user.get('mail')).to.deep.equal({ port: 1 });
  });

  it('starts increment, push and pull from what shows, and stores no more than they change', async () => {
    const { app, user } = await openChain(database, FIELDS);
    await app.update({
      quota: 10,
      tags: ['a', 'b'],
      alerts: { x: { volume: 2, tone: 'bell', days: ['mon'] }, y: {} },
    });
    expect(await user.increment('quota')).to.equal(11);
    await user.pull('tags', 'a');
    await user.push('tags', 'c');
    expect(await user.increment('alerts.x.volume')).to.equal(3);
    await user.push('alerts.x.days', 'tue');
    await user.update({ alerts: { z: { tone: 'horn' } } });
    expect(await getOwn(user)).to.deep.equal({
      quota: 11,
      tags: ['b', 'c'],
      alerts: { x: { volume: 3, days: ['mon', 'tue'] }, z: { tone: 'horn' } },
    });
    await user.reset(['alerts.x.volume', 'alerts.x.days', 'alerts.z']);
    expect(await user.has('alerts')).to.equal(false);
  });

  it('pins nothing that a save only repeats', async () => {
    const { app, user } = await openChain(database, FIELDS);
    await app.update({
      theme: 'dark',
      tags: ['a'],
      mail: { host: 'app', port: 1 },
      alerts: { x: { tone: 'bell' }, y: {} },
    });
    await user.replace({ ...(await user.all()), quota: 5 });
    await user.set('mail', { ...(await user.get('mail')), port: 2 });
    const alerts = await user.get('alerts');
    await user.set('alerts', { ...alerts, x: { ...alerts.x, volume: 9 } });
    await user.modify((content) => void (content.alerts.y.tone = 'horn'));
    expect(await getOwn(user)).to.deep.equal({
      quota: 5,
      mail: { port: 2 },
      alerts: { x: { volume: 9 }, y: { tone: 'horn' } },
    });

    await user.set('theme', 'dark');
    await user.replace(await user.all());
    await app.set('theme', 'blue');
    expect(await user.inspect('theme')).to.deep.equal({
      value: 'dark',
      source: 'own',
    });
  });

  it('with storeDefaults: false, keeps an override that equals the default', async () => {
    const { org, user, users } = await openChain(database, FIELDS, {
      users: { storeDefaults: false },
    });
    await org.set('theme', 'dark');
    await users.setMany([
      [1, { theme: 'light' }],
      [2, { theme: 'dark' }],
      [3, { theme: 'light' }],
    ]);
    expect(
      await Promise.all([1, 2, 3].map((id) => users.of(id).has('theme'))),
    ).to.deep.equal([true, false, false]);
    expect(await user.get('theme')).to.equal('light');
  });

  it('lets an inherited value satisfy required, and decide a when', async () => {
    const fields = {
      plan: 'string',
      seats: { format: 'number', when: { plan: 'team' } },
    };
    const { contents, app, org, orgs, users, user } = await openChain(
      database,
      {
        ...fields,
        plan: { format: 'string', required: true },
      },
      { app: fields, org: fields },
    );
    await failure(users.create({ org_id: 1 }), /plan.*is required/);
    await app.update({ plan: 'team', seats: 1 });
    await users.create({ org_id: 1 });
    expect((await contents.check()).ok).to.equal(true);
    await org.set('seats', 2);
    expect(await user.get('seats')).to.equal(2);
    await orgs.of(1).set('plan', 'free');
    await user.set('plan', 'team');
    expect(await user.get('seats')).to.equal(1);
    expect(
      listIds(await users.findNested({ filter: { seats: 1 } })),
    ).to.deep.equal([1, 3, 4]);
  });

  it('keeps a value secret that is secret on any level', async () => {
    const plain = { token: 'string', pin: 'number', hosts: 'array' };
    const { contents, app, org, user, users, User } = await openChain(
      database,
      plain,
      {
        app: {
          ...plain,
          token: { format: 'string', encrypted: true },
          hosts: { format: 'array', hidden: true },
        },
        org: { ...plain, pin: { format: 'number', hidden: true } },
        engine: { cache: new Keyv() },
      },
    );
    await app.update({ token: 'sesame', pin: 1234, hosts: ['inner'] });
    const events = [];
    contents.on('afterWrite', ({ changes }) => events.push(changes));
    for (let round = 0; round < 2; round++) {
      expect(await user.all()).to.deep.equal({});
      expect(await user.all({ reveal: true })).to.deep.equal({
        token: 'sesame',
        pin: 1234,
        hosts: ['inner'],
      });
      expect(await user.get('hosts')).to.deep.equal(['inner']);
    }
    expect(await org.all()).to.deep.equal({});
    expect((await user.fields()).token.hidden).to.equal(true);
    expect(
      toNested(await User.findByPk(1, { include: includeContents() })).content,
    ).to.deep.equal({});
    expect(await users.count({ search: 'inner' })).to.equal(0);
    expect(
      listIds(await users.findNested({ filter: { pin: 1234 } })),
    ).to.deep.equal([4]);
    expect(await users.facets(['token', 'hosts'])).to.deep.equal({
      token: [],
      hosts: [],
    });
    await failure(user.push('hosts', 'mine'), /inherits a secret/);
    await failure(user.increment('pin'), /inherits a secret/);
    await user.set('token', 'mine');
    expect(events).to.deep.equal([[{ path: 'token', secret: true }]]);
    expect(await user.all()).to.deep.equal({ token: 'mine' });
  });

  it('refuses two formats for one path, and names both levels', async () => {
    const { app, orgs, user, users } = await openChain(database, FIELDS);
    await users.define({ size: 'number' });
    await failure(
      app.store.define({ size: 'string' }),
      /size.*number in "User", but string in "app"/,
    );
    expect(await app.store.fields()).not.to.have.property('size');
    await orgs.define({ ids: { format: 'array', items: 'number' } });
    await failure(
      users.define({ ids: 'array' }),
      /array of string in "User", but array of number in "Org"/,
    );
    await users.define({ ids: { format: 'array', inherit: false } });

    await users.count({ filter: { quota: 1 } });
    await orgs.change('quota', 'string');
    const clash = /quota.*number in "User", but string in "Org"/;
    await failure(user.all(), clash);
    await failure(users.count({ filter: { quota: 1 } }), clash);
    expect(await user.get('theme')).to.equal('light');
    for (const store of [app.store, users])
      await store.change('quota', 'string');
    expect(await users.count({ filter: { quota: '1' } })).to.equal(0);
  });

  it('sees a field that another process has added to a parent', async () => {
    const { users } = await openChain(database, FIELDS);
    await users.define({ size: 'number' });
    expect(await users.count({ filter: { size: 3 } })).to.equal(0);
    const other = defineChain(database.connect(), FIELDS);
    await other.orgs.define({ size: 'number' });
    await other.orgs.of(2).set('size', 3);
    expect(
      listIds(await users.findNested({ filter: { size: 3 } })),
    ).to.deep.equal([3]);
  });

  it('takes one more statement for each level of a page', async () => {
    const { sequelize, app, users, User } = await openChain(database, FIELDS);
    await app.set('quota', 1);
    for (const [read, most] of [
      [() => users.findNested(), 3],
      [
        () =>
          users.findNested({
            filter: { quota: { [Op.gt]: 0 } },
            sort: [['theme']],
          }),
        3,
      ],
      [() => User.findAll({ include: includeContents() }), 4],
    ]) {
      await read();
      const seen = await statements(sequelize, read);
      // The planner counts a small store's owners again after a second.
      expect(
        seen.filter((sql) => !sql.startsWith('SELECT COUNT(*) AS total')),
      ).to.have.length(most);
    }
  });

  it('reads a warm cache with no statement, and shows each change at once', async () => {
    const { sequelize, app, org, orgs, user, Org, User } = await openChain(
      database,
      FIELDS,
      {
        engine: { cache: { store: new Keyv(), timeout: 30_000 } },
      },
    );
    const record = await Org.findByPk(1);
    await orgs.of(2).set('quota', 4);
    for (const [change, quota] of [
      [() => app.set('quota', 1), 1],
      [() => org.set('quota', 2), 2],
      [() => record.destroy(), 1],
      [() => record.restore(), 2],
      [() => User.update({ org_id: 2 }, { where: { id: 1 } }), 4],
      [async () => (await User.findByPk(1)).update({ org_id: null }), 1],
      [() => app.reset(), undefined],
    ]) {
      await change();
      expect(await user.get('quota')).to.equal(quota);
      expect(await statements(sequelize, () => user.all())).to.deep.equal([]);
    }
  });

  it('follows UUIDs and strings, to a store with no model and from one settings bag to another', async () => {
    const sequelize = await database.open();
    const contents = createContents(sequelize);
    const fields = { a: 'number', b: 'number', c: 'number', d: 'number' };
    const Team = sequelize.define('Team', {
      id: {
        type: DataTypes.UUID,
        primaryKey: true,
        defaultValue: DataTypes.UUIDV4,
      },
      plan: DataTypes.STRING,
    });
    const Member = sequelize.define('Member', { team: DataTypes.STRING });
    const base = contents.settings('base', { fields });
    const app = contents.settings('app', { fields, parent: base });
    const plans = contents.attach('plan', { fields, parent: app });
    const teams = contents.attach(Team, {
      fields,
      parent: { store: plans, key: 'plan' },
    });
    const members = contents.attach(Member, {
      fields,
      parent: { store: teams, key: 'team' },
    });
    await failure(
      () => contents.attach('sixth', { parent: members.of(1) }),
      /at most 5 stores/,
    );
    await sequelize.sync();
    await base.set('a', 1);
    await app.set('b', 2);
    await plans.of('Pro').set('c', 3);
    for (const plan of ['pro', 'Pro'])
      await Member.create({
        team: (await teams.create({ plan, content: { d: 4 } })).id,
      });
    await Member.create({ team: 'no key' });
    const content = { a: 1, b: 2, c: 3, d: 4 };
    expect(
      await members.findNested({
        filter: content,
        sort: [['c']],
        attributes: ['id'],
      }),
    ).to.deep.equal([{ id: 2, content }]);
    expect(await members.facets(['c', 'd'])).to.deep.equal({
      c: [{ value: 3, count: 1 }],
      d: [{ value: 4, count: 2 }],
    });
    expect(await plans.count({ filter: { a: 1 } })).to.equal(1);
    expect(
      await Member.destroy({ where: await members.where({ c: 3 }) }),
    ).to.equal(1);
  });

  it('refuses a parent that makes no sense', async () => {
    const { sequelize, contents, app, orgs, Org } = defineChain(
      await database.open(),
      FIELDS,
    );
    const Pet = sequelize.define('Pet', { born: DataTypes.DATE });
    const foreign = createContents(database.connect()).settings('app');
    for (const [target, parent, message] of [
      [Pet, orgs, /takes a bag, or \{ store, key \}/],
      [Pet, null, /takes a bag/],
      [Pet, foreign, /same createContents/],
      [Pet, { store: orgs, key: 'org' }, /no attribute "org"/],
      [Pet, { store: orgs, key: 'born' }, /integer, a UUID or a string/],
      [Pet, { store: orgs, key: 'id', also: 1 }, /also/],
      [Pet, { store: app.store, key: 'id' }, /pass the bag itself/],
      [Pet, orgs.of(Org.build()), /unsaved/],
      ['pets', { store: orgs, key: 'id' }, /needs a model/],
      [Org, { store: orgs, key: 'id' }, /inherit from itself/],
      [Org, contents.settings('other'), /attached already/],
    ])
      await failure(() => contents.attach(target, { parent }), message);
    expect(Pet.associations).to.deep.equal({});
  });
});
