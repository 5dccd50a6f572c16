import { expect } from 'chai';
import { defineChain } from '../../example/settings/chain';
import * as tables from '../../example/settings/migrations/001-create-accounts';
import * as seeder from '../../example/settings/seeders/001-accounts';
import { eachDatabase } from '../support/databases';

eachDatabase('the example settings', (database) => {
  it('are seeded on three levels', async () => {
    const queryInterface = (await database.open()).getQueryInterface();
    await tables.up(queryInterface);
    await seeder.up(queryInterface);
    const { users } = defineChain(database.connect());
    const found = await users.findNested();
    expect(found.map(({ content }) => content.language)).to.eql([
      'de',
      'fr',
      'en',
      'en',
    ]);
    expect(found[2].content.digest).to.eql({ enabled: false, time: '21:00' });
  });
});
