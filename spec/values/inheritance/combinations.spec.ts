// Inheritance together with the other features.
import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes } from 'sequelize';
import { includeContents, toNested } from '../../../lib';
import { eachDatabase } from '../../support/databases';
import { failure } from '../../support/helpers';
import { defineChain, openChain } from './support';

const MAIL = {
  format: 'object',
  nullable: true,
  children: { host: 'string', port: { format: 'number', default: 25 } },
};
const getOwn = (bag) => bag.all({ defaults: false, reveal: true });

eachDatabase('inheritance with other features', (database) => {
  it('pins no default that a save only repeats, even one that is computed anew each time', async () => {
    let calls = 0;
    const fields = {
      theme: { format: 'string', default: 'light' },
      mail: MAIL,
      tones: { format: 'object', values: 'string', default: { a: 'bell' } },
    };
    const { app, user, users } = await openChain(database, fields, {
      engine: { computed: { next: () => ++calls } },
    });
    await user.replace(await user.all());
    await user.set('mail', { ...(await user.get('mail')), host: 'own' });
    await users.define({ ticket: { format: 'number', defaultFrom: 'next' } });
    await user.modify(() => undefined);
    expect(await getOwn(user)).to.deep.equal({ mail: { host: 'own' } });
    await app.set('theme', 'dark');
    expect(await user.get('theme')).to.equal('dark');
  });

  it(`judges an object's rules by what shows, in a field edit and in check()`, async () => {
    const { contents, org, user, users } = await openChain(database, {
      mail: MAIL,
    });
    await org.set('mail.host', 'org');
    await user.set('mail.port', 587);
    await users.of(3).set('mail.port', 465);
    const strict = { mail: { ...MAIL, rules: { required: ['host'] } } };
    const { errors } = await failure(users.define(strict), 'FIELD_CONFLICT');
    expect(errors.map(({ id }) => id)).to.deep.equal(['3']);
    await users.of(3).reset();
    await users.define(strict);
    expect((await contents.check()).findings).to.deep.equal([]);

    await org.reset();
    expect((await contents.check()).findings).to.deep.equal([
      {
        kind: 'rules',
        model: 'User',
        id: '1',
        path: 'mail.host',
        message: 'is required',
        fixed: false,
      },
    ]);
  });

  it('has check() report levels that disagree, and lets each be changed', async () => {
    const mail = { ...MAIL, rules: { maxProperties: 2 } };
    const fields = { mail, size: { format: 'number', required: true } };
    const { contents, app, user, orgs, users } = await openChain(
      database,
      fields,
    );
    await app.set('size', 1);
    await user.set('mail.port', 587);
    const edit = async (store) => {
      await store.change('size', { format: 'string', required: true });
      await store.change('mail.port', 'string');
    };
    await edit(users);
    const { findings } = await contents.check();
    expect(
      findings
        .map(({ kind, model, path }) => `${kind} ${model}.${path}`)
        .sort(),
    ).to.deep.equal([
      'type User.mail.port',
      'type User.mail.port',
      'type User.size',
      'type User.size',
    ]);
    for (const store of [orgs, app.store]) await edit(store);
    expect(await user.all()).to.deep.equal({
      mail: { port: '587' },
      size: '1',
    });
    expect((await contents.check()).ok).to.equal(true);
  });

  it('reads a hidden null of a parent from the cache as from the database', async () => {
    const { app, org, user } = await openChain(
      database,
      { mail: MAIL },
      {
        org: { mail: { ...MAIL, hidden: true } },
        engine: { cache: new Keyv() },
      },
    );
    await app.set('mail.host', 'app');
    await org.set('mail', null);
    for (const options of [{ fresh: true }, {}, {}])
      expect(await user.all(options)).to.deep.equal({ mail: null });
  });

  it(`copies none of a parent's further fields into a list, and inherits no key through a null map`, async () => {
    const buildList = (children) => ({
      format: 'array',
      items: { format: 'object', children },
    });
    const tones = {
      format: 'object',
      nullable: true,
      values: { format: 'string', default: 'bell' },
    };
    const { contents, app, user, User } = await openChain(
      database,
      { links: buildList({ url: 'string' }), tones },
      { app: { links: buildList({ url: 'string', note: 'string' }), tones } },
    );
    await app.update({
      links: [{ url: 'a', note: 'n' }],
      tones: { x: 'horn' },
    });
    const record = await User.findByPk(1, { include: includeContents() });
    await record.reload();
    expect(toNested(record).content.links).to.deep.equal([{ url: 'a' }]);
    await user.push('links', { url: 'b' });
    expect((await contents.check()).findings).to.deep.equal([]);
    await user.set('tones', null);
    expect(await user.inspect('tones.x')).to.deep.equal({
      value: 'bell',
      source: 'default',
    });
  });

  it('tells listeners the inherited value that shows once a reference is unset', async () => {
    const sequelize = await database.open();
    const Plan = sequelize.define('Plan', { name: DataTypes.STRING });
    const { contents, app, users } = defineChain(sequelize, {
      plan: { format: 'number', references: 'Plan' },
    });
    await sequelize.sync();
    await Plan.bulkCreate([{}, {}]);
    await app.set('plan', 1);
    await users.create({ content: { plan: 2 } });
    const told = [];
    contents.on('afterWrite', ({ changes }) => told.push(...changes));
    await Plan.destroy({ where: { id: 2 } });
    expect(told).to.deep.equal([{ path: 'plan', oldValue: 2, newValue: 1 }]);
  });
});
