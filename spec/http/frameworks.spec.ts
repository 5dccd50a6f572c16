import 'reflect-metadata';
import { createRequire } from 'node:module';
import { expect } from 'chai';
import express from 'express';
import express4 from 'express4';
import { contentRouter } from '../../lib/express';
import { createContents } from '../../lib/index';
import { databases } from '../support/databases';
import { Client, expectProblem, openShops, serve } from './support';

const HOST = '127.0.0.1';

/** A Nest application with one route of its own, `POST /echo`. */
async function nest(adapter, mount) {
  const { Body, Controller, Module, Post } = require('@nestjs/common');
  const { NestFactory } = require('@nestjs/core');
  class Echo {
    echo(body) {
      return body;
    }
  }
  const { prototype } = Echo;
  Body()(prototype, 'echo', 0);
  const method = Object.getOwnPropertyDescriptor(prototype, 'echo');
  Post('echo')(prototype, 'echo', method);
  Controller()(Echo);
  class App {}
  Module({ controllers: [Echo] })(App);
  const options = { logger: false, forceCloseConnections: true };
  const app = await NestFactory.create(App, adapter, options);
  await mount(app);
  await app.listen(0, HOST);
  return { origin: await app.getUrl(), close: () => app.close() };
}

async function fastify(mount) {
  const app = require('fastify')({ forceCloseConnections: true });
  await mount(app);
  app.post('/echo', async ({ body }) => body);
  const origin = await app.listen({ port: 0, host: HOST });
  return { origin, close: () => app.close() };
}

// Each mounts the router as the NestJS and Fastify recipes in docs/recipes say.
const FRAMEWORKS = {
  'NestJS on Express': (router) => {
    const { ExpressAdapter } = require('@nestjs/platform-express');
    return nest(new ExpressAdapter(), (app) => app.use('/c', router));
  },
  'NestJS on Express, behind its body parsers': (router) => {
    const { ExpressAdapter } = require('@nestjs/platform-express');
    return nest(new ExpressAdapter(), (app) =>
      app
        .useBodyParser('json')
        .useBodyParser('urlencoded', { extended: true })
        .use('/c', router),
    );
  },
  'NestJS on Fastify': (router) => {
    const { FastifyAdapter } = require('@nestjs/platform-fastify');
    return nest(new FastifyAdapter(), (app) =>
      app.use(express().use('/c', router)),
    );
  },
  Fastify: (router) =>
    fastify(async (app) =>
      (await app.register(require('@fastify/express'))).use('/c', router),
    ),
};

describe('the router in other frameworks', () => {
  for (const [name, start] of Object.entries(FRAMEWORKS)) {
    it(`serves the API and the pages under ${name}`, async () => {
      const { shops, bag } = await openShops(databases[0]);
      const authorize = ({ id }) => id !== '2';
      const { origin, close } = await start(
        contentRouter({ stores: { shops }, authorize }),
      );
      try {
        const api = new Client(origin);
        const content = { salary: 5, motto: '50% é' };
        const written = await api.send('PATCH', '/shops/1', { content });
        expect(written.body.content).to.include(content);
        const found = await api.get('/shops?filter[motto]=50%25%20%C3%A9');
        expect(found.body.items).to.have.length(1);
        expectProblem(await api.get('/shops/2'), 403);
        expectProblem(await api.get('/nothing'), 404);
        expectProblem(await api.send('PUT', '/shops/1/salary', {}), 400);
        expect((await api.get('/_openapi.json')).body.servers).to.eql([
          { url: '/c' },
        ]);

        const page = await api.page('/shops/1');
        const saved = await page.submit({ 'value:office.room': '3' });
        expect(saved.status).to.equal(200);
        expect(await bag.get('office.room')).to.equal(3);
        const script = await api.fetch(page.$('script').attr('src'));
        expect(script.status).to.equal(200);

        const editor = await api.page('/_fields/shops?add=&kind=choice');
        await editor.submit({
          displayName: 'Size',
          'choice:0:value': 'S',
          'choice:1:value': 'M',
        });
        expect((await shops.fields()).size.rules.enum).to.eql(['S', 'M']);
        const list = await api.page('/shops');
        const csv = await api.fetch(
          list.$('a:contains("Download CSV")').attr('href'),
        );
        expect(csv.text).to.contain('50% é');

        const own = await api.fetch('/echo', {
          method: 'POST',
          body: '{"a":1}',
          headers: { 'content-type': 'application/json' },
        });
        expect(own.body).to.eql({ a: 1 });
      } finally {
        await close();
      }
    });
  }
});

describe('a body that the application has read', () => {
  const bodyParser2 = createRequire(require.resolve('express'))('body-parser');
  const APPLICATIONS = {
    'express.raw': () => express().use(express.raw({ type: '*/*' })),
    'express.text': () => express().use(express.text({ type: '*/*' })),
    'express.raw of Express 4': () =>
      express4().use(express4.raw({ type: '*/*' })),
    'body-parser 2 on Express 4': () =>
      express4().use(bodyParser2.json(), bodyParser2.urlencoded()),
  };

  for (const [name, application] of Object.entries(APPLICATIONS)) {
    it(`is taken from ${name}`, async () => {
      const { shops, bag } = await openShops(databases[0]);
      const api = await serve({ shops }, {}, application());
      await api.send('PUT', '/shops/1/motto', { value: 'é 😀' });
      await (await api.page('/shops/1')).submit({ 'value:salary': '7' });
      expect(await bag.all()).to.include({ motto: 'é 😀', salary: 7 });
    });
  }

  it('is checked as strictly as one that the router reads', async () => {
    const { shops } = await openShops(databases[0]);
    const options = { maxBodyBytes: 100 };
    const api = await serve({ shops }, options, APPLICATIONS['express.raw']());
    const headers = { 'content-type': 'application/json' };
    for (const [body, status, detail] of [
      ['{"value":9007199254740993}', 400, 'would be rounded'],
      [Buffer.from('{"value":"\xff"}', 'latin1'), 400, 'not valid UTF-8'],
      ['{"value":', 400, 'not a valid JSON'],
      [`{"value":"${'x'.repeat(100)}"}`, 413, 'larger than 100'],
    ]) {
      const init = { method: 'PUT', headers, body };
      const response = await api.fetch('/c/shops/1/motto', init);
      expectProblem(response, status);
      expect(response.body.detail).to.contain(detail);
    }
  });

  it('is reported to onError when nothing of it was kept', async () => {
    const { shops } = await openShops(databases[0]);
    const app = express().use((req, _res, next) =>
      req.resume().on('end', next),
    );
    const api = await serve({ shops }, {}, app);
    expectProblem(await api.send('PUT', '/shops/1/motto', { value: '' }), 500);
    expect(api.faults[0].message).to.contain('left nothing in req.body');
  });
});

describe('@nestjs/sequelize with synchronize', () => {
  it('has the tables and the fields, when a provider calls migrate()', async () => {
    const { Module } = require('@nestjs/common');
    const { NestFactory } = require('@nestjs/core');
    const {
      getConnectionToken,
      SequelizeModule,
    } = require('@nestjs/sequelize');
    const { Model, Table } = require('sequelize-typescript');
    class Product extends Model {}
    Table({})(Product);
    class App {}
    Module({
      imports: [
        SequelizeModule.forRoot({
          dialect: 'sqlite',
          logging: false,
          autoLoadModels: true,
          synchronize: true,
        }),
        SequelizeModule.forFeature([Product]),
      ],
      providers: [
        {
          provide: 'PRODUCT_FIELDS',
          inject: [getConnectionToken()],
          async useFactory(sequelize) {
            const contents = createContents(sequelize);
            const products = contents.attach(Product, {
              fields: { colour: 'string' },
            });
            await contents.migrate();
            return products;
          },
        },
      ],
    })(App);
    const app = await NestFactory.createApplicationContext(App, {
      logger: false,
      abortOnError: false,
    });
    try {
      const products = app.get('PRODUCT_FIELDS');
      await products.create({ content: { colour: 'red' } });
      expect(await products.count({ filter: { colour: 'red' } })).to.equal(1);
    } finally {
      await app.close();
    }
  });
});
