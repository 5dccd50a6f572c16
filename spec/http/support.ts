import { once } from 'node:events';
import { expect } from 'chai';
import { load } from 'cheerio';
import express from 'express';
import { DataTypes } from 'sequelize';
import { contentRouter } from '../../lib/express';
import { createContents } from '../../lib/index';

export const FIELDS = {
  motto: 'string',
  open: { format: 'boolean', default: true },
  founded: 'datetime',
  salary: 'number',
  tags: { format: 'array', rules: { items: { minLength: 2 } } },
  office: {
    format: 'object',
    nullable: true,
    children: {
      building: 'string',
      room: { format: 'number', default: 1, rules: { minimum: 1 } },
      code: { format: 'string', hidden: true, default: 'default-code' },
    },
  },
  token: { format: 'string', encrypted: true },
};

const servers = [];

afterEach(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/** Two shops and a settings bag. Each shop has a column that must never be sent. */
export async function openShops(database, fields = FIELDS, options = {}) {
  const sequelize = await database.open();
  const Shop = sequelize.define(
    'Shop',
    { name: DataTypes.STRING, chain: DataTypes.STRING },
    { paranoid: true },
  );
  const contents = createContents(sequelize, {
    keys: [{ id: 'k1', key: Buffer.alloc(32, 7) }],
    ...options,
  });
  const shops = contents.attach(Shop, { fields, tenantKey: 'chain' });
  const site = contents.settings('site', {
    fields: { title: { format: 'string', default: 'Shops' } },
  });
  await Shop.sync();
  await contents.migrate();
  await Shop.bulkCreate([
    { name: 'own-column-1', chain: 'north' },
    { name: 'own-column-2', chain: 'south' },
  ]);
  return { sequelize, contents, Shop, shops, site, bag: shops.of(1) };
}

/** Serves an application, and gives a client that keeps its cookie. */
export async function listen(app) {
  const server = app.listen(0, '127.0.0.1');
  servers.push(server);
  await once(server, 'listening');
  return new Client(`http://127.0.0.1:${server.address().port}`);
}

/** Mounts a router on /c. Unless told otherwise it allows everything. */
export async function serve(stores, options = {}, app = express()) {
  const faults = [];
  const onError = (error) => faults.push(error);
  const defaults = { stores, authorize: () => true, onError };
  app.use('/c', contentRouter({ ...defaults, ...options }));
  return Object.assign(await listen(app), { faults });
}

export class Client {
  cookie = '';

  constructor(readonly origin) {}

  async fetch(path, init = {}) {
    const response = await fetch(this.origin + path, {
      redirect: 'manual',
      ...init,
      headers: { cookie: this.cookie, ...init.headers },
    });
    const { status, headers } = response;
    this.cookie = headers.get('set-cookie')?.split(';')[0] ?? this.cookie;
    const text = await response.text();
    const isJson = /json/.test(headers.get('content-type')) && text;
    return { status, headers, text, body: isJson && JSON.parse(text) };
  }

  send(method, path, body?, headers = {}) {
    return this.fetch(`/c${path}`, {
      method,
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    });
  }

  get(path, headers = {}) {
    return this.fetch(`/c${path}`, { headers });
  }

  async page(path) {
    return new Page(this, await this.get(`/_ui${path}`));
  }
}

/** A page as a browser with no script sees it. */
class Page {
  $;
  status;
  headers;
  text;

  constructor(
    readonly client,
    response,
  ) {
    Object.assign(this, response, { $: load(response.text) });
    this.$('template').remove();
  }

  get notice() {
    return this.$('.sc-notice').text().replace(/\s+/g, ' ').trim();
  }

  input(path) {
    return this.$(`[name="value:${path}"]`);
  }

  row(path) {
    return this.$(`[id="field:${path}"]`).closest('.sc-field');
  }

  badges(path) {
    const badges = this.row(path).find('.sc-badge').toArray();
    return badges.map((badge) => this.$(badge).text());
  }

  /** What the form would send. In `changes`, `undefined` leaves an input out. */
  data(changes = {}, form = this.$('form').first()) {
    const inputs = form
      .serializeArray()
      .map(({ name, value }) => [name, value]);
    const entries = Object.entries({
      ...Object.fromEntries(inputs),
      ...changes,
    });
    return new URLSearchParams(
      entries.filter(([, value]) => value !== undefined),
    );
  }

  /** Posts the first form, and follows the redirect. */
  async submit(changes = {}, headers = {}) {
    const action = this.$('form').attr('action');
    const init = { method: 'POST', body: this.data(changes), headers };
    let response = await this.client.fetch(action, init);
    if (response.status === 303)
      response = await this.client.fetch(response.headers.get('location'));
    return new Page(this.client, response);
  }
}

export function expectProblem(response, status, code?) {
  expect(response.status, response.text).to.equal(status);
  expect(response.headers.get('content-type')).to.match(
    /^application\/problem\+json/,
  );
  expect(response.body).to.include({ type: 'about:blank', status });
  expect(response.body).to.include.keys('title', 'detail', 'code');
  if (code) expect(response.body.code).to.equal(code);
}
