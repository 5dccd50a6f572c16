const { join } = require('node:path');
const { Sequelize } = require('sequelize');

// A variable of its own, so that the example never seeds the database that DATABASE_URL names.
const url = process.env.SETTINGS_DATABASE_URL;

module.exports = url
  ? { url, dialect: new Sequelize(url).getDialect(), logging: false }
  : {
      dialect: 'sqlite',
      storage: join(__dirname, 'settings.sqlite'),
      logging: false,
    };
