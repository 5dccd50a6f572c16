import { expect } from 'chai';
import { Sequelize } from 'sequelize';
import { getMissingDriver } from '../../lib/sequelize-compat/missing-driver';
import { failure } from '../support/helpers';

describe(`Sequelize's error for a missing driver`, () => {
  it('names the package', async () => {
    const error = await failure(
      () => new Sequelize({ dialect: 'mssql' }),
      'Error',
    );
    expect(getMissingDriver(error)).to.equal('tedious');
    expect(getMissingDriver(new Error('tedious'))).to.equal(undefined);
  });
});
