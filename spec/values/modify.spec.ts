import { expect } from 'chai';
import range from 'lodash/range';
import { fakeBag } from '../../lib/testing';
import { openChain } from './inheritance/support';
import { refusals, VARIANTS } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

class Server {
  #port;
  constructor({ host, port }) {
    Object.assign(this, { host });
    this.#port = port;
  }
  get port() {
    return this.#port;
  }
  moveTo(port) {
    this.#port = port;
  }
}

const casts = {
  server: {
    decode: (children) => new Server(children),
    encode: ({ host, port }) => ({ host, port }),
  },
};

const FIELDS = {
  count: { format: 'number', default: 0, rules: { maximum: 100 } },
  since: { format: 'datetime', default: new Date(0) },
  tags: { format: 'array', default: ['a'] },
  fixed: { format: 'string', default: 'x', locked: true },
  token: { format: 'string', encrypted: true },
  office: {
    format: 'object',
    nullable: true,
    children: { room: 'number', floor: { format: 'number', default: 1 } },
  },
  mail: {
    format: 'object',
    cast: 'server',
    children: {
      host: { format: 'string', default: 'localhost' },
      port: { format: 'number', default: 25 },
    },
  },
  variants: VARIANTS,
  callers: {
    format: 'object',
    values: {
      format: 'object',
      children: { tone: 'string', volume: { format: 'number', default: 5 } },
    },
  },
};

eachDatabase('modify', (database) => {
  let shop, bag;
  const stored = () => bag.all({ defaults: false, reveal: true, as: 'json' });
  beforeEach(async () => {
    ({ bag } = shop = await openShop(database, FIELDS, { engine: { casts } }));
  });

  it('writes only what the function changed, however it changed it', async () => {
    expect(await bag.modify(() => 'ignored')).to.equal(0);
    await bag.update({
      token: 'hush',
      variants: [{ size: 'S' }, { size: 'M' }],
      callers: { 'a.b': { tone: 'bells' }, c: { tone: 'horn' } },
    });
    const revision = await bag.modify(async (content) => {
      expect(content).not.to.have.property('token');
      await null;
      content.count = 0;
      content.since.setUTCFullYear(2000);
      content.tags.push('b');
      content.office.room = 7;
      content.mail.moveTo(587);
      content.variants[1].size = 'L';
      content.callers['a.b'].tone = 'harp';
      delete content.callers.c;
    });
    expect(revision).to.equal(2);
    expect(await stored()).to.deep.equal({
      since: '2000-01-01T00:00:00.000Z',
      tags: ['a', 'b'],
      token: 'hush',
      office: { room: 7 },
      mail: { port: 587 },
      variants: [{ size: 'S' }, { size: 'L' }],
      callers: { 'a.b': { tone: 'harp' } },
    });

    await bag.modify(
      (content) => {
        for (const key of ['since', 'tags', 'mail', 'callers'])
          delete content[key];
        content.office = null;
        content.variants.unshift({ size: 'M' });
        content.token += '!';
      },
      { reveal: true },
    );
    expect(await stored()).to.deep.equal({
      token: 'hush!',
      office: null,
      variants: [{ size: 'M' }, { size: 'S' }, { size: 'L' }],
    });
    await bag.modify((content) => (content.office = { room: 1 }));
    expect((await stored()).office).to.deep.equal({ room: 1 });
  });

  it('is checked as any write is, and changes nothing when it fails', async () => {
    const edit = (patch, options = {}) =>
      bag.modify((content) => Object.assign(content, patch), options);
    expect(await refusals(edit({ count: 101, tags: [] }))).to.deep.equal([
      'count must be <= 100',
    ]);
    await failure(edit({ count: '1' }), 'INVALID_VALUE');
    await failure(edit({ nope: 1 }), 'UNKNOWN_PATH');
    await failure(edit({ fixed: 'y' }), 'LOCKED');
    await failure(edit({ count: 1 }, { ifRevision: 3 }), 'REVISION_CONFLICT');
    await failure(bag.modify({ count: 1 }), 'INVALID_OPTION');
    const error = new Error('stop');
    await failure(
      bag.modify(async () => {
        await bag.set('count', 1);
        throw error;
      }),
      error,
    );
    expect(await bag.revision()).to.equal(0);
    expect(await shop.rows()).to.deep.equal([]);
  });

  it('loses no update to another, and works on an unsaved owner', async () => {
    await Promise.all(
      range(8).map(() =>
        bag.modify(async (content) => {
          await new Promise(setImmediate);
          content.count++;
        }),
      ),
    );
    expect(await bag.get('count')).to.equal(8);

    const record = shop.Product.build();
    bag = shop.store.of(record);
    await bag.modify((content) => content.count++);
    await record.save();
    expect(await stored()).to.deep.equal({ count: 1 });
  });
});

eachDatabase('modify with a parent', (database) => {
  it('pins no inherited value or key, and copies no inherited secret', async () => {
    const fields = { ...FIELDS, keys: 'array' };
    const { app, user } = await openChain(database, fields, {
      app: { ...fields, keys: { format: 'array', hidden: true } },
      engine: { casts },
    });
    await app.update({
      count: 3,
      keys: ['hush'],
      variants: [{ size: 'S' }],
      callers: { a: { tone: 'bells', volume: 1 }, b: { tone: 'horn' } },
    });
    await user.modify((content) => {
      content.callers.a.volume++;
      content.variants.push({ size: 'L' });
    });
    expect(await user.all({ defaults: false })).to.deep.equal({
      variants: [{ size: 'S' }, { size: 'L' }],
      callers: { a: { volume: 2 } },
    });
    await failure(
      user.modify((content) => content.keys.push('more'), { reveal: true }),
      /inherits a secret/,
    );
  });
});

describe('a fake bag', () => {
  it('has modify, and a history if it is asked to', async () => {
    const fields = { port: { format: 'number', default: 25 } } as const;
    const bag = fakeBag({ fields, content: { port: 1 }, history: true });
    await bag.modify((content) => content.port++, { actor: 'ann' });
    expect(await bag.restore(0)).to.equal(2);
    expect(await bag.at(1)).to.deep.equal({ port: 2 });
    expect((await bag.history({ before: 2 }))[0]).to.deep.include({
      actor: 'ann',
      changes: [{ path: 'port', oldValue: 1, newValue: 2 }],
    });
    await failure(fakeBag({ fields }).history(), 'NO_HISTORY');
  });
});
