import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const size = (choices, more = {}) => ({
  size: { format: 'string', rules: { enum: choices }, ...more },
});

eachDatabase('fields that the code declares', (database) => {
  /** Starts the application again, with these fields in its code. */
  async function restart(fields, options = {}) {
    const shop = defineShop(database.connect(), fields, options);
    await shop.sequelize.sync();
    return shop.store.fields();
  }

  it(`keep an administrator's edits through a restart, which writes nothing`, async () => {
    const { store, bag, contents, sequelize } = await openShop(
      database,
      size(['s', 'm'], { locked: true }),
    );
    const edited = size(['s', 'm', 'xl'], {
      hidden: true,
      displayName: 'Size',
    });
    await store.unlock('size');
    await store.define(edited);
    await bag.set('size', 'xl');
    expect(await restart(size(['s', 'm'], { locked: true }))).to.deep.equal(
      edited,
    );
    expect(
      (await statements(sequelize, () => contents.migrate())).filter(
        (sql) => !sql.startsWith('SELECT'),
      ),
    ).to.deep.equal([]);
  });

  it('take what the code has changed since, beside those edits', async () => {
    const { store } = await openShop(
      database,
      size(['xs', 's', 'm'], { description: 'old', default: 's' }),
    );
    await store.define(
      size(['s', 'm', 'xl'], {
        description: 'edited',
        default: 'm',
        hidden: true,
      }),
    );
    const next = size(['xs', 'm', 'l'], {
      description: 'new',
      default: 's',
      nullable: true,
    });
    next.size.rules.enum.splice(1, 0, 's');
    const merged = size(['s', 'm', 'l', 'xl'], {
      description: 'new',
      default: 'm',
      hidden: true,
      nullable: true,
    });
    expect(await restart(next)).to.deep.equal(merged);
    expect(await restart(next)).to.deep.equal(merged);
    await store.define(next);
    expect(await store.fields()).to.deep.equal(next);
  });

  it('come back when they were dropped, and keep the type that the code relies on', async () => {
    const fields = {
      box: { format: 'object', children: { width: 'number' } },
      note: 'string',
    };
    const { store } = await openShop(database, fields);
    const declared = await store.fields();
    await store.drop('box');
    await store.change('note', 'array');
    expect(await restart(fields)).to.deep.equal(declared);
  });

  it('are defined by sync() for each engine on the connection', async () => {
    const sequelize = await database.open();
    const bags = ['a', 'b'].map((name) =>
      createContents(sequelize).settings(name, {
        fields: { on: { format: 'boolean', default: true } },
      }),
    );
    await sequelize.sync();
    for (const bag of bags) expect(await bag.get('on')).to.equal(true);
  });

  it(`are defined for the other stores when one meets a tenant's name, and the error names that tenant`, async () => {
    const tenants = {
      attributes: { org: DataTypes.INTEGER },
      attach: { tenantKey: 'org' },
    };
    await (
      await openShop(database, {}, tenants)
    ).store
      .tenant(4711)
      .define({ phone: 'string' });
    const { contents } = defineShop(
      database.connect(),
      { phone: 'string' },
      tenants,
    );
    const mail = contents.settings('mail', { fields: { port: 'number' } });
    expect(
      (await failure(contents.migrate(), 'FIELD_CONFLICT')).message,
    ).to.include('tenant "4711"');
    await mail.set('port', 25);
  });

  it('are announced with the kind of each edit, and its actor', async () => {
    const { store, contents, ContentType } = await openShop(database, {
      a: 'string',
    });
    const seen = [];
    contents.on('fieldsChanged', ({ kind, actor }) =>
      seen.push(`${kind} ${actor}`),
    );
    const options = { actor: 'Ada' };
    await store.define({ b: 'string' }, options);
    await store.reorder(['b', 'a'], options);
    await store.lock('b', options);
    await store.unlock('b', options);
    await store.change('b', 'number', options);
    await store.rename('b', 'c', options);
    await ContentType.update(
      { display_name: 'C' },
      { where: { name: 'c' }, ...options },
    );
    await store.drop('a', options);
    await contents.migrate();
    const kinds = [
      'define',
      'reorder',
      'lock',
      'unlock',
      'change',
      'rename',
      'model',
      'drop',
    ];
    expect(seen).to.deep.equal([
      ...kinds.map((kind) => `${kind} Ada`),
      'migrate undefined',
    ]);
  });
});
