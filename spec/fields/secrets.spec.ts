import { inspect } from 'node:util';
import { expect } from 'chai';
import { includeContents, toNested } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, KEYS, openShop } from '../support/shop';

const FIELDS = {
  name: 'string',
  note: { format: 'string', hidden: true },
  token: { format: 'string', encrypted: true, rules: { maxLength: 9 } },
  spare: { format: 'string', encrypted: true },
  codes: { format: 'array', items: 'number', encrypted: true },
  mail: {
    format: 'object',
    children: {
      host: 'string',
      password: { format: 'string', encrypted: true },
    },
  },
};
const CONTENT = {
  name: 'a',
  note: 'private',
  token: 'hunter2',
  codes: [1, 2],
  mail: { host: 'h', password: 'hunter3' },
};
const SHOWN = { name: 'a', mail: { host: 'h' } };
const NEW_KEY = { id: 'k2', key: Buffer.alloc(32, 2).toString('base64') };

eachDatabase('secrets', (database) => {
  let shop, bag;
  const withKeys = (keys) =>
    defineShop(database.connect(), FIELDS, { engine: { keys } });
  beforeEach(async () => {
    ({ bag } = shop = await openShop(database, FIELDS, { owners: 2 }));
    await bag.update(CONTENT);
  });

  it('show only when revealed, or asked for by their exact path', async () => {
    const product = await shop.Product.findByPk(1, {
      include: includeContents(),
    });
    for (const content of [
      await bag.all(),
      toNested(product).content,
      (await shop.store.findNested())[0].content,
    ])
      expect(content).to.deep.equal(SHOWN);
    for (const content of [
      await bag.all({ reveal: true }),
      toNested(product, { reveal: true }).content,
    ])
      expect(content).to.deep.equal(CONTENT);
    expect([
      await bag.get('mail'),
      await bag.get('mail.password'),
    ]).to.deep.equal([SHOWN.mail, 'hunter3']);
    expect(JSON.stringify(product)).to.not.match(/private|enc:/);
  });

  it('are plain in no table, log, event or error', async () => {
    const seen = [];
    for (const event of ['beforeWrite', 'afterWrite'])
      shop.contents.on(event, ({ changes }) => seen.push(changes));
    seen.push(
      await statements(shop.sequelize, () => bag.set('token', 'hunter4')),
    );
    seen.push(
      await failure(bag.set('token', 'hunter5 is too long'), 'INVALID_VALUE'),
      await failure(bag.set('codes', ['hunter6']), 'INVALID_VALUE'),
      await shop.rows(),
    );
    seen.push(
      await shop.store.change(
        'token',
        { format: 'number', encrypted: true },
        { dryRun: true, convert: JSON.parse },
      ),
    );
    expect(seen[0]).to.deep.equal([{ path: 'token', secret: true }]);
    expect(inspect(seen, { depth: null })).to.not.include('hunter');
  });

  it('outlive replace and set unless they are named, and are not rewritten when equal', async () => {
    const before = await shop.rows();
    await bag.replace(await bag.all());
    await bag.replace(CONTENT);
    await bag.set('mail', { host: 'h' });
    expect([await shop.rows(), await bag.revision()]).to.deep.equal([
      before,
      1,
    ]);
    await bag.replace({ token: 'new' });
    expect(await bag.all({ reveal: true })).to.deep.equal({
      note: 'private',
      token: 'new',
      codes: [1, 2],
      mail: { password: 'hunter3' },
    });
  });

  it('fail when copied to another owner or field', async () => {
    const [token, spare] = [
      await shop.typeId('token'),
      await shop.typeId('spare'),
    ];
    const { value } = (await shop.rows()).find(
      (row) => row.content_type_id === token,
    );
    await shop.insert(
      { model_id: '2', content_type_id: token, value },
      { content_type_id: spare, value },
    );
    await failure(shop.store.of(2).get('token'), 'UNREADABLE_SECRET');
    await failure(bag.get('spare'), 'UNREADABLE_SECRET');
    expect(await bag.get('token')).to.equal('hunter2');
  });

  it('fail alone when their key is missing or wrong', async () => {
    for (const keys of [[], [NEW_KEY], [{ ...NEW_KEY, id: 'k1' }]]) {
      const other = withKeys(keys).bag;
      expect(
        (await failure(other.get('token'), 'UNREADABLE_SECRET')).message,
      ).to.include('"k1"');
      await other.set('mail.host', 'h');
      expect(await other.all()).to.deep.equal(SHOWN);
    }
    await failure(withKeys([]).bag.set('token', 'x'), 'NOT_REGISTERED');
    await withKeys([NEW_KEY]).bag.set('token', 'anew');
    expect(await withKeys([NEW_KEY]).bag.get('token')).to.equal('anew');
  });

  it('move to a new key in batches, and can resume', async () => {
    const many = shop.contents.attach('Many', {
      fields: { codes: FIELDS.codes },
    });
    await shop.contents.migrate();
    await many.setMany(
      Array.from({ length: 30 }, (_, id) => [
        id + 2,
        { codes: Array(100).fill(id) },
      ]),
    );
    const { contents } = withKeys([NEW_KEY, ...KEYS]);
    await failure(
      contents.rotateKeys({ onProgress: () => expect.fail('stop') }),
      /^stop$/,
    );
    const { rotated, unreadable } = await contents.rotateKeys();
    expect(rotated).to.be.within(1, 1004);
    expect([unreadable, await contents.rotateKeys()]).to.deep.equal([
      0,
      { rotated: 0, unreadable: 0 },
    ]);
    expect(
      await withKeys([NEW_KEY]).bag.snapshot({ reveal: true }),
    ).to.deep.include({ content: CONTENT, revision: 1 });
    expect(await shop.contents.rotateKeys()).to.deep.equal({
      rotated: 0,
      unreadable: 3004,
    });
  });
});
