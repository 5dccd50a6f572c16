import { execFileSync } from 'node:child_process';
import Ajv from 'ajv/dist/2020';
import { expect } from 'chai';
import { range, times } from 'lodash';
import { createContents } from '../../lib';
import { fakeBag } from '../../lib/testing';
import { seeded } from '../races/support/random';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';

/** Counts the characters of JSON that `work` parses, which is what repeating a whole list's work comes down to. */
async function countParsed(work) {
  const { parse } = JSON;
  let count = 0;
  JSON.parse = (text, ...rest) => {
    count += text.length;
    return parse(text, ...rest);
  };
  await work().finally(() => (JSON.parse = parse));
  return count;
}

const VARIANTS = {
  format: 'array',
  items: { format: 'object', children: { sku: 'string', stock: 'number' } },
};
const PRICES = { format: 'object', values: 'number' };

eachDatabase('a write to many subfields', (database) => {
  it('parses their list or map a few times, and not once for each', async () => {
    const contents = createContents(await database.open());
    const site = contents.settings('site', { fields: { prices: PRICES } });
    const store = contents.attach('Product', {
      parent: site,
      fields: { variants: VARIANTS, prices: PRICES },
    });
    await contents.migrate();
    const bag = store.of(1);
    const indexes = range(300);
    const list = (stock) =>
      indexes.map((index) => ({ sku: `s${index}`, stock }));
    const map = (value, prefix = '') =>
      Object.fromEntries(indexes.map((index) => [`${prefix}k${index}`, value]));
    await site.set('prices', map(1));
    await bag.set('variants', list(0));
    const size = JSON.stringify([list(0), map(1)]).length;

    for (const [write, path, expected] of [
      [
        () =>
          bag.update(
            Object.fromEntries(
              indexes.map((index) => [`variants.${index}.stock`, 2]),
            ),
          ),
        'variants',
        list(2),
      ],
      [
        () =>
          store.setMany(
            indexes.map((index) => [1, { [`variants.${index}.stock`]: 3 }]),
          ),
        'variants',
        list(3),
      ],
      [
        () => bag.reset(range(1, 300).map((index) => `variants.${index}`)),
        'variants',
        [{ sku: 's0', stock: 3 }],
      ],
      [() => bag.update(map(5, 'prices.')), 'prices', map(5)],
      [() => bag.reset(Object.keys(map(0, 'prices.'))), 'prices', map(1)],
    ]) {
      expect(await countParsed(write), String(write)).to.be.below(size * 20);
      expect(await bag.get(path)).to.eql(expected);
    }
    expect(await bag.has('prices')).to.equal(false);
  });
});

describe('a write to many subfields', () => {
  const fields = {
    groups: {
      format: 'object',
      values: {
        format: 'object',
        children: {
          rank: { format: 'number', default: 1 },
          tags: { format: 'object', values: 'number', default: { a: 1 } },
          parts: { ...VARIANTS, default: [{ sku: 'x' }, { sku: 'y' }] },
        },
      },
    },
  };

  it('leaves what the same writes leave one at a time, and changes no default', async () => {
    const { below, pick } = seeded(7);
    for (let round = 0; round < 40; round++) {
      const patch = Object.fromEntries(
        times(8, () => {
          const group = `groups.${pick(['p', 'q'])}`;
          return pick([
            [`${group}.rank`, below(5)],
            [`${group}.tags.${pick(['a', 'b'])}`, below(5)],
            [`${group}.tags`, { c: below(5) }],
            [`${group}.parts.${below(2)}.stock`, below(5)],
            [group, { rank: below(5) }],
            ['groups', { r: { rank: below(5) } }],
          ]);
        }),
      );
      const [together, apart] = times(2, () => fakeBag({ fields }));
      const definitions = await together.fields();
      await together.update(patch);
      for (const [path, value] of Object.entries(patch))
        await apart.update({ [path]: value });
      expect(
        await together.all({ defaults: false }),
        JSON.stringify(patch),
      ).to.eql(await apart.all({ defaults: false }));
      expect(await together.fields()).to.eql(definitions);
    }
  });

  it('is refused once when it makes a map too large', async () => {
    const bag = fakeBag({
      fields: { prices: PRICES },
      limits: { valueBytes: 50 },
    });
    const error = await failure(
      bag.update(
        Object.fromEntries(times(50, (index) => [`prices.k${index}`, 1])),
      ),
      'LIMIT_EXCEEDED',
    );
    expect(error.errors).to.have.length(1);
    expect(await bag.all()).to.eql({});
  });
});

describe('defaults inside defaults', () => {
  const nest = (depth) => ({
    format: 'array',
    default: times(30, () => ({})),
    items: {
      format: 'object',
      children: {
        inner: depth > 1 ? nest(depth - 1) : { format: 'number', default: 1 },
      },
    },
  });

  it('are refused in a definition that no read could hold', async () => {
    await failure(
      () => fakeBag({ fields: { list: nest(10) } }),
      'LIMIT_EXCEEDED',
    );
  });

  it('are refused in a value that no read could hold', async () => {
    const bag = fakeBag({
      fields: { list: { ...nest(3), default: undefined } },
    });
    await bag.set('list', [{}]);
    expect(await bag.get('list.0.inner.29.inner.29.inner')).to.equal(1);
    await failure(
      bag.set(
        'list',
        times(5000, () => ({})),
      ),
      'LIMIT_EXCEEDED',
    );
    expect(await bag.get('list')).to.have.length(1);
  });
});

eachDatabase('generated chains and diamonds of conditions', (database) => {
  it('are read, written and described as a plain evaluation says', async () => {
    const contents = createContents(await database.open());
    await contents.migrate();
    const ajv = new Ajv({ strict: false });
    for (const seed of range(4)) {
      const { below, pick } = seeded(seed + 1);
      // The first is a chain of the greatest length. The others also have diamonds, up to the limit.
      const fields = {};
      const clauses = [];
      for (const index of range(51)) {
        const parents =
          index === 0
            ? []
            : [
                ...new Set([
                  index - 1,
                  ...(seed > 0 && below(3) === 0 ? [below(index)] : []),
                ]),
              ];
        const count = parents.reduce(
          (sum, parent) => sum + 1 + clauses[parent],
          0,
        );
        const when = Object.fromEntries(
          parents.map((parent) => [
            `q${parent}`,
            pick([
              [true, null],
              [true, false],
              [true, false, null],
            ]),
          ]),
        );
        clauses[index] = count <= 50 ? count : 0;
        fields[`q${index}`] = {
          format: 'boolean',
          ...(clauses[index] > 0 && { when }),
          ...(below(4) === 0 && { default: true }),
        };
      }
      const store = contents.attach(`Form${seed}`);
      await store.define(fields);
      const bag = store.of(1);
      const stored = Object.fromEntries(
        Object.keys(fields).map((name) => [name, true]),
      );
      await bag.update(stored);
      const fitsSchema = ajv.compile(await store.jsonSchema());

      for (let step = 0; step < 4; step++) {
        const name = pick(Object.keys(await bag.all()));
        stored[name] = pick([false, undefined]);
        await (stored[name] === false ? bag.set(name, false) : bag.reset(name));
        const expected = {};
        for (const [each, { when = {}, default: fallback }] of Object.entries(
          fields,
        )) {
          const applies = Object.entries(when).every(([other, values]) =>
            values.includes(expected[other] ?? null),
          );
          if (applies && (stored[each] ?? fallback) !== undefined)
            expected[each] = stored[each] ?? fallback;
        }
        expect(await bag.all(), `seed ${seed}`).to.eql(expected);
        expect(fitsSchema(expected)).to.equal(true);
      }
    }
  });

  it('are refused where the ways through them double at each step', async () => {
    const fields = Object.fromEntries(
      range(200).map((index) => [
        `q${index}`,
        {
          format: 'boolean',
          ...(index > 1 && {
            when: { [`q${index - 1}`]: true, [`q${index - 2}`]: true },
          }),
        },
      ]),
    );
    const contents = createContents(await database.open());
    await contents.migrate();
    await failure(
      contents.attach('Form').define(fields),
      /more than 50 conditions/,
    );
  });
});

describe('generated definitions', () => {
  it('are read or refused in a small heap', () => {
    const output = execFileSync(
      process.execPath,
      [
        '--max-old-space-size=192',
        '--require=ts-node/register/transpile-only',
        require.resolve('./support/generated-definitions'),
        process.env.TEST_SEED ?? '1',
      ],
      { encoding: 'utf8', timeout: 200_000 },
    );
    const { read, refused } = JSON.parse(output);
    expect(read).to.be.at.least(3);
    expect(refused).to.be.at.least(3);
  });
});
