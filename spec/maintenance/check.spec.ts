import { expect } from 'chai';
import { Op } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { openShop } from '../support/shop';

const FIELDS = {
  n: { format: 'number', rules: { maximum: 9 } },
  made: 'datetime',
  tags: 'array',
  box: {
    format: 'object',
    children: { inner: { format: 'object', children: { label: 'string' } } },
  },
  token: { format: 'string', encrypted: true },
};

eachDatabase('check()', (database) => {
  let shop;
  const put = async (model_id, name, value, position = 0) =>
    shop.insert({
      model_id: String(model_id),
      content_type_id: await shop.typeId(name),
      value,
      position,
    });
  const summary = ({ findings }) =>
    findings
      .map(({ id, path, kind, fixed }) =>
        [id, path, kind, fixed && 'fixed'].filter(Boolean).join(' '),
      )
      .sort();
  beforeEach(
    async () => (shop = await openShop(database, FIELDS, { owners: 5 })),
  );

  it('finds nothing in what the library or a plain seeder wrote', async () => {
    await shop.bag.update({
      n: 1e-300,
      tags: [],
      box: { inner: {} },
      token: 'x',
    });
    await put(2, 'made', '2018-08-01 08:23:36');
    expect(await shop.contents.check()).to.deep.equal({
      ok: true,
      rows: 5,
      found: 0,
      fixed: 0,
      findings: [],
    });
  });

  it('finds broken values, and repairs only what is certain', async () => {
    await put(1, 'n', 'many');
    await put(1, 'token', 'plain');
    await put(2, 'n', '10');
    await put(2, 'made', '2018-08-01T10:23:36+02:00');
    for (const [id, values] of [
      [3, ['1', '1']],
      [4, ['1', '2']],
    ])
      for (const [position, value] of values.entries())
        await put(id, 'n', value, position);
    await put(5, 'tags', '[]', -1);
    await put(5, 'tags', 'a');
    await put(5, 'made', null);
    await put(77, 'n', '1');

    const certain = [
      '2 made spelling',
      '3 n duplicate',
      '5 tags marker',
      '77 orphan',
    ];
    const others = [
      '1 n format',
      '1 token secret',
      '2 n rules',
      '4 n duplicate',
      '5 made format',
    ];
    expect(summary(await shop.contents.check())).to.have.members([
      ...certain,
      ...others,
    ]);
    const report = await shop.contents.check({ fix: true });
    expect(summary(report)).to.have.members([
      ...certain.map((each) => `${each} fixed`),
      ...others,
    ]);
    expect(report).to.include({ ok: false, found: 9, fixed: 4 });
    expect(summary(await shop.contents.check())).to.deep.equal(others);
    expect(
      await shop.store.count({
        filter: { made: { [Op.eq]: '2018-08-01T08:23:36Z' } },
      }),
    ).to.equal(1);
    expect([
      await shop.store.of(3).get('n'),
      await shop.store.of(5).get('tags'),
    ]).to.deep.equal([1, ['a']]);
  });

  it('finds cycles, children under a non-object, and broken options', async () => {
    const [box, inner, n] = [
      await shop.typeId('box'),
      await shop.typeId('inner'),
      await shop.typeId('n'),
    ];
    await shop.bag.update({ 'box.inner.label': 'x', n: 1 });
    await shop.sequelize.query(
      `UPDATE content_types SET related_to = ${inner} WHERE id = ${box}`,
    );
    await shop.sequelize.query(
      `UPDATE content_types SET related_to = ${n} WHERE name = 'tags'`,
    );
    await shop.sequelize.query(
      `UPDATE content_types SET options = '{"rules":{"maximun":1}}' WHERE id = ${n}`,
    );
    expect(summary(await shop.contents.check({ fix: true }))).to.deep.equal([
      'box.inner type',
      'inner.box type',
      'n type',
      'n.tags type',
    ]);
    await shop.ContentType.update({ related_to: null }, { where: { id: box } });
    expect(await shop.bag.get('box.inner.label')).to.equal('x');
  });

  it('leaves a damaged value to name its row, and the rest readable', async () => {
    await put(1, 'n', '12abc');
    await shop.store.of(2).set('n', 2);
    const [{ id }] = await select(
      shop.sequelize,
      `SELECT id FROM contents WHERE model_id = '1'`,
    );
    for (const read of [() => shop.bag.all(), () => shop.nested()]) {
      expect((await failure(read, 'DAMAGED_VALUE')).message).to.include(
        `Product.n: row ${id} (model_id "1"`,
      );
    }
    await shop.bag.set('tags', ['a']);
    expect([
      await shop.bag.get('tags'),
      await shop.store.of(2).all(),
    ]).to.deep.equal([['a'], { n: 2 }]);
    await shop.bag.set('n', 1);
    expect((await shop.contents.check()).ok).to.equal(true);
  });
});
