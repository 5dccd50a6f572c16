import type { QueryInterface } from 'sequelize';
import { defineChain } from '../chain';

/** sequelize-cli runs seeders every time, so this leaves a database that has users alone. */
export async function up({ sequelize }: QueryInterface): Promise<void> {
  const { contents, User, app, organisations, users } = defineChain(sequelize);
  await contents.migrate();
  if ((await User.count()) > 0) return;
  await sequelize.transaction(async (transaction) => {
    const options = { transaction, actor: 'seeder' };
    await app.update({ language: 'en', digest: { time: '08:00' } }, options);
    const berlin = await organisations.create(
      { name: 'Berlin office', content: { language: 'de' } },
      options,
    );
    const nightShift = await organisations.create(
      {
        name: 'Night shift',
        content: { theme: 'dark', digest: { time: '21:00' } },
      },
      options,
    );
    for (const [name, organisation, content] of [
      ['Reception', berlin, {}],
      ['Export desk', berlin, { language: 'fr' }],
      ['Duty manager', nightShift, { digest: { enabled: false } }],
      ['Guest', undefined, {}],
    ] as const)
      await users.create(
        { name, organisation_id: organisation?.getDataValue('id'), content },
        options,
      );
  });
}

export async function down({ sequelize }: QueryInterface): Promise<void> {
  const { Organisation, User, app } = defineChain(sequelize);
  for (const model of [User, Organisation]) await model.destroy({ where: {} });
  await app.reset();
}
