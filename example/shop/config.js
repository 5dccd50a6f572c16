const { join } = require('node:path');

module.exports = {
  dialect: 'sqlite',
  storage: join(__dirname, 'shop.sqlite'),
  logging: false,
};
