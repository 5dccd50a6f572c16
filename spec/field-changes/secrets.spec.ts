import { inspect } from 'node:util';
import { expect } from 'chai';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { KEYS } from '../support/shop';

const SECRET = 'classified';
const quote = (value) => {
  throw new Error(`bad value ${JSON.stringify(value)}`);
};
const hidden = (format, more = {}) => ({ format, hidden: true, ...more });
const list = (children) => ({ items: { format: 'object', children } });

eachDatabase('secrets in a refused field edit', (database) => {
  let contents;
  beforeEach(async () => {
    contents = createContents(await database.open(), {
      keys: KEYS,
      casts: { picky: { encode: quote, decode: (value) => value } },
    });
  });

  /** Neither the error nor the report of a dry run may quote the secret. */
  async function expectSilent(store, path, field, options = {}) {
    const report = await store.change(path, field, {
      ...options,
      dryRun: true,
    });
    expect(report.failed, path).to.be.above(0);
    const error = await failure(
      store.change(path, field, options),
      'FIELD_CONFLICT',
    );
    expect(inspect([report, error], { depth: null })).not.to.include(SECRET);
  }

  it('stay out of the problems of stored values, also where the edit would reveal them', async () => {
    const store = contents.attach('User', {
      fields: {
        pin: hidden('string'),
        token: { format: 'string', encrypted: true },
        blob: hidden('string', { cast: 'json' }),
        keys: hidden('object', { values: 'string' }),
        cards: hidden('array', list({ code: 'string' })),
        vault: hidden('object', { children: { code: 'string' } }),
        login: {
          format: 'object',
          children: {
            name: { format: 'string', unique: true },
            word: hidden('string'),
          },
        },
        open: 'string',
      },
    });
    await contents.migrate();
    await store.setMany(
      [1, 2].map((id) => [
        id,
        {
          pin: SECRET,
          token: SECRET,
          blob: { [SECRET]: 'x' },
          keys: { [SECRET]: 'x', [`${SECRET}.dotted`]: 'x' },
          cards: [{ code: SECRET }],
          vault: { code: SECRET },
          login: { name: `user ${id}`, word: SECRET },
          open: 'plain',
        },
      ]),
    );
    const unique = { format: 'string', unique: true };
    const same = { convert: (value) => value };
    for (const [path, field, options] of [
      ['pin', unique],
      ['token', unique],
      ['pin', { format: 'string', cast: 'picky' }, same],
      ['token', 'string', { convert: quote }],
      ['blob', { format: 'object', children: { other: 'string' } }],
      [
        'blob',
        {
          format: 'string',
          cast: 'json',
          rules: { additionalProperties: false },
        },
      ],
      ['keys', { format: 'object', values: 'number' }],
      ['keys', hidden('object', { values: 'number' })],
      [
        'keys',
        {
          format: 'object',
          values: { format: 'string', rules: { minLength: 5 } },
        },
      ],
      [
        'cards',
        {
          format: 'array',
          ...list({ code: { format: 'string', cast: 'picky' } }),
        },
        same,
      ],
      ['cards.code', 'string', { convert: quote }],
      ['vault', { format: 'object', children: { code: unique } }],
      ['vault', { format: 'object', cast: 'picky' }],
      ['login', 'object', { convert: ({ word }) => ({ name: word }) }],
    ])
      await expectSilent(store, path, field, options);

    const defined = await failure(
      store.define({ pin: unique }),
      'FIELD_CONFLICT',
    );
    expect(defined.message).to.include('has the same value');
    await failure(store.change('open', unique), /has "plain" too/);
    await failure(
      store.change('open', 'string', { convert: quote }),
      /bad value "plain"/,
    );
  });

  it('stay out of the problems of defaults', async () => {
    const keys = { values: 'string', default: { [SECRET]: 'x' } };
    const store = contents.attach('User', {
      fields: {
        keys: hidden('object', keys),
        pin: hidden('string', { default: SECRET }),
        vault: hidden('object'),
        cards: hidden('array', list({ code: 'string' })),
      },
    });
    await contents.migrate();
    const picky = { format: 'string', cast: 'picky', default: SECRET };
    for (const [path, field] of [
      ['keys', { format: 'object', ...keys, values: 'number' }],
      [
        'keys',
        { format: 'object', ...keys, rules: { additionalProperties: false } },
      ],
      ['pin', picky],
      ['vault', hidden('object', { children: { code: picky } })],
      ['cards.code', picky],
    ]) {
      const error = await failure(store.change(path, field), /has a default/);
      expect(inspect(error, { depth: null })).not.to.include(SECRET);
    }
  });

  it('stay out of the problems of a store that inherits them', async () => {
    const keys = { format: 'object', values: 'string' };
    const site = contents.settings('site', {
      fields: { keys: { ...keys, hidden: true } },
    });
    const store = contents.attach('User', { parent: site, fields: { keys } });
    await contents.migrate();
    await site.set('keys', { [SECRET]: 'x' });
    await store.of(1).set('keys', { own: 'long enough' });
    await expectSilent(store, 'keys', {
      ...keys,
      values: { format: 'string', rules: { minLength: 5 } },
    });
  });
});
