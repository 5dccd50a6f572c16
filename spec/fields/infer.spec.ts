import { expect } from 'chai';
import fc from 'fast-check';
import { inferFields } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { engineOn } from '../import-export/support';

const JSON_FIELD = { format: 'string', cast: 'json' };
const JSON_LIST = { format: 'array', cast: 'json' };
const nest = (levels) => (levels === 0 ? 1 : { a: nest(levels - 1) });
const keys = (count, prefix = 'k') =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [prefix + index, index]),
  );

const CASES = [
  [
    'strings that look like dates',
    ['2020-01-01T00:00:00Z'],
    { format: 'string' },
  ],
  ['numbers of every size', [1, -0, 0.5, 1e300, 2 ** 60], { format: 'number' }],
  [
    'a null among booleans',
    [true, null],
    { format: 'boolean', nullable: true },
  ],
  ['only null', [null], { format: 'string', nullable: true }],
  ['Dates', [new Date(5)], { format: 'datetime' }],
  ['bigints', [2n ** 70n], { format: 'string', cast: 'bigint' }],
  ['mixed types', [1, 'one', null], { ...JSON_FIELD, nullable: true }],
  ['an object, then an array', [{ a: 1 }, []], JSON_FIELD],
  ['unstorable strings', ['a\0', '\ud800'], JSON_FIELD],
  [
    'impossible keys',
    [{ ok: 1, 'a.b': 1 }, JSON.parse('{"__proto__":1,"":2}')],
    JSON_FIELD,
  ],
  ['empty arrays', [[]], { format: 'array' }],
  ['empty objects', [{}], { format: 'object', children: {} }],
  ['arrays of numbers', [[], [1, 2.5]], { format: 'array', items: 'number' }],
  ['arrays of Dates', [[new Date(0)]], { format: 'array', items: 'datetime' }],
  ['arrays of objects', [[{ a: 1 }]], JSON_LIST],
  ['arrays of mixed items', [[1], ['a']], JSON_LIST],
  ['arrays with null items', [[1, null]], JSON_LIST],
  ['arrays past the item limit', [Array(10_001).fill(0)], JSON_FIELD],
  ['maps past the types limit', [keys(3000), keys(3000, 'x')], JSON_FIELD],
  [
    'inherited names',
    [{ constructor: 1 }, {}],
    { format: 'object', children: { constructor: { format: 'number' } } },
  ],
];

describe('inferFields', () => {
  for (const [title, values, field] of CASES) {
    it(`judges ${title}`, () => {
      expect(inferFields(values.map((value) => ({ value })))).to.deep.equal({
        value: field,
      });
    });
  }

  it('takes any iterable, and keeps the order of first sight', () => {
    expect(
      Object.keys(
        inferFields(new Set([{ b: 1, skipped: undefined }, { a: 1 }]).values()),
      ),
    ).to.deep.equal(['b', 'a']);
  });

  for (const [records, words] of [
    [[{ 'a.b': 1 }], 'The key "a.b" can\'t name a field'],
    [[keys(5001)], 'more than 5000 fields'],
    [[{}, []], 'record 2 is not one'],
    [[{ a: { b: NaN } }], 'a.b: no field holds'],
    [[{ a: new Date() }, { a: 'text' }], 'a: no field holds'],
    [[{ a: 1n }, { a: 1 }], 'a: no field holds'],
  ]) {
    it(`refuses with "${words}"`, async () => {
      expect(
        (await failure(() => inferFields(records), 'INVALID_INPUT')).message,
      ).to.include(words);
    });
  }
});

eachDatabase('inferred fields', (database) => {
  let contents;
  let models = 0;
  beforeEach(async () => (contents = await engineOn(await database.open())));

  async function expectRoundTrip(records) {
    const store = contents.attach(`Model${models++}`);
    await store.define(inferFields(records));
    await store.setMany(records.map((record, index) => [index, record]));
    for (const [index, record] of records.entries())
      expect(await store.of(index).all()).to.deep.equal(record);
  }

  it('hold every kind of value, and nesting past the limit', async () => {
    await expectRoundTrip([
      ...CASES.flatMap(([, values], index) =>
        values.map((value) => ({ [`case${index}`]: value })),
      ),
      nest(40),
    ]);
  });

  it('hold random JSON', async () => {
    const record = fc.dictionary(
      fc.constantFrom('a', 'B', 'toString', '0'),
      fc.jsonValue({ maxDepth: 3 }),
    );
    const property = fc.asyncProperty(
      fc.array(record, { maxLength: 4 }),
      (records) => expectRoundTrip(structuredClone(records)),
    );
    await fc.assert(property, { seed: 7, numRuns: 30 });
  });
});
