// Corners of the guards on values, where two features meet.
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';

const hidden = { format: 'string', hidden: true };

eachDatabase('the guards on values', (database) => {
  let sequelize, contents;
  beforeEach(async () => {
    sequelize = await database.open();
    contents = createContents(sequelize, {
      keys: [{ id: 'a', key: Buffer.alloc(32, 1) }],
    });
  });

  it('keep a unique value from one owner of a batch while another of it holds on', async () => {
    const products = contents.attach('Product', {
      fields: { sku: { format: 'string', unique: true }, note: 'string' },
    });
    await contents.migrate();
    await products.of(1).set('sku', 'A');
    await failure(
      products.setMany([
        [1, { note: 'Still mine' }],
        [2, { sku: 'A' }],
      ]),
      'NOT_UNIQUE',
    );
  });

  it('expand no record that its default scope leaves out', async () => {
    const Brand = sequelize.define(
      'Brand',
      { isPublic: DataTypes.BOOLEAN },
      { timestamps: false, defaultScope: { where: { isPublic: true } } },
    );
    const products = contents.attach(sequelize.define('Product', {}), {
      fields: {
        brands: { format: 'array', items: 'number', references: 'Brand' },
      },
    });
    await sequelize.sync();
    await Brand.bulkCreate([{ isPublic: true }, { isPublic: false }]);
    await products.create({ content: { brands: [1, 2] } });
    const [{ content }] = await products.findNested({ expand: ['brands'] });
    expect(content.brands).to.deep.equal([{ id: 1, isPublic: true }, null]);
  });

  it(`hold an object's when for its children, and let no secret decide`, async () => {
    const products = contents.attach('Product', {
      fields: {
        is_book: 'boolean',
        code: hidden,
        book: {
          format: 'object',
          when: { is_book: true },
          children: { pages: 'number' },
        },
      },
    });
    await contents.migrate();
    const bag = products.of(1);
    await bag.update({ is_book: true, 'book.pages': 9 });
    await bag.set('is_book', false);
    expect(await bag.get('book.pages')).to.equal(undefined);
    await failure(bag.set('book.pages', 1), /doesn't apply/);
    await failure(
      products.define({ probe: { format: 'string', when: { code: 'x' } } }),
      /can't depend on "code"/,
    );
  });

  it(`erase a tenant's child from the history when the shared object becomes secret`, async () => {
    const bank = { format: 'object', children: { name: 'string' } };
    const pupils = contents.attach(
      sequelize.define('Pupil', { school: DataTypes.STRING }),
      { tenantKey: 'school', history: true, fields: { bank } },
    );
    await sequelize.sync();
    const north = pupils.tenant('north');
    await north.define({
      bank: { format: 'object', children: { pin: 'string' } },
    });
    await north.create({ content: { bank: { pin: 'hush' } } });
    const stored = async () =>
      JSON.stringify(
        await select(sequelize, 'SELECT data FROM content_revisions_history'),
      );
    expect(await stored()).to.include('hush');
    await pupils.change('bank', { ...bank, hidden: true });
    expect(await stored()).to.not.include('hush');
  });

  it('show no past of a field that plain SQL has hidden', async () => {
    const mail = contents.settings('mail', {
      history: true,
      fields: { password: 'string' },
    });
    await contents.migrate();
    await mail.set('password', 'hush');
    await sequelize.query(
      `UPDATE content_types SET options = '{"hidden":true}'`,
    );
    await sequelize.query(
      'UPDATE content_meta SET types_version = types_version + 1',
    );
    expect((await mail.history())[0].changes).to.deep.equal([
      { path: 'password', secret: true },
    ]);
  });

  describe('for an inherited secret', () => {
    let user;
    beforeEach(async () => {
      const keys = { format: 'object', values: 'string' };
      const app = contents.settings('app', {
        fields: {
          plan: hidden,
          keys: { ...keys, hidden: true },
          hosts: { format: 'array', encrypted: true },
        },
      });
      user = contents
        .attach('User', {
          parent: app,
          fields: {
            plan: 'string',
            perk: { format: 'string', default: 'x', when: { plan: 'gold' } },
            keys,
            hosts: { format: 'array', hidden: true },
          },
        })
        .of(1);
      await contents.migrate();
      await app.update({ plan: 'gold', keys: { mail: 'hush' }, hosts: ['a'] });
    });

    it(`show neither a map's other keys nor a field that it would decide`, async () => {
      await user.set('keys', { own: 'mine' });
      expect(await user.all()).to.deep.equal({ keys: { own: 'mine' } });
    });

    it('copy nothing encrypted into a field that is only hidden', async () => {
      await failure(user.push('hosts', 'b'), /inherits a secret/);
    });

    it('store a right guess like a wrong one', async () => {
      const guess = { plan: 'gold', keys: { mail: 'hush' } };
      await user.replace(guess);
      expect(await user.all({ defaults: false })).to.deep.equal(guess);
    });
  });
});
