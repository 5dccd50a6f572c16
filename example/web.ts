import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import express from 'express';
import { Sequelize } from 'sequelize';
import { contentRouter } from '../lib/express';
import { departments, site, teachers } from './school';
import { setUp, setUpSchool } from './setup';
import shopConfig from './shop/config';
import { defineShop } from './shop/shop';
import { authorize, HOST, namedList, shopOptions } from './web-options';

setUpSchool();
setUp(join(__dirname, 'shop'));
const { products } = defineShop(new Sequelize(shopConfig));

const app = express();
app.get('/', (_req, res) => res.redirect('/content/_ui'));
app.use(
  '/content',
  contentRouter({
    stores: { departments, teachers, site, products },
    authorize,
    lists: {
      ...shopOptions.lists,
      departments: namedList,
      teachers: namedList,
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
