import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020';
import addFormats from 'ajv-formats';
import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop, pathsOf } from '../support/shop';

enum Level {
  Low,
  High,
}
enum Colour {
  Red = 'red',
}

const FIELDS = {
  sizes: {
    format: 'array',
    rules: { items: { enum: ['s', 'm', 'l'] }, uniqueItems: true },
  },
  count: {
    format: 'number',
    nullable: true,
    rules: { type: 'integer', minimum: 1, maximum: 9 },
  },
  step: { format: 'number', rules: { multipleOf: 0.01 } },
  contact: {
    format: 'string',
    rules: {
      anyOf: [{ format: 'email' }, { $ref: '#/$defs/phone' }],
      $defs: { phone: { pattern: '^\\d+$' } },
    },
  },
  level: { format: 'number', rules: { enum: Level } },
  colour: { format: 'string', rules: { enum: Colour } },
  price: { format: 'string', cast: 'decimal', rules: { maximum: 100 } },
  mail: {
    format: 'object',
    rules: { required: ['host', 'password'] },
    children: {
      host: 'string',
      password: { format: 'string', encrypted: true },
      port: { format: 'number', default: 25 },
    },
  },
  pair: {
    format: 'object',
    rules: { required: ['constructor'] },
    children: {
      constructor: 'string',
      other: { format: 'number', default: 1 },
    },
  },
};
const VALID = {
  sizes: ['s'],
  count: null,
  step: 19.99,
  contact: '123',
  level: Level.High,
  colour: Colour.Red,
  price: '100.00',
  mail: { host: 'a', password: 'b' },
};

eachDatabase('rules', (database) => {
  it('refuse each broken keyword at its path', async () => {
    const { bag } = await openShop(database, FIELDS);
    await bag.update(VALID);
    const patch = {
      sizes: ['s', 'xl'],
      count: 1.5,
      step: 0.015,
      contact: 'x',
      level: 2,
      colour: 'Red',
      price: '100.00000000000000000001',
      pair: { other: 2 },
    };
    const error = await failure(bag.update(patch), 'INVALID_VALUE');
    expect([...new Set(pathsOf(error))]).to.deep.equal([
      'sizes.1',
      'count',
      'step',
      'contact',
      'level',
      'colour',
      'price',
      'pair.constructor',
    ]);
  });

  it('judge the value that the write would leave', async () => {
    const { bag } = await openShop(database, FIELDS);
    expect(
      pathsOf(await failure(bag.set('mail.host', 'a'), 'INVALID_VALUE')),
    ).to.deep.equal(['mail.password']);
    await bag.update(VALID);
    await bag.set('mail', { host: 'b' });
    await failure(bag.reset('mail.host'), 'INVALID_VALUE');
    await failure(bag.push('sizes', 's'), 'INVALID_VALUE');
    await failure(bag.increment('count', 10), 'INVALID_VALUE');
    await bag.reset('mail');
    expect(await bag.get('mail')).to.deep.equal({ port: 25 });
  });

  it('are refused when misspelt, and so are other options', async () => {
    const { store } = await openShop(database, {});
    for (const [a, cause] of [
      [{ format: 'number', rules: { minimun: 1 } }, 'minimun'],
      [{ format: 'array', rules: { items: { format: 'emial' } } }, 'emial'],
      [
        { format: 'string', rules: { pattern: '(?=a)' } },
        'no valid JSON Schema',
      ],
      [{ format: 'string', rules: { $async: true } }, '$async'],
      [{ format: 'string', nulable: true }, 'nulable'],
      [
        { format: 'string', children: { b: 'string' } },
        'only an object has children',
      ],
      [{ format: 'array', items: 'object' }, `cast: 'json'`],
      [{ format: 'boolean', cast: 'json' }, 'needs the format string'],
      [{ format: 'string', validator: () => true }, 'JSON'],
      ['text', 'needs a format'],
    ]) {
      expect(
        (await failure(store.define({ a }), 'INVALID_FIELD')).message,
      ).to.include(cause);
    }
  });

  it('answer a pattern that would backtrack for ever', async () => {
    const { bag } = await openShop(database, {
      a: { format: 'string', rules: { pattern: '^(a+)+$' } },
    });
    await failure(bag.set('a', `${'a'.repeat(100_000)}!`), 'INVALID_VALUE');
    await bag.set('a', 'aaa');
  });

  it('are joined by validators, which may be async and see the owner and the content', async () => {
    const seen = [];
    async function after(value, { owner, content, transaction }) {
      seen.push([
        owner.name,
        await shop.Product.count({ transaction }),
        await shop.bag.get('end'),
      ]);
      return value > content.start || 'must be after the start';
    }
    const fields = {
      start: 'number',
      end: { format: 'number', validator: 'after' },
    };
    const shop = await openShop(database, fields, {
      engine: { validators: { after } },
      connection: { pool: { max: 1 } },
    });
    await shop.bag.update({ start: 1, end: 2 });
    expect(
      (await failure(shop.bag.set('end', 0), 'INVALID_VALUE')).message,
    ).to.equal('Product.end must be after the start');
    await failure(
      shop.Content.update({ value: '0' }, { where: { value: '2' } }),
      'INVALID_VALUE',
    );
    expect(seen.slice(0, 2)).to.deep.equal([
      ['p1', 1, undefined],
      ['p1', 1, 2],
    ]);

    await failure(
      defineShop(database.connect(), {}).bag.set('end', 3),
      'NOT_REGISTERED',
    );
    for (const key of ['validator', 'cast', 'defaultFrom', 'enumFrom']) {
      await failure(
        shop.store.define({ a: { format: 'string', [key]: 'toString' } }),
        'NOT_REGISTERED',
      );
    }
  });

  it('give a JSON Schema that the output satisfies', async () => {
    const { store } = await openShop(
      database,
      { ...FIELDS, made: { format: 'datetime', default: new Date(0) } },
      { owners: 2 },
    );
    await store.of(1).update(VALID);
    const validate = addFormats(
      new Ajv2020({ ownProperties: true, strictTypes: false }),
    ).compile(await store.jsonSchema());
    for (const { content } of JSON.parse(
      JSON.stringify(await store.findNested()),
    ))
      expect(validate(content), JSON.stringify(validate.errors)).to.equal(true);
    for (const bad of [
      { sizes: ['xl'] },
      { count: 0 },
      { contact: 'x' },
      { made: 'x' },
      { unknown: 1 },
    ])
      expect(validate(bad)).to.equal(false);
  });

  it('agree with the JSON Schema test suite, but for what Ajv itself does not', async function () {
    const folder = join(
      __dirname,
      '../../../shared/data/json-schema-suite/draft2020-12',
    );
    if (!existsSync(folder)) this.skip();
    const { store, bag } = await openShop(database, {});
    const misses = {};
    let [cases, fields] = [0, 0];
    for (const file of readdirSync(folder, { recursive: true }).filter((name) =>
      name.endsWith('.json'),
    )) {
      for (const { schema, tests } of JSON.parse(
        readFileSync(join(folder, file), 'utf8'),
      )) {
        // An item of a JSON list can be any value, null included.
        const { $schema, ...items } = schema;
        const name = `f${fields++}`;
        const isDefined = await store
          .define({
            [name]: {
              format: 'array',
              cast: 'json',
              rules: { $schema, items },
            },
          })
          .then(
            () => true,
            () => false,
          );
        for (const { data, valid } of tests) {
          cases++;
          const verdict = isDefined
            ? (await bag.validate({ [name]: [data] })).length === 0
            : 'refused';
          if (verdict !== valid) misses[file] = (misses[file] ?? 0) + 1;
        }
      }
    }
    expect({ cases, misses }).to.deep.equal({
      cases: 484,
      misses: {
        'enum.json': 6,
        'optional/format/date-time.json': 3,
        'optional/format/email.json': 5,
        'optional/format/uri.json': 3,
      },
    });
  });
});
