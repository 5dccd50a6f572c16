import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import express from 'express';
import { Sequelize } from 'sequelize';
import { contentRouter } from '../lib/express';
import { departments, site, teachers } from './school';
import { defineChain } from './settings/chain';
import chainConfig from './settings/config';
import { setUp, setUpSchool } from './setup';
import shopConfig from './shop/config';
import { defineShop } from './shop/shop';
import { authorize, HOST, namedList, shopOptions } from './web-options';

setUpSchool();
for (const folder of ['shop', 'settings']) setUp(join(__dirname, folder));
const connect = (config: typeof shopConfig): Sequelize =>
  config.url ? new Sequelize(config.url, config) : new Sequelize(config);
const { products } = defineShop(connect(shopConfig));
const chain = defineChain(connect(chainConfig));

const app = express();
app.get('/', (_req, res) => res.redirect('/content/_ui'));
app.use(
  '/content',
  contentRouter({
    stores: {
      departments,
      teachers,
      site,
      products,
      application: chain.app,
      organisations: chain.organisations,
      users: chain.users,
    },
    authorize,
    lists: {
      ...shopOptions.lists,
      departments: namedList,
      teachers: namedList,
      organisations: namedList,
      users: namedList,
    },
    references: shopOptions.references,
    pages: { title: 'Examples' },
  }),
);

const server = app.listen(Number(process.env.PORT ?? 3000), HOST, (error) => {
  if (error) {
    console.error(`${error.message}. Set PORT to choose another port.`);
    process.exit(1);
  }
  const { port } = server.address() as AddressInfo;
  const url = `http://${HOST}:${port}/content`;
  console.log(`Forms and field editor  ${url}/_ui`);
  console.log(`REST API                ${url}/departments`);
  console.log(`OpenAPI document        ${url}/_openapi.json`);
});
