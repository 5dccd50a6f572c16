import { Sequelize } from 'sequelize';
import { setUp } from '../setup';
import { run, show } from '../terminal';
import { defineChain } from './chain';
import config from './config';

setUp(__dirname);
const { sequelize, users } = defineChain(
  config.url ? new Sequelize(config.url, config) : new Sequelize(config),
);

run(sequelize, async () => {
  const found = await users.findNested({ attributes: ['id', 'name'] });
  show('What each user sees:', found);
  show('Users by language, whoever set it:', await users.facets(['language']));

  const reception = users.of(found[0].id);
  show(
    'Where the language of the first user is from:',
    await reception.inspect('language'),
  );
  const before = await reception.revision();
  await reception.set('language', 'en', { actor: 'example' });
  show('After an override:', await reception.inspect('language'));
  await reception.restore(before, { actor: 'example' });
  show('The history, after restoring:', await reception.history({ limit: 2 }));
});
