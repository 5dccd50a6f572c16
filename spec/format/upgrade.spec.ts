import { expect } from 'chai';
import { createContents, migration } from '../../lib';
import { holdNextWrite, nextStatement } from '../races/support/signal';
import { workersFor } from '../races/support/workers';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { CONTENT, loadVersion1, openVersion1 } from './version-1';

const formatOf = async (sequelize) =>
  (await select(sequelize, 'SELECT format_version FROM content_meta'))[0]
    .format_version;
const rowsOf = (sequelize) =>
  select(sequelize, 'SELECT * FROM contents ORDER BY id');

async function schemaOf(sequelize) {
  const tables = sequelize.getQueryInterface();
  const schema = {};
  const existing = (await tables.showAllTables()).map(
    (each) => each.tableName ?? each,
  );
  for (const table of existing.filter((name) => name.startsWith('content'))) {
    const indexes =
      // Sequelize fails to describe SQLite's index on the types' names.
      sequelize.getDialect() === 'sqlite'
        ? await select(
            sequelize,
            `SELECT name, replace(replace(sql, ' ', ''), char(10), '') AS definition FROM sqlite_master WHERE type = 'index' AND tbl_name = '${table}'`,
          )
        : await tables.showIndex(table);
    schema[table] = {
      columns: Object.keys(
        (
          await select(
            sequelize,
            `SELECT t.* FROM (SELECT 1 AS one) o LEFT JOIN ${table} t ON 1 = 0`,
          )
        )[0],
      ).sort(),
      indexes: indexes
        .map(
          ({ name, definition, fields }) =>
            `${name} ${definition ?? fields?.length}`,
        )
        .sort(),
    };
  }
  return schema;
}

eachDatabase('the upgrade from format 1', (database) => {
  if (database.server === 'mysql') return;
  let sequelize;
  beforeEach(async () => {
    await loadVersion1(database);
    sequelize = database.connect();
  });

  async function expectWhole() {
    expect(await formatOf(sequelize)).to.equal(2);
    const { members, contents } = openVersion1(sequelize);
    expect(
      (await members.findNested({ reveal: true })).map(
        ({ content }) => content,
      ),
    ).to.deep.equal(CONTENT);
    expect((await contents.check()).findings).to.deep.equal([]);
  }

  for (const [way, upgrade] of Object.entries({
    'migrate()': () => createContents(sequelize).migrate(),
    'sync()': () => createContents(sequelize).sequelize.sync(),
    'a migration': () =>
      migration({ upgradeOnly: true }).up(sequelize.getQueryInterface()),
  })) {
    it(`by ${way} rewrites no value, and gives the tables that a new project gets`, async () => {
      const rows = await rowsOf(sequelize);
      await upgrade();
      await migration({ upgradeOnly: true }).down(
        sequelize.getQueryInterface(),
      );
      expect(await rowsOf(sequelize)).to.deep.equal(rows);
      await expectWhole();
      const fresh = await database.open();
      await createContents(fresh).migrate();
      expect(await schemaOf(sequelize)).to.deep.equal(await schemaOf(fresh));
    });
  }

  it('is asked for by each key that the last release would ignore', async () => {
    const { members } = openVersion1(sequelize, { upgrade: false });
    for (const field of [
      { required: true },
      { unique: true },
      { references: 'Member' },
      { when: { school: 'north' } },
      { format: 'object', values: 'string' },
      { format: 'array', items: { format: 'object', children: {} } },
      { validator: [] },
    ])
      await failure(
        members.define({ added: { format: 'string', ...field } }),
        'NOT_MIGRATED',
      );
  });

  it('is asked for by the history, which then starts from what is stored', async () => {
    const { contents, members } = openVersion1(sequelize, { upgrade: false });
    expect(await contents.pruneHistory()).to.deep.equal({ removed: 0 });
    await failure(members.of(1).history(), 'NO_HISTORY');
    contents.attach(members.name, { history: true });
    await failure(contents.migrate(), /history needs the tables in format/);

    await migration().up(database.connect().getQueryInterface());
    await contents.migrate();
    const revision = await members.of(1).set('text', 'new');
    await failure(members.of(1).restore(revision - 1), 'REVISION_NOT_FOUND');
    const [{ changes }] = await members.of(1).history();
    await members.of(1).set('text', changes[0].oldValue);
    await expectWhole();
  });

  it('is left out with upgrade: false, where the last release still finds its lock and its counter', async () => {
    const { contents, members } = openVersion1(sequelize, { upgrade: false });
    const counter = async () =>
      (await select(sequelize, 'SELECT types_version FROM content_meta'))[0]
        .types_version;
    const [schema, before] = [await schemaOf(sequelize), await counter()];
    await sequelize.sync();
    await members.tenant('north').define({ room: 'number' });
    await members.change('text', 'array');
    expect(await members.of(1).get('text')).to.deep.equal([CONTENT[0].text]);
    expect(await members.facets(['number'])).to.have.nested.property(
      'number[0].count',
      2,
    );
    expect([
      await formatOf(sequelize),
      await schemaOf(sequelize),
    ]).to.deep.equal([1, schema]);
    expect(await counter()).to.not.equal(before);
    expect((await contents.check()).ok).to.equal(true);
  });

  it('waits for a write, and is noticed by a process that is running', async () => {
    const running = openVersion1(database.connect(), { upgrade: false });
    const held = holdNextWrite(running.contents);
    const writing = running.mail.set('port', 1);
    await held.reached;
    const waiting = nextStatement(
      sequelize,
      /advisory_xact_lock|UPDATE .content_meta|ALTER TABLE/,
    );
    const upgrading = createContents(sequelize).migrate();
    await waiting;
    held.release();
    await Promise.all([writing, upgrading]);

    await openVersion1(sequelize).mail.store.change('port', 'string');
    await running.mail.set('port', 'smtp');
    await running.mail.store.rename('port', 'service');
    expect(await openVersion1(sequelize).mail.get('service')).to.equal('smtp');
    await expectWhole();
  });

  it('can be raced by several processes', async () => {
    const workers = await workersFor(database, 3, {});
    await Promise.all(workers.map((worker) => worker.run('migrate')));
    await expectWhole();
  });

  it('can be killed after each of its steps, and run again', async () => {
    const STEP = /^(CREATE|ALTER|DROP|UPDATE .content_meta. SET format)/;
    let kills = 0;
    // One step more gets done each time, where the database keeps a step that no commit has followed.
    for (const count of [1, 2, 3, 5, 8, 11]) {
      const [worker] = await workersFor(database, 1, {});
      await worker.run('dieAfter', STEP, count);
      const isKilled = await Promise.race([
        worker.ended.then(() => true),
        worker.run('migrate').then(
          () => false,
          () => true,
        ),
      ]);
      if (!isKilled) break;
      kills++;
      const { mail } = openVersion1(database.connect(), { upgrade: false });
      expect(await formatOf(sequelize)).to.equal(1);
      expect(await mail.increment('port')).to.equal(587 + kills);
    }
    expect(kills).to.be.above(1);
    await createContents(sequelize).migrate();
    await expectWhole();
    expect(
      (
        await statements(sequelize, () => createContents(sequelize).migrate())
      ).filter((sql) => STEP.test(sql)),
    ).to.deep.equal([]);
  });

  if (database.server === 'postgres')
    it('is left for later, with a warning, by an account that may not change the tables', async () => {
      const readOnly = database.connect({
        dialectOptions: { options: '-c default_transaction_read_only=on' },
      });
      const { contents, mail } = openVersion1(readOnly);
      const warnings = [];
      contents.on('error', ({ message }) => warnings.push(message));
      await contents.migrate();
      expect(warnings.join()).to.include('stay in format version 1');
      expect(await mail.get('port')).to.equal(587);
    });
});
