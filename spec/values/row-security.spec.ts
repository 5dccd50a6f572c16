import { expect } from 'chai';
import { Keyv } from 'keyv';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';
import { serve } from '../http/support';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { onEachConnection } from '../support/settings';
import { KEYS } from '../support/shop';

const ROLE = `contents_guest_${process.pid}`;
const BY_ORG = `org = current_setting('app.org', true)`;
const HIDES = /row-level security may hide/;

const FIELDS = {
  code: { format: 'string', unique: true },
  size: 'number',
  theme: { format: 'string', default: 'light' },
  token: { format: 'string', encrypted: true },
  brand: { format: 'number', references: 'Brand', onDelete: 'restrict' },
  makers: { format: 'array', items: 'number', references: 'Brand' },
};

function define(sequelize, { engine = {}, attach = () => ({}) } = {}) {
  const org = DataTypes.STRING;
  const Brand = sequelize.define('Brand', { org });
  const Folder = sequelize.define('Folder', { org });
  const Doc = sequelize.define('Doc', { org, author: DataTypes.STRING });
  Doc.belongsTo(Folder, { onDelete: 'CASCADE' });
  const contents = createContents(sequelize, { keys: KEYS, ...engine });
  const folders = contents.attach(Folder, { fields: { theme: 'string' } });
  const docs = contents.attach(Doc, {
    fields: FIELDS,
    history: true,
    ...attach(folders),
  });
  return { sequelize, Brand, Folder, Doc, contents, folders, docs };
}

eachDatabase('row-level security', (database) => {
  if (database.server !== 'postgres') return;
  let [admin, app] = [undefined, undefined];

  const secure = (table, policy = BY_ORG) =>
    admin.sequelize.query(
      `ALTER TABLE "${table}" ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON "${table}" USING (${policy})`,
    );

  /** Doc 1 is of the organisation a, and doc 2 of b. `app` connects as a role that sees only one of them. */
  async function open(options = {}, policy = BY_ORG) {
    admin = define(await database.open(), options);
    await admin.sequelize.sync();
    await admin.Brand.bulkCreate([{ org: 'a' }, { org: 'b' }, { org: 'a' }]);
    await admin.folders.create({ org: 'b', content: { theme: 'dark' } });
    for (const [org, content] of [
      ['a', { code: 'A', size: 1 }],
      ['b', { code: 'B', size: 2, token: 't', brand: 1, makers: [2, 3] }],
    ])
      await admin.docs.create({ org, author: 'ann', FolderId: 1, content });
    await admin.sequelize
      .query(`CREATE ROLE ${ROLE}; GRANT USAGE ON SCHEMA public TO ${ROLE};
      GRANT ALL ON ALL TABLES IN SCHEMA public TO ${ROLE}; GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO ${ROLE}`);
    await secure('Docs', policy);
    const sequelize = database.connect();
    onEachConnection(sequelize, [`SET ROLE ${ROLE}`]);
    app = define(sequelize, options);
  }

  afterEach(() =>
    admin.sequelize.query(`DROP OWNED BY ${ROLE}; DROP ROLE ${ROLE}`),
  );

  const asA = (work) =>
    app.sequelize.transaction(async (transaction) => {
      await app.sequelize.query(`SET LOCAL app.org = 'a'`, { transaction });
      return work({ transaction });
    });

  const listRows = () =>
    select(
      admin.sequelize,
      'SELECT model_id, content_type_id, value FROM contents ORDER BY id',
    );

  /** Expects a refusal that leaves every row as it was, even if the caller commits. */
  async function expectRefusal(work, expected) {
    const before = await listRows();
    await asA((options) => failure(work(options), expected));
    expect(await listRows()).to.eql(before);
  }

  it('keeps a hidden owner out of every read and write', async () => {
    await open();
    const { docs, contents } = app;
    const bag = docs.of(2);
    const [row] = await admin.contents.Content.findAll({
      where: { model_id: '2' },
    });
    for (const call of [
      (options) => bag.get('code', options),
      (options) => bag.all(options),
      (options) => bag.has('code', options),
      (options) => bag.snapshot(options),
      (options) => bag.history(options),
      (options) => bag.at(1, options),
      (options) => bag.set('size', 9, options),
      (options) => bag.reset(undefined, options),
      (options) =>
        contents.Content.destroy({ where: { id: row.id }, ...options }),
    ])
      await expectRefusal(call, 'OWNER_NOT_FOUND');

    await asA(async (options) => {
      expect(await docs.of(1).get('code', options)).to.equal('A');
      for (const query of [
        {},
        { filter: { code: ['A', 'B'] } },
        { sort: [['size', 'DESC']] },
      ]) {
        const all = { ...query, ...options };
        expect(await docs.findIds(all)).to.eql(['1']);
        expect(await docs.findNested(all)).to.have.length(1);
        expect(await docs.count(all)).to.equal(1);
        expect((await docs.stats('size', all)).max).to.equal(1);
        expect(await docs.facets(['code'], all)).to.eql({
          code: [{ value: 'A', count: 1 }],
        });
      }
      expect((await docs.counts(options)).get('code')).to.equal(1);
      const ids = [];
      for await (const { id } of docs.entries(options)) ids.push(id);
      expect(ids).to.eql(['1']);
    });
  });

  it('costs a read no further statement', async () => {
    await open();
    const count = async ({ sequelize }, work) =>
      (await work(), await statements(sequelize, work)).length;
    expect(await count(admin, () => admin.docs.of(2).all())).to.equal(1);
    await asA(async (options) =>
      expect(await count(app, () => app.docs.of(1).all(options))).to.equal(1),
    );
  });

  it('lets no role fill the cache for another', async () => {
    await open({ engine: { cache: new Keyv() } });
    expect(await admin.docs.of(2).get('code')).to.equal('B');
    await failure(app.docs.of(2).get('code'), 'OWNER_NOT_FOUND');
  });

  it('passes nothing down from a hidden parent, and loses no override', async () => {
    await open({
      attach: (store) => ({
        parent: { store, key: 'FolderId' },
        storeDefaults: false,
      }),
    });
    await secure('Folders');
    await asA(async (options) => {
      const filter = { theme: 'dark' };
      expect(await app.docs.of(1).get('theme', options)).to.equal('light');
      expect(await app.docs.count({ filter, ...options })).to.equal(0);
      await app.docs.of(1).set('theme', 'light', options);
    });
    expect(await admin.docs.of(1).get('theme')).to.equal('light');
  });

  it('refuses check() before it has repaired anything', async () => {
    await open();
    await admin.sequelize.query(
      `INSERT INTO contents (model_id, content_type_id, value) SELECT '0', content_type_id, value FROM contents WHERE value = 'dark'`,
    );
    for (const fix of [true, false])
      await expectRefusal(
        (options) =>
          app.contents.check({ fix, removeLeftBehind: fix, ...options }),
        HIDES,
      );
    await failure(app.contents.check({ fix: true }), HIDES);
    expect(await admin.contents.check({ fix: true })).to.include({ fixed: 1 });
  });

  it('refuses check() through a view too', async () => {
    await open();
    const [{ version }] = await select(
      admin.sequelize,
      `SELECT current_setting('server_version_num')::int AS version`,
    );
    await admin.sequelize.query(`ALTER TABLE "Docs" RENAME TO stored_docs;
      CREATE VIEW "Docs" ${version >= 150_000 ? 'WITH (security_invoker)' : ''} AS SELECT * FROM stored_docs WHERE ${BY_ORG};
      GRANT ALL ON "Docs" TO ${ROLE}`);
    await expectRefusal(
      (options) => app.contents.check({ fix: true, ...options }),
      HIDES,
    );
  });

  it('holds unique and onDelete against hidden owners', async () => {
    await open();
    const { docs, Brand, contents } = app;
    await expectRefusal(
      (options) => docs.of(1).set('code', 'B', options),
      'NOT_UNIQUE',
    );
    await expectRefusal(
      (options) => Brand.destroy({ where: { id: 1 }, ...options }),
      'IN_USE',
    );
    const heard = [];
    contents.on('afterWrite', (event) => heard.push(event));
    await asA((options) => Brand.destroy({ where: { id: 3 }, ...options }));
    expect(await admin.docs.of(2).get('makers')).to.eql([2]);
    expect(await admin.docs.of(2).history()).to.have.length(2);
    expect(heard).to.eql([]);
  });

  it('lets an owner go together with the record that it restricts', async () => {
    await open();
    const fields = {
      folder: { format: 'number', references: 'Folder', onDelete: 'restrict' },
    };
    await admin.docs.define(fields);
    await admin.Folder.create({ id: 2 });
    await admin.Doc.update({ FolderId: 2 }, { where: { id: 1 } });
    await admin.docs.of(1).set('folder', 2);
    await asA((options) =>
      app.Folder.destroy({ where: { id: 2 }, ...options }),
    );
    expect(await admin.contents.check()).to.include({ ok: true });
    expect(await admin.Doc.count()).to.equal(1);
  });

  it('keeps tenants apart where the policy hides whole tenants', async () => {
    await open({ attach: () => ({ tenantKey: 'org' }) });
    await asA((options) => app.docs.of(1).set('code', 'B', options));
    await admin.docs.tenant('a').define({ note: 'string' });
    await admin.docs.create({ org: 'a', content: { note: 'left behind' } });
    await admin.Doc.update({ org: 'b' }, { where: { id: 3 } });
    await admin.docs.of(1).set('note', '7');
    // With no transaction, the role sees no record at all.
    await failure(app.docs.tenant('a').change('note', 'number'), HIDES);
    await failure(app.docs.tenant('a').define({ note: 'number' }), HIDES);
    await asA((options) =>
      app.docs.tenant('a').change('note', 'number', options),
    );
    expect(await admin.docs.of(1).get('note')).to.equal(7);
  });

  it('takes no chance where the policy hides a part of a tenant', async () => {
    await open(
      { attach: () => ({ tenantKey: 'org' }) },
      `${BY_ORG} AND author = 'ann'`,
    );
    await admin.docs.tenant('a').define({ note: 'string' });
    const content = { code: 'C', note: 'text' };
    await admin.docs.create({ org: 'a', author: 'bob', content });
    const ofTenant = app.docs.tenant('a');
    await expectRefusal(
      (options) => app.docs.of(1).set('code', 'C', options),
      'NOT_UNIQUE',
    );
    for (const edit of [
      (options) => ofTenant.change('note', 'number', options),
      (options) => ofTenant.define({ note: 'number' }, options),
      (options) => ofTenant.drop('note', options),
      (options) => ofTenant.drop('note', { ...options, dryRun: true }),
    ])
      await expectRefusal(edit, HIDES);
  });

  it('gives no rows to the association of a hidden record', async () => {
    await open();
    const count = async (id, options) =>
      (await app.Doc.build({ id }).getContents(options)).length;
    expect(await asA((options) => count(1, options))).to.equal(2);
    expect(await asA((options) => count(2, options))).to.equal(0);
  });

  it(`tells the router's client why an edit is refused`, async () => {
    await open();
    const api = await serve({ docs: app.docs });
    const { status, body } = await api.send('PUT', '/_fields/docs/size', {
      field: { format: 'string' },
    });
    expect([status, body.code]).to.eql([409, 'UNSUPPORTED_SETTING']);
    expect(body.detail).to.match(/not allowed to see/);
    expect(api.faults).to.eql([]);
  });

  it('shows no hidden value to a change of the fields', async () => {
    await open();
    const seen = [];
    const convert = (value) => (seen.push(value), String(value));
    await expectRefusal(
      (options) => app.docs.change('size', 'string', { convert, ...options }),
      HIDES,
    );
    expect(seen).to.not.include(2);
    await app.docs.rename('size', 'weight');
    expect(await admin.docs.of(2).get('weight')).to.equal(2);
  });

  it('rotates the keys of hidden owners too', async () => {
    await open();
    const keys = [{ id: 'k2', key: Buffer.alloc(32, 2) }];
    const sequelize = database.connect();
    onEachConnection(sequelize, [`SET ROLE ${ROLE}`]);
    const next = define(sequelize, { engine: { keys: [...keys, ...KEYS] } });
    expect(await next.contents.rotateKeys()).to.include({ rotated: 1 });
    const { docs } = define(database.connect(), { engine: { keys } });
    expect(await docs.of(2).get('token', { reveal: true })).to.equal('t');
  });

  it('removes content only with a record that was really deleted', async () => {
    await open();
    const before = await listRows();
    const stale = (model, id) => model.build({ id }, { isNewRecord: false });
    await secure('Brands');
    await asA(async (options) => {
      await stale(app.Doc, 2).destroy(options);
      await app.Doc.destroy({ where: { id: 2 }, ...options });
      await stale(app.Brand, 2).destroy(options);
    });
    expect(await listRows()).to.eql(before);
    await expectRefusal((options) => app.Doc.truncate(options), HIDES);

    await asA((options) => stale(app.Doc, 1).destroy(options));
    expect(await admin.contents.check()).to.include({ ok: true });
    expect(await listRows()).to.have.length(before.length - 2);
  });

  it('keeps the content of a record that a delete only hides', async () => {
    await open({}, `"FolderId" IS NOT NULL`);
    // The model says CASCADE, and the database doesn't.
    await admin.sequelize
      .query(`ALTER TABLE "Docs" DROP CONSTRAINT "Docs_FolderId_fkey",
      ADD FOREIGN KEY ("FolderId") REFERENCES "Folders" ON DELETE SET NULL`);
    await app.Folder.destroy({ where: { id: 1 } });
    expect(await admin.docs.of(1).get('code')).to.equal('A');
  });

  it('refuses a cascade into a hidden record that a field may refer to', async () => {
    await open();
    await admin.docs.define({
      twin: { format: 'number', references: 'Doc', onDelete: 'restrict' },
    });
    await admin.docs.create({ org: 'a', content: { twin: 2 } });
    await expectRefusal(
      (options) => app.Folder.destroy({ where: { id: 1 }, ...options }),
      HIDES,
    );
    expect(await admin.Doc.count()).to.equal(3);
    await admin.Doc.update({ FolderId: null }, { where: { id: 2 } });
    await asA((options) =>
      app.Folder.destroy({ where: { id: 1 }, ...options }),
    );
    expect(await admin.docs.findIds()).to.eql(['2', '3']);
  });

  it('refuses a move to a tenant whose values it cannot compare', async () => {
    await open(
      { attach: () => ({ tenantKey: 'org' }) },
      `${BY_ORG}) WITH CHECK (true`,
    );
    await admin.docs.of(1).set('code', 'B');
    await expectRefusal(
      (options) => app.Doc.update({ org: 'b' }, { where: {}, ...options }),
      HIDES,
    );
    expect(await admin.Doc.count({ where: { org: 'a' } })).to.equal(1);
  });

  it('refers only to records that the role can see and lock', async () => {
    await open();
    await admin.sequelize.query(`ALTER TABLE "Brands" ENABLE ROW LEVEL SECURITY;
      CREATE POLICY reading ON "Brands" FOR SELECT USING (${BY_ORG})`);
    const refer = (id) => (options) => app.docs.of(1).set('brand', id, options);
    await expectRefusal(refer(2), 'INVALID_VALUE');
    await expectRefusal(refer(1), /add a policy FOR UPDATE/);
    await admin.sequelize.query(
      'CREATE POLICY locking ON "Brands" FOR UPDATE USING (true) WITH CHECK (false)',
    );
    await asA(refer(1));
    expect(await admin.docs.of(1).get('brand')).to.equal(1);
  });
});
