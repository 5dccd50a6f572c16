import { expect } from 'chai';
import { Op } from 'sequelize';
import {
  ContentOp,
  createContents,
  includeContents,
  toNested,
} from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { schemaLines } from './schema';
import {
  Box,
  CONTENT,
  DECLARED,
  fillVersion2,
  loadVersion2,
  openVersion2,
  STORY,
  WRITTEN_AT,
} from './version-2';

/** The rows of the library's tables, without their random parts and their times. */
async function rowsOf(sequelize) {
  const rows = [];
  for (const sql of [
    'SELECT id, model, tenant, related_to, name, format, position, options, declared, owner_schema FROM content_types',
    `SELECT model_id, content_type_id, position, value FROM contents WHERE value IS NULL OR value NOT LIKE 'enc:1:fixture:%'`,
    'SELECT * FROM content_revisions',
    'SELECT * FROM content_revisions_history',
    'SELECT format_version, history FROM content_meta',
  ])
    rows.push(...(await select(sequelize, sql)));
  return rows.map((row) => JSON.stringify(row)).sort();
}

eachDatabase('a dump in format version 2', (database) => {
  let opened;
  beforeEach(async () => {
    await loadVersion2(database);
    opened = openVersion2(database.connect());
  });

  it('has the tables that migrate() creates, and the rows that this release writes', async () => {
    const fresh = await database.open();
    await createContents(fresh).migrate();
    const schema = await schemaLines(opened.sequelize);
    expect(schema.join()).to.include('content_revisions_history');
    expect(await schemaLines(fresh)).to.deep.equal(schema);

    await fillVersion2(fresh);
    expect(await rowsOf(fresh)).to.deep.equal(await rowsOf(opened.sequelize));
  });

  it('opens whole, and is searched', async () => {
    const { contents, Product, products, users } = opened;
    const included = toNested(
      await Product.findAll({ include: includeContents(), order: ['id'] }),
      { reveal: true },
    );
    for (const found of [included, await products.findNested({ reveal: true })])
      expect(found.map(({ content }) => content)).to.deep.equal(CONTENT);
    expect(await products.of(1).all()).to.not.have.any.keys('token', 'cost');
    expect((await contents.check()).findings).to.deep.equal([]);

    for (const [filter, ids] of [
      [{ variants: { [ContentOp.some]: { size: 'M', stock: 0 } } }, ['1']],
      [{ 'names.en': 'Mug', 'box.width': { [Op.gt]: 7 } }, ['1']],
      [{ partners: { [Op.contains]: [2] } }, ['1']],
      [{ isbn: { [Op.ne]: null } }, ['2']],
      [{ sku: 'A' }, ['1', '3']],
    ])
      expect(await products.findIds({ filter })).to.deep.equal(ids);
    expect(await products.findIds({ search: 'atlas' })).to.deep.equal(['2']);
    expect(await products.tenant('north').facets(['kind'])).to.deep.equal({
      kind: ['book', 'mug'].map((value) => ({ value, count: 1 })),
    });
    const [{ content }] = await products.findNested({ expand: ['brand'] });
    expect(content.brand).to.deep.equal({ id: 1, name: 'Acme' });

    expect(
      (await users.findNested()).map(({ content }) => content),
    ).to.deep.equal([
      { theme: 'dark', language: 'en', limits: { seats: 50, files: 1 } },
      { theme: 'light', language: 'de', limits: { seats: 5, files: 10 } },
    ]);
    expect(await users.of(1).get('password')).to.equal('hunter2');
    expect(await users.findIds({ filter: { theme: 'dark' } })).to.deep.equal([
      '1',
    ]);
  });

  it('has a history that is read, restored, added to and pruned', async () => {
    const { contents, products, app } = opened;
    const mug = products.of(1);
    const [newest, , ...older] = await mug.history();
    expect(newest.changes).to.deep.equal([
      {
        path: 'variants',
        oldValue: [{ size: 'S', stock: 2 }, { size: 'M' }],
        newValue: [{ size: 'S', stock: 1 }, { size: 'M' }],
      },
    ]);
    expect(older).to.deep.equal([
      {
        revision: 4,
        at: WRITTEN_AT,
        actor: 'editor',
        changes: [
          { path: 'story', oldValue: STORY, newValue: CONTENT[0].story },
        ],
      },
      {
        revision: 3,
        at: WRITTEN_AT,
        actor: { user: { model: 'Brand', id: 1 }, via: 'api' },
        changes: [
          { path: 'kind', oldValue: 'book', newValue: 'mug' },
          { path: 'token', secret: true },
          { path: 'story', newValue: STORY },
          { path: 'cost', secret: true },
        ],
      },
    ]);
    const oldest = { title: 'Mug', kind: 'mug', story: STORY };
    expect(await mug.at(3)).to.deep.equal(oldest);
    await failure(mug.at(2), 'REVISION_NOT_FOUND');

    expect(await mug.restore(3)).to.equal(7);
    expect(await mug.all({ reveal: true })).to.deep.equal({
      ...oldest,
      token: 'a secret',
      cost: 7,
    });
    await mug.restore(6);
    expect(await mug.all({ reveal: true })).to.deep.equal(CONTENT[0]);
    expect(await contents.pruneHistory()).to.deep.equal({ removed: 6 });
    expect(await app.history()).to.have.length(1);
  });

  it('is written under the rules that it stores', async () => {
    const { contents, Brand, Product, products, orgs, users } = opened;
    const atlas = products.of(2);
    for (const [patch, refusal] of [
      [{ title: '' }, /title is required/],
      [{ title: ' Atlas' }, /must be trimmed/],
      [{ title: 'An atlas of Mars' }, /at most 3 words/],
      [{ sku: 'A' }, 'NOT_UNIQUE'],
      [{ brand: 9 }, /existing Brand/],
      [{ chilled: true }, /doesn't apply/],
      [{ variants: [{ stock: 1 }] }, /size is required/],
      [{ aisle: 5 }, 'INVALID_VALUE'],
    ])
      await failure(atlas.update(patch), refusal);
    await atlas.update({ price: 2.5, box: new Box(2, 3, 'cm'), sku: 'C' });
    expect(await atlas.all({ as: 'json' })).to.deep.include({
      price: 250,
      box: { width: 2, height: 3 },
    });
    await products.of(3).set('sku', 'C');

    await failure(Brand.destroy({ where: { id: 1 } }), 'IN_USE');
    await Brand.destroy({ where: { id: 2 } });
    expect(await products.of(1).get('partners')).to.deep.equal([1]);
    await orgs.of(1).set('language', 'fr');
    expect(await users.of(1).get('language')).to.equal('fr');

    // The dump remembers what the code declared, so the choice that was added at run time stays.
    const kind = { ...DECLARED.kind, rules: { enum: ['mug', 'book', 'toy'] } };
    contents.attach(Product, { fields: { ...DECLARED, kind, ean: 'string' } });
    await contents.migrate();
    expect((await products.fields()).kind.rules.enum).to.have.members([
      ...kind.rules.enum,
      'print',
    ]);
    await products.create({ content: { title: 'New', ean: '4006' } });
    expect((await contents.check()).findings).to.deep.equal([]);
  });
});
