import { expect } from 'chai';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import { DataTypes, Model, Sequelize, Transaction } from 'sequelize';
import * as internals from '../../lib/sequelize-compat';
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
