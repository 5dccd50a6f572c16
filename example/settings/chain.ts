import { DataTypes, type Sequelize } from 'sequelize';
import { createContents, type Fields } from '../../lib';

/** What the application, each organisation and each user can set. */
const preferences = {
  theme: {
    format: 'string',
    displayName: 'Theme',
    default: 'light',
    rules: { enum: ['light', 'dark'] },
  },
  language: {
    format: 'string',
    displayName: 'Language',
    rules: { enum: ['en', 'de', 'fr'] },
  },
  digest: {
    format: 'object',
    displayName: 'Daily digest',
    children: {
      enabled: { format: 'boolean', displayName: 'Send it', default: true },
      time: { format: 'string', displayName: 'At', cast: 'time' },
    },
  },
} as const satisfies Fields;

/** The models and the three levels of settings on a connection: the application's own, or the one of sequelize-cli. */
export function defineChain(sequelize: Sequelize) {
  const options = { timestamps: false, underscored: true };
  const [Organisation, User] = ['Organisation', 'User'].map((model) =>
    sequelize.define(model, { name: DataTypes.STRING }, options),
  );
  User.belongsTo(Organisation, { foreignKey: 'organisation_id' });

  const contents = createContents(sequelize);
  const app = contents.settings('app', { fields: preferences, history: true });
  const organisations = contents.attach(Organisation, {
    fields: preferences,
    parent: app,
    history: true,
  });
  const users = contents.attach(User, {
    fields: {
      ...preferences,
      signature: { format: 'string', displayName: 'Signature' },
    },
    parent: { store: organisations, key: 'organisation_id' },
    history: { days: 90 },
  });
  return { sequelize, contents, Organisation, User, app, organisations, users };
}
