import { expect } from 'chai';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import { DataTypes, literal, Model, Sequelize, Transaction } from 'sequelize';
import { createContents, migration } from '../../lib';
import * as internals from '../../lib/sequelize-compat';
import { createSearchModel } from '../../lib/sequelize-compat/search-model';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';

describe(`Sequelize's internals`, () => {
  let sequelize;
  beforeEach(
    () =>
      (sequelize = new Sequelize({
        dialect: 'sqlite',
        logging: false,
        define: { paranoid: true },
      })),
  );
  afterEach(() => sequelize.close());

  it('keep the options on the instance, and read define from there', () => {
    class Plain extends Model {}
    internals.initWithoutDefaults(Plain, {}, { sequelize });
    expect(Plain.options.paranoid).to.equal(false);
    expect(internals.getInstanceOptions(sequelize).define).to.deep.equal({
      paranoid: true,
    });
  });

  it('say whose a transaction is, what it is inside, and whether it has ended', async () => {
    const outer = await sequelize.transaction();
    const inner = await sequelize.transaction({ transaction: outer });
    expect(internals.getTransactionState(inner)).to.include({
      sequelize,
      parent: outer,
    });
    await outer.rollback();
    expect(internals.getTransactionState(outer).finished).to.equal('rollback');
  });

  it('keep the isolation level that a transaction was given', () => {
    const levels = [{}, { isolationLevel: 'READ UNCOMMITTED' }].map((options) =>
      internals.getIsolationLevel(new Transaction(sequelize, options)),
    );
    expect(levels).to.deep.equal([undefined, 'READ UNCOMMITTED']);
  });

  it('keep a built record in the properties that buildAlike copies', () => {
    const User = sequelize.define('User', {
      name: DataTypes.STRING,
      isOn: DataTypes.BOOLEAN,
    });
    const rows = [
      { id: 1, name: 'a' },
      { id: 2, name: null },
    ];
    const options = { raw: true, isNewRecord: false };
    expect(internals.buildAlike(User, rows, options)).to.deep.equal(
      User.bulkBuild(rows, options),
    );
    expect(internals.getSanitizers(User).isOn(1, options)).to.equal(true);
    sequelize.addHook('afterFind', () => {});
    expect([
      internals.hasHook(User, 'afterFind'),
      internals.hasHook(User, 'beforeFind'),
    ]).to.deep.equal([true, false]);
  });

  it('give the ambient transaction', async () => {
    Sequelize.useCLS(createNamespace('internals'));
    try {
      await sequelize.transaction(async (transaction) =>
        expect(internals.getClsTransaction(sequelize)).to.equal(transaction),
      );
    } finally {
      delete Sequelize._cls;
      destroyNamespace('internals');
    }
  });

  it('merge a scope, quote a table, and show hooks the resolved find', async () => {
    const defaultScope = {
      attributes: { exclude: ['secret'] },
      where: { id: 1 },
    };
    const User = sequelize.define(
      'User',
      { secret: DataTypes.STRING },
      { timestamps: false, defaultScope },
    );
    expect(internals.applyScope(User, { limit: 1 })).to.deep.equal({
      limit: 1,
      attributes: ['id'],
      where: { id: 1 },
    });
    expect(internals.quoteTable(User)).to.equal('`Users`');

    let find;
    User.addHook('beforeFindAfterOptions', (options) => void (find = options));
    await User.sync();
    await User.findAll();
    expect(find).to.deep.include({
      attributes: ['id'],
      originalAttributes: ['id'],
    });
  });
});

describe(`Sequelize's transactions`, () => {
  it('can be begun and ended by us, keeping their savepoints, hooks and SQLite connection', async () => {
    const sequelize = new Sequelize({ dialect: 'sqlite', logging: false });
    const transaction = new Transaction(sequelize, {});
    const hook = () => {};
    let begun = 0;
    const begin = async () => void begun++;
    await internals.startTransaction(
      transaction,
      { begin, connectionId: 'ours' },
      async () => {
        expect([
          begun,
          transaction.id,
          await internals.isConnectionTaken(sequelize),
        ]).to.deep.equal([1, 'ours', true]);
        const savepoint = await sequelize.transaction({ transaction });
        transaction.afterCommit(hook);
        expect([
          internals.listSavepoints(transaction)[0] === savepoint,
          internals.takeCommitHooks(transaction),
        ]).to.deep.equal([true, [hook]]);
      },
    );
    internals.markFinished(transaction, 'commit');
    await failure(
      sequelize.query('SELECT 1', { transaction }),
      /commit has been called/,
    );
    await internals.releaseConnection(transaction, { isBroken: false });
    expect(await internals.isConnectionTaken(sequelize)).to.equal(false);
    await sequelize.close();
  });
});

describe(`Sequelize's models and connections`, () => {
  let sequelize, User, Team;
  const log = [];
  beforeEach(async () => {
    sequelize = new Sequelize({
      dialect: 'sqlite',
      logging: (text) => log.push(text),
    });
    Team = sequelize.define('Team', {}, { timestamps: false });
    User = sequelize.define(
      'User',
      {
        mail: { type: DataTypes.STRING, field: 'e_mail', unique: true },
        age: DataTypes.INTEGER,
      },
      {
        timestamps: false,
        indexes: [{ unique: true, fields: ['age', 'id'] }],
      },
    );
    await sequelize.sync();
  });
  afterEach(() => sequelize.close());

  it('tell their version', async () => {
    internals.checkInstance(sequelize, 'call');
    class Newer {
      static version = '7.0.0-alpha.48';
      getDialect = () => 'postgres';
    }
    const message = /supports Sequelize 6, from 6.37 on.* 7.0.0-alpha.48/;
    await failure(() => createContents(new Newer()), message);
    await failure(migration().up({ sequelize: new Newer() }), message);
    await failure(() => createContents({}), /needs a Sequelize instance/);
  });

  it('list their keys, and the foreign keys that an association adds later', () => {
    expect(internals.getUniqueColumns(User)).to.eql([
      ['id'],
      ['e_mail'],
      ['age', 'id'],
    ]);
    expect(internals.getForeignKeys(User)).to.eql([]);
    const association = User.belongsTo(Team, { onDelete: 'cascade' });
    expect(internals.getForeignKeys(User)).to.eql([
      {
        child: User,
        attribute: 'TeamId',
        parentTable: 'Teams',
        parentColumn: 'id',
        claimsCascade: true,
      },
    ]);
    expect(internals.findBelongsTo(User, 'TeamId')).to.equal(association);
    expect(internals.destroysChildren(Team)).to.equal(false);
    Team.hasMany(User, { onDelete: 'cascade', hooks: true });
    expect(internals.destroysChildren(Team)).to.equal(true);
  });

  it('spell names and dates', async () => {
    await User.findAll(internals.aliasAsTable(User));
    expect(log.at(-1)).to.include('FROM `Users` AS `Users`');
    expect(internals.quoteName(sequelize, 'a b')).to.equal('`a b`');
    expect(internals.getCatalogName(User.schema('north'))).to.eql({
      name: 'north.Users',
    });
    const Remote = new Sequelize({ dialect: 'postgres' }).define(
      'User',
      {},
      { schema: 'north' },
    );
    expect(internals.getCatalogName(Remote)).to.eql({
      schema: 'north',
      name: 'Users',
    });
    expect(internals.printDate(new Date(5), '+02:00')).to.equal(
      '1970-01-01 02:00:00.005',
    );
  });

  it('load a separate include through the get of its association, which can be removed', async () => {
    const association = Team.hasMany(internals.scopeAsSeparate(User), {
      as: 'users',
    });
    internals.getHasManyMethods(association).get = async ([{ id }]) => ({
      [id]: [{ age: 7 }],
    });
    await Team.create();
    expect((await Team.findOne({ include: 'users' })).users[0].age).to.equal(7);
    internals.removeAssociation(association);
    expect([Team.associations, Team.prototype.getUsers]).to.eql([
      {},
      undefined,
    ]);
  });

  it('can be unregistered, and have a named hook replaced', async () => {
    const calls = [];
    for (const name of ['old', 'new'])
      internals.replaceHook(
        sequelize,
        'afterFind',
        'test',
        () => void calls.push(name),
      );
    await User.findAll();
    expect(calls).to.eql(['new']);
    internals.unregisterModel(Team, User, 'Team');
    expect([sequelize.modelManager.all, sequelize.models]).to.eql([
      [User],
      { Team: User, User },
    ]);
  });

  it('keep a record working that was built with lazy properties', async () => {
    await User.create({ age: 1 });
    const build = internals.createLightBuilder(User.unscoped());
    const [user] = build([{ id: 1, age: 1 }], {
      raw: true,
      isNewRecord: false,
    });
    user.age = 2;
    expect([user.changed(), user.previous('age')]).to.eql([['age'], 1]);
    await user.save();
    expect(await User.sum('age')).to.equal(2);
    const Shown = sequelize.define('Shown', {
      a: { type: DataTypes.STRING, get: () => 1 },
    });
    expect([User, Shown].map(internals.hasCustomGetters)).to.eql([false, true]);
  });

  it(`run a search's finds with one beforeFind, and keep its columns off the records`, async () => {
    await User.create({ age: 1 });
    const calls = [];
    User.beforeFind(() => void calls.push('before'));
    User.afterFind(([user]) => void calls.push(user.toJSON()));
    const model = createSearchModel(User);
    const attributes = ['id', [literal(`'v'`), '_version']];
    await model.runHookOnce('beforeFind', {});
    expect(await model.findRows({ attributes: ['id'] })).to.eql([{ id: 1 }]);
    const [{ extras }] = await model.findOwners({ attributes }, true);
    expect([extras._version, calls]).to.eql(['v', ['before', { id: 1 }]]);
  });

  it('send every delete and update through the query interface, and other statements past it', async () => {
    const [seen, others] = [[], []];
    internals.wrapMutations(sequelize, (mutation) => {
      const { kind, model, record, columns, options } = mutation;
      expect([model, Boolean(options.where ?? options.truncate)]).to.eql([
        User,
        true,
      ]);
      seen.push(
        [kind, record && 'record', ...columns].filter(Boolean).join(' '),
      );
      return mutation.perform({});
    });
    internals.watchOtherStatements(
      sequelize,
      (text) => void others.push(text.split(' ')[0]),
    );
    const options = { hooks: false };
    const user = await User.create({ id: 1, age: 1 });
    await user.update({ mail: 'a' }, options);
    await User.update({ age: 2 }, { where: {}, ...options });
    await user.increment('age');
    await User.decrement('age', { where: {} });
    await User.upsert({ id: 1, mail: 'b' }, options);
    await User.bulkCreate([{ id: 1, mail: 'c' }], {
      updateOnDuplicate: ['mail'],
      conflictAttributes: ['id'],
    });
    expect(await user.destroy(options)).to.equal(
      internals.getDestroyResult(user),
    );
    await User.truncate(options);
    await sequelize.query('DELETE FROM Users');
    expect(seen).to.eql([
      'update record e_mail',
      'update age',
      'update record age',
      'update age',
      'upsert id e_mail',
      'upsert e_mail',
      'delete record',
      'delete',
    ]);
    expect(others).to.eql(['INSERT', 'DELETE']);
  });

  it('take the options for plain rows and for the end of a transaction', async () => {
    const transaction = await sequelize.transaction({
      isolationLevel: 'SERIALIZABLE',
    });
    expect(internals.getIsolationLevel(transaction)).to.equal('SERIALIZABLE');
    const asked = [];
    internals
      .getConnection(transaction)
      .on('trace', (text) => asked.push(text));
    await sequelize.query('SELECT * FROM `Users`', {
      ...internals.PLAIN_ROWS,
      type: 'SELECT',
      transaction,
    });
    internals.markFinished(transaction, 'commit');
    await sequelize.query('COMMIT', {
      ...internals.ENDS_TRANSACTION,
      transaction,
    });
    expect(asked[0]).to.equal('SELECT * FROM `Users`');
  });
});

eachDatabase(`Sequelize's connection manager`, (database) => {
  // SQLite has no pool, and the library never asks it for another connection.
  if (database.server !== 'sqlite')
    it('opens a connection outside a full pool', async () => {
      const sequelize = await database.open({ pool: { max: 1 } });
      await sequelize.transaction(async () => {
        const { transaction, close } =
          await internals.connectOutsidePool(sequelize);
        const rows = await sequelize
          .query('SELECT 1 AS one', { type: 'SELECT', transaction })
          .finally(close);
        expect(Number(rows[0].one)).to.equal(1);
      });
    });
});
