import { DataTypes } from 'sequelize';
import { createContents } from '../../../lib';

export const KEYS = [{ id: 'one', key: Buffer.alloc(32, 1) }];

/** Application, organisation and user. `fields` are those of every level that isn't given its own. */
export function defineChain(
  sequelize,
  fields,
  {
    app: ofApp = fields,
    org = fields,
    engine = {},
    orgs: orgOptions = {},
    users: userOptions = {},
  } = {},
) {
  const contents = createContents(sequelize, { keys: KEYS, ...engine });
  const Org = sequelize.define(
    'Org',
    { tenant: DataTypes.STRING },
    { paranoid: true },
  );
  const User = sequelize.define(
    'User',
    { org_id: DataTypes.INTEGER, tenant: DataTypes.STRING },
    { timestamps: false },
  );
  const app = contents.settings('app', { fields: ofApp });
  const orgs = contents.attach(Org, {
    fields: org,
    parent: app,
    ...orgOptions,
  });
  const users = contents.attach(User, {
    fields,
    parent: { store: orgs, key: 'org_id' },
    ...userOptions,
  });
  return { sequelize, contents, Org, User, app, orgs, users };
}

/** The chain with two organisations. Users 1 and 2 are in the first, 3 is in the second, and 4 is in none. */
export async function openChain(database, fields, options = {}) {
  const chain = defineChain(await database.open(), fields, options);
  await chain.sequelize.sync();
  await chain.Org.bulkCreate([{ tenant: 'a' }, { tenant: 'b' }]);
  await chain.User.bulkCreate(
    [1, 1, 2, null].map((org_id) => ({ org_id, tenant: 'a' })),
  );
  return { ...chain, org: chain.orgs.of(1), user: chain.users.of(1) };
}

export const listIds = (found) => found.map(({ id }) => Number(id));
