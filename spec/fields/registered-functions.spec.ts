import { expect } from 'chai';
import { fakeBag } from '../../lib/testing';
import { serve } from '../http/support';
import { openChain } from '../values/inheritance/support';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

class Server {
  constructor(
    public host,
    public port,
    public scheme,
    public password?,
  ) {
    if (port === 0) throw new Error('port 0 is reserved');
  }
}
const casts = {
  scaled: {
    encode: (value, scale) => Math.round(value * scale),
    decode: (stored, scale) => stored / scale,
  },
  server: {
    encode: ({ host, port = 25, password }) => ({ host, port, password }),
    decode: ({ host, port, password }, scheme = 'smtp') =>
      new Server(host, port, scheme, password),
  },
  euros: {
    encode: ({ amount }) => ({ amount: amount * 100 }),
    decode: ({ amount }) => ({ amount: amount / 100 }),
  },
};
const validators = {
  lower: (text) => text === text.toLowerCase() || 'must be in lower case',
  max_words: (text, { path }, most) =>
    text.split(' ').length <= most || `${path} has over ${most} words`,
};
const engine = { casts, validators };

const children = { host: 'string', port: { format: 'number', default: 25 } };
const FIELDS = {
  title: {
    format: 'string',
    validator: ['lower', { name: 'max_words', args: [2] }],
  },
  price: {
    format: 'number',
    cast: { name: 'scaled', args: [100] },
    default: 1.5,
  },
  mail: {
    format: 'object',
    nullable: true,
    cast: { name: 'server', args: ['smtps'] },
    children: { ...children, password: { format: 'string', hidden: true } },
  },
  relays: {
    format: 'array',
    items: { format: 'object', cast: 'server', children },
  },
  fee: { format: 'object', cast: 'euros', children: { amount: 'number' } },
};
const smtps = (host, port, password?) =>
  new Server(host, port, 'smtps', password);

async function behaves(bag) {
  const refusal = async (write) =>
    (await failure(write, 'INVALID_VALUE')).message;
  expect(await refusal(bag.set('title', 'A b c'))).to.include('lower case');
  expect(await refusal(bag.set('title', 'a b c'))).to.include('over 2 words');
  await bag.update({ title: 'a b', price: 19.99, fee: { amount: 2 } });

  expect(await bag.get('mail')).to.deep.equal(smtps(undefined, 25));
  await bag.set('mail', smtps('a', 465, 'secret'));
  expect(await bag.get('mail')).to.be.instanceOf(Server);
  expect(await bag.increment('mail.port')).to.equal(466);
  await bag.update({ mail: { host: 'b' } });
  await bag.push('relays', new Server('r', 2525, 'smtp'));
  await bag.replace(await bag.all());
  expect(await bag.all({ reveal: true })).to.deep.equal({
    title: 'a b',
    price: 19.99,
    mail: smtps('b', 466, 'secret'),
    relays: [new Server('r', 2525, 'smtp')],
    fee: { amount: 2 },
  });
  expect(await bag.get('relays.0')).to.be.instanceOf(Server);

  expect(await refusal(bag.set('mail.port', 0))).to.match(
    /mail was refused by the cast "server"$/,
  );
  expect(await refusal(bag.set('relays.0.port', 0))).to.include(
    'relays.0 was refused by the cast "server": port 0 is reserved',
  );
  await refusal(bag.update({ mail: { port: 0 } }, { as: 'json' }));
  await refusal(bag.set('fee', null));
  expect(await bag.all({ as: 'json' })).to.deep.equal({
    title: 'a b',
    price: 1999,
    mail: { host: 'b', port: 466 },
    relays: [{ host: 'r', port: 2525 }],
    fee: { amount: 200 },
  });
  await bag.modify(({ mail, relays }) => {
    mail.host = 'c';
    relays[0].port++;
  });
  expect(await bag.all({ reveal: true })).to.deep.include({
    mail: smtps('c', 466, 'secret'),
    relays: [new Server('r', 2526, 'smtp')],
  });
  await bag.set('mail', null);
  expect(await bag.get('mail')).to.equal(null);
}

eachDatabase(
  'validators and casts with arguments, and casts on objects',
  (database) => {
    it('check, encode and decode', async () => {
      const { bag, store, nested } = await openShop(database, FIELDS, {
        engine,
      });
      await behaves(bag);
      await bag.set('mail', smtps('a', 465));
      expect((await nested())[0].content.mail).to.deep.equal(smtps('a', 465));
      const filter = { mail: { port: 465 }, price: 19.99, 'relays.host': 'r' };
      expect(await store.count({ filter })).to.equal(1);

      const owner = { format: 'number', references: 'Product' };
      await store.define({ mail: { format: 'object', children: { owner } } });
      await bag.set('mail.owner', 1);
      const expand = ['mail.owner'];
      await failure(store.findNested({ expand }), /only with as: 'json'/);
      const [{ content }] = await store.findNested({ expand, as: 'json' });
      expect(content.mail.owner).to.deep.equal({ id: 1, name: 'p1' });
    });

    it('decode what is inherited, and neither pin it nor tell of its secrets', async () => {
      const plain = {
        ...FIELDS.mail,
        children: { ...children, password: 'string' },
      };
      const { app, user } = await openChain(
        database,
        { mail: plain },
        { app: { mail: FIELDS.mail }, engine },
      );
      await app.set('mail', smtps('a', 465, 'secret'));
      await user.set('mail', smtps('a', 587));
      await app.set('mail.host', 'b');
      expect(await user.get('mail')).to.deep.equal(smtps('b', 587));
      expect((await user.inspect('mail')).value).to.be.instanceOf(Server);
      await failure(user.set('mail.port', 0), /by the cast "server"$/);
    });

    it('go through the REST routes and the editor', async () => {
      const { bag, store } = await openShop(database, FIELDS, { engine });
      const api = await serve({ store });
      const before = await store.fields();
      for (const name of Object.keys(FIELDS)) {
        const { field } = (await api.get(`/_fields/store/${name}`)).body;
        const put = await api.send('PUT', `/_fields/store/${name}`, { field });
        expect(put.status, put.text).to.equal(200);
        await (await api.page(`/_fields/store/${name}`)).submit({});
      }
      expect(await store.fields()).to.deep.equal(before);

      const patch = (mail) =>
        api.send('PATCH', '/store/1', { content: { mail } });
      expect((await patch({ port: 0 })).status).to.equal(422);
      expect((await patch({ host: 'a' })).body.content.mail).to.deep.equal({
        host: 'a',
        port: 25,
      });
      expect(await bag.get('mail')).to.deep.equal(smtps('a', 25));
    });

    it('are stored with the definition, and can be changed', async () => {
      const { bag, store, contents } = await openShop(database, FIELDS, {
        engine,
      });
      await bag.update({ price: 2, mail: smtps('a', 465) });
      const fields = await store.fields();
      expect(fields.title.validator).to.deep.equal(FIELDS.title.validator);
      expect(fields.price).to.deep.equal(FIELDS.price);
      await store.define(fields);
      await contents.migrate();
      expect(await store.fields()).to.deep.equal(fields);
      expect((await store.jsonSchema()).properties.price).to.deep.equal({
        type: 'number',
        default: 150,
        $comment: 'cast {"name":"scaled","args":[100]}',
      });

      // Other arguments give the stored values another meaning.
      const price = { ...FIELDS.price, cast: { name: 'scaled', args: [1000] } };
      await failure(store.define({ price }), 'FIELD_CONFLICT');
      await store.change('price', price, { convert: (value) => value });
      expect(await bag.get('price', { as: 'json' })).to.equal(2000);

      await store.define({ mail: { ...FIELDS.mail, cast: undefined } });
      await bag.set('mail.port', 0);
      await failure(
        store.define({ mail: FIELDS.mail }),
        /refused by the cast "server"/,
      );
      await bag.reset('mail');
      await store.define({
        mail: { ...FIELDS.mail, default: smtps('d', 587) },
      });
      expect(await bag.get('mail')).to.deep.equal(smtps('d', 587));
      await store.define(await store.fields());
      expect(await bag.get('mail.port')).to.equal(587);

      await store.define({ day: { format: 'string', cast: { name: 'date' } } });
      expect((await store.fields()).day.cast).to.equal('date');
    });
  },
);

describe('validators and casts in a fake bag', () => {
  const fake = (fields) => fakeBag({ fields, ...engine });

  it('check, encode and decode', () => behaves(fake(FIELDS)));

  it('are refused when they are malformed or not registered', () => {
    for (const [field, message] of [
      [{ validator: ['lower', 7] }, 'needs "validator"'],
      [{ validator: [['lower']] }, 'needs "validator"'],
      [{ validator: { name: 'max_words', args: 2 } }, 'needs "validator"'],
      [{ validator: { name: 'max_words', arg: [2] } }, 'needs "validator"'],
      [{ validator: { name: 'lower', args: [/a/] } }, 'in JSON'],
      [
        { validator: ['lower', { name: 'upper' }] },
        '"upper" is not registered',
      ],
      [{ cast: ['scaled'] }, 'needs "cast"'],
      [{ cast: { args: [] }, default: 'a' }, 'cast'],
      [{ cast: { name: 'decimal', args: [2] } }, 'takes no args'],
      [{ format: 'object', cast: 'json' }, 'is an object'],
      [{ format: 'object', cast: 'other' }, '"other" is not registered'],
      [{ format: 'object', values: 'string', cast: 'server' }, 'its values'],
    ])
      expect(() => fake({ a: { format: 'string', ...field } })).to.throw(
        message,
      );
  });
});
