import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { range } from 'lodash';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

const json = (rules) => ({ format: 'string', cast: 'json', rules });

/** Rules whose work doubles with each level. */
function doubling(levels) {
  const $defs = { [`d${levels}`]: { minLength: 1 } };
  for (const level of range(levels)) {
    const next = { $ref: `#/$defs/d${level + 1}` };
    $defs[`d${level}`] = { allOf: [next, next] };
  }
  return { $defs, $ref: '#/$defs/d0' };
}

const MANY_PARTS = { anyOf: range(1300).map((each) => ({ const: each })) };

eachDatabase('the limits on rules', (database) => {
  it('refuse a definition that is too large or never ends, and say why', async () => {
    const { store } = await openShop(database, {});
    const loop = { $ref: '#/$defs/a' };
    for (const [a, cause] of [
      [{ format: 'string', description: 'x'.repeat(4e6) }, 'definitionBytes'],
      [{ format: 'string', displayName: 'x'.repeat(3e5) }, 'definitionBytes'],
      [json(MANY_PARTS), '2500 keywords'],
      [json({ pattern: '.{1,9000}' }), 'use minLength and maxLength'],
      [json({ patternProperties: { ['a{999}'.repeat(6)]: true } }), '5000'],
      [json(doubling(40)), 'references take too long'],
      [json({ ...loop, $defs: { a: { not: loop } } }), 'references'],
    ]) {
      const { message } = await failure(store.define({ a }), 'LIMIT_EXCEEDED');
      expect(message).to.include(cause);
    }
    expect(await store.fields()).to.eql({});
  });

  it('refuse a value whose check takes too long, and check the next one', async () => {
    const { bag } = await openShop(database, {
      link: { format: 'string', rules: { format: 'url' } },
      code: { format: 'string', rules: { pattern: '([a:]{900}){5}[^a: ]' } },
    });
    for (const path of ['link', 'code']) {
      const slow = `http://${'a:'.repeat(500_000)} `;
      const { message } = await failure(bag.set(path, slow), 'LIMIT_EXCEEDED');
      expect(message).to.include('takes too long');
      await failure(bag.set(path, 'a'.repeat(100)), 'INVALID_VALUE');
    }
    await bag.set('link', 'http://example.org/');
  });

  it('leave ordinary rules to judge the largest values', async () => {
    const choices = range(4000).map((index) => `option ${index}`);
    const { bag } = await openShop(database, {
      text: { format: 'string', rules: { pattern: '^[^<>]*$' } },
      list: { format: 'array', rules: { items: { enum: choices } } },
    });
    const list = range(10_000).map((index) => choices[index % 4000]);
    expect(await bag.validate({ text: 'a'.repeat(2 ** 20), list })).to.eql([]);
  });

  it('report a bounded number of short problems', async () => {
    const { bag } = await openShop(database, {
      a: json({ additionalProperties: { items: { const: 'x'.repeat(2000) } } }),
      b: json({ items: { type: 'string' } }),
    });
    const [long] = await bag.validate({ a: { ['k'.repeat(400)]: [0] } });
    expect(JSON.stringify(long).length).to.be.within(300, 1500);
    expect(await bag.validate({ b: range(12_000) })).to.have.length(10_000);
  });

  it('leave a definition that was stored past them usable and editable', async () => {
    const { sequelize, store, bag, contents } = await openShop(database, {
      a: 'number',
    });
    const stored = { rules: MANY_PARTS, description: 'x'.repeat(3e5) };
    await sequelize.query(
      `UPDATE content_types SET options = '${JSON.stringify(stored)}'`,
    );
    await store.define({
      a: { format: 'number', ...stored, displayName: 'A' },
    });
    await bag.set('a', 7);
    await failure(bag.set('a', -1), 'INVALID_VALUE');
    await store.lock('a');
    expect((await contents.check()).ok).to.equal(true);
  });

  it('compare objects whose keys are the names of methods', async () => {
    const { bag } = await openShop(database, {
      a: json({ enum: [{ valueOf: 1, b: [0] }, { a: 1 }] }),
      b: json({ const: { a: 1 } }),
    });
    await bag.set('a', { b: [-0], valueOf: 1 });
    for (const path of ['a', 'b'])
      for (const key of ['valueOf', 'toString', 'constructor'])
        await failure(bag.set(path, { [key]: 2 }), 'INVALID_VALUE');
  });
});

describe('random rules', () => {
  it('check costly values in a small heap, and each check ends', () => {
    const output = execFileSync(
      process.execPath,
      [
        '--max-old-space-size=256',
        '--require=ts-node/register/transpile-only',
        require.resolve('./support/fuzz-rules'),
        process.env.FUZZ_SEED ?? '1',
      ],
      { encoding: 'utf8', timeout: 200_000 },
    );
    const { checked, stopped, slowest, mostProblems } = JSON.parse(output);
    expect(stopped).to.be.within(1, checked - 1);
    expect(mostProblems).to.be.within(1, 10_000);
    // The processor time includes that of the garbage collector's threads.
    expect(slowest).to.be.below(2000);
  });
});
