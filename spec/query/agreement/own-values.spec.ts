import { expect } from 'chai';
import fc from 'fast-check';
import { mapKeys } from 'lodash';
import { DataTypes, Op } from 'sequelize';
import { ContentOp } from '../../../lib';
import { forceStrategy, restorePlanner } from './strategies';
import { eachDatabase } from '../../support/databases';
import { openShop } from '../../support/shop';
import { compare, Oracle, scaleDecimal } from './oracle';

const SCALE = Number(process.env.TEST_SCALE ?? 1);
const LONG = 'x'.repeat(1500);
const VALUES = {
  string: [
    '',
    'a',
    'A',
    'a ',
    'á',
    'Á',
    'ab',
    'a%',
    'a_',
    'a\\',
    `it's "$1" $$ ?`,
    '[*]!',
    '10',
    '9',
    '\n',
    '\uffff',
    '😀',
    '😁',
    `${LONG}a`,
    `${LONG}b`,
    LONG,
  ],
  number: [
    0,
    -0,
    1,
    -1,
    9,
    10,
    0.1,
    0.30000000000000004,
    0.3,
    1e21,
    -1e21,
    5e-324,
    Number.MAX_VALUE,
    -Number.MAX_VALUE,
    2 ** 53,
    2 ** 53 + 2,
  ],
  boolean: [true, false],
  datetime: [
    '0001-01-01T00:00:00.000Z',
    '1969-12-31T23:59:59.999Z',
    '1970-01-01T00:00:00.000Z',
    '2020-02-29T12:00:00.001Z',
    '2020-02-29T12:00:00.002Z',
    '9999-12-31T23:59:59.999Z',
  ].map((text) => new Date(text)),
  decimal: [
    '0',
    '-0.0',
    '1.5',
    '1.50',
    '-1.5',
    '-1.51',
    '9',
    '10',
    '007',
    '9007199254740993',
    '9007199254740992',
    `0.${'0'.repeat(60)}1`,
    `-${'9'.repeat(80)}.1`,
    `-${'9'.repeat(80)}.2`,
  ],
};
const fieldOf = (kind, more) => ({
  nullable: true,
  ...(kind === 'decimal' ? { format: 'string', cast: kind } : { format: kind }),
  ...more,
});
const KINDS = Object.keys(VALUES);
const plain = Object.fromEntries(KINDS.map((kind) => [kind, fieldOf(kind)]));
const defaulted = Object.fromEntries(
  KINDS.map((kind) => [
    kind,
    fieldOf(kind, { default: VALUES[kind][kind === 'boolean' ? 0 : 2] }),
  ]),
);
const SIZES = ['S', 'M', 'L', 'XL'];
const KEYS = ['7', 'a b', 'é"\\$'];
const ITEM = {
  format: 'object',
  children: {
    ...plain,
    with: { format: 'object', nullable: true, children: defaulted },
    tags: { format: 'array', nullable: true, default: ['a'] },
    parts: {
      format: 'array',
      items: { format: 'object', children: { number: defaulted.number } },
    },
  },
};
const FIELDS = {
  list: {
    format: 'array',
    items: ITEM,
    nullable: true,
    default: [{ string: 'ab' }],
    when: { size: ['S', 'M', 'L'] },
  },
  map: { format: 'object', values: plain.string, default: { 7: 'a' } },
  // `if.boolean` depends on a column, `if.string` on a field that has a default, and the others on those in turn.
  if: {
    format: 'object',
    nullable: true,
    children: {
      boolean: { ...plain.boolean, when: { rank: [0, 1] } },
      string: { ...defaulted.string, when: { size: ['M', 'XL'] } },
      number: { ...plain.number, when: { 'if.boolean': [true, null] } },
      decimal: { ...defaulted.decimal, when: { 'if.string': 'A', rank: 1 } },
    },
  },
  ...plain,
  with: { format: 'object', nullable: true, children: defaulted },
  off: {
    format: 'object',
    nullable: true,
    default: null,
    children: { number: defaulted.number },
  },
  bare: {
    format: 'object',
    nullable: true,
    children: { string: plain.string },
  },
  tags: { format: 'array', nullable: true, default: ['a'] },
  size: { format: 'string', default: 'M', rules: { enum: SIZES } },
};
const SINGLES = [
  ...KINDS,
  ...KINDS.map((kind) => `with.${kind}`),
  'off.number',
  'bare.string',
  ...Object.keys(FIELDS.if.children).map((kind) => `if.${kind}`),
];
const IN_ITEMS = [...KINDS, ...KINDS.map((kind) => `with.${kind}`)];
const getFormat = (path) => {
  const last = path.split('.').at(-1);
  return KINDS.includes(last) ? last : 'string';
};
const oracle = new Oracle({
  getFormat,
  lists: ['list', 'parts'],
  columns: ['name'],
  choices: { size: SIZES },
});

const valueOf = (kind) => fc.constantFrom(...VALUES[kind]);
const some = (model) =>
  fc.record(model, { requiredKeys: [], noNullPrototype: true });
const singles = (kinds) =>
  Object.fromEntries(kinds.map((kind) => [kind, fc.option(valueOf(kind))]));
const tags = fc.array(fc.constantFrom('a', 'A', '[]', '%'), { maxLength: 3 });
const item = some({
  ...singles(KINDS),
  with: fc.option(some(singles(KINDS))),
  tags: fc.option(tags),
  parts: fc.array(some(singles(['number'])), { maxLength: 2 }),
});
const content = some({
  list: fc.option(fc.array(item, { maxLength: 3 })),
  map: some(
    Object.fromEntries(KEYS.map((key) => [key, fc.option(valueOf('string'))])),
  ),
  if: fc.option(some(singles(Object.keys(FIELDS.if.children)))),
  ...singles(KINDS),
  with: fc.option(some(singles(KINDS))),
  off: fc.option(some(singles(['number']))),
  bare: fc.option(some(singles(['string']))),
  tags: fc.option(tags),
  size: fc.constantFrom(...SIZES),
});

/** Filters on one path, with each operator that fits it. */
function filtersOn(path) {
  const format = getFormat(path);
  const value = valueOf(format);
  const make = (operators, operands) =>
    operators.map((operator) =>
      operands.map((operand) => ({ [path]: { [operator]: operand } })),
    );
  const list = fc.array(fc.option(value), { maxLength: 3 });
  const pattern = fc.string({
    unit: fc.constantFrom(
      '%',
      '%',
      '_',
      'a',
      'Á',
      '\\%',
      '\\\\',
      '[',
      '*',
      '!',
      '😀',
      '$',
    ),
    maxLength: 3,
  });
  const part = fc.oneof(value, fc.constantFrom('%', '_', '\\', '$1', 'x', 'b'));
  return [
    ...make([Op.eq, Op.ne], fc.option(value)),
    ...make([Op.is], fc.constant(null)),
    ...make([Op.in, Op.notIn], list),
    ...make([Op.between], fc.tuple(value, value)),
    ...make([Op.gt, Op.gte, Op.lt, Op.lte], value),
    ...(format !== 'string'
      ? []
      : [
          ...make([Op.startsWith, Op.endsWith, Op.substring], part),
          ...make([Op.like, Op.iLike], pattern),
        ]),
  ];
}

const weigh = (weight, arbitrary, toFilter) => ({
  weight,
  arbitrary: arbitrary.map(toFilter),
});

/** The same filters for one item of the list. */
const onItem = fc.oneof(
  ...IN_ITEMS.flatMap(filtersOn),
  weigh(10, tags, (items) => ({ tags: { [Op.overlap]: items } })),
  weigh(10, fc.oneof(...filtersOn('number')), ({ number }) => ({
    'parts.number': number,
  })),
  weigh(5, fc.constant(null), () => ({ with: null })),
);

const anyPath = fc.constantFrom(
  ...SINGLES,
  'with',
  'off',
  'bare',
  'tags',
  'if',
  'list',
);
const leaf = fc.oneof(
  ...SINGLES.flatMap(filtersOn),
  ...KEYS.flatMap((key) => filtersOn(`map.${key}`)),
  weigh(50, onItem, (filter) => mapKeys(filter, (_, path) => `list.${path}`)),
  weigh(30, fc.tuple(onItem, onItem), ([a, b]) => ({
    list: { [ContentOp.some]: { ...a, [Op.not]: b } },
  })),
  weigh(10, anyPath, (path) => ({ [path]: null })),
  weigh(5, anyPath, (path) => ({ [path]: { [ContentOp.stored]: true } })),
  weigh(5, tags, (items) => ({ tags: { [Op.contains]: items } })),
  weigh(5, fc.boolean(), (isEmpty) => ({
    tags: { [ContentOp.empty]: isEmpty },
  })),
  weigh(5, tags, (items) => ({ tags: { [Op.overlap]: items } })),
);
const { condition } = fc.letrec((tie) => {
  const group = (operator) =>
    fc
      .array(tie('condition'), { maxLength: 3 })
      .map((parts) => ({ [operator]: parts }));
  const not = tie('condition').map((filter) => ({ [Op.not]: filter }));
  return {
    condition: fc.oneof(
      { maxDepth: 2 },
      { weight: 4, arbitrary: leaf },
      group(Op.and),
      group(Op.or),
      not,
    ),
  };
});
const direction = fc.constantFrom('ASC', 'DESC');
const sort = fc.array(
  fc.oneof(
    {
      weight: 6,
      arbitrary: fc.tuple(
        fc.constantFrom(...SINGLES, 'name', 'size'),
        direction,
      ),
    },
    fc.tuple(
      fc.constantFrom('string', 'with.string', 'name'),
      direction,
      fc.constant({ ignoreCase: true }),
    ),
    fc.tuple(fc.constant('size'), direction, fc.constant({ byChoice: true })),
  ),
  { maxLength: 3 },
);

const TEXTS = [
  'string',
  'with.string',
  'bare.string',
  'tags',
  'size',
  'if.string',
  'list.string',
  'list.with.string',
  'list.tags',
];

/** The options that choose owners. */
const selection = fc
  .record({
    filter: fc.oneof(fc.constant({}), condition, condition),
    isRanked: fc.boolean(),
    words: fc.oneof(
      { weight: 3, arbitrary: fc.constant([]) },
      fc.subarray(['A', 'Á', '%', '[', 'xB', 'l', '😀'], { maxLength: 2 }),
    ),
    searchIn: fc.constantFrom(undefined, ['name', 'tags'], ['with.string']),
  })
  .map(({ filter, isRanked, words, searchIn }) => ({
    filter,
    search: words.join(' '),
    searchIn,
    where: isRanked ? { rank: 1 } : undefined,
  }));

const select = (owners, { where, searchIn = TEXTS, ...options }) =>
  oracle.select(
    owners.filter(({ rank }) => !where || rank === where.rank),
    { ...options, searchIn },
  );

/** Each plan is forced in turn. A small budget makes the 90 owners count as many. */
const BUDGETS = {
  direct: 300,
  candidates: 40,
  walk: 30,
  sets: 3,
  sample: 60,
  any: 12,
  memory: 12,
};

eachDatabase('filters and sorts agree with plain JavaScript', (database) => {
  let shop, owners;
  beforeEach(async () => {
    shop = await openShop(database, FIELDS, {
      owners: 0,
      attributes: { rank: DataTypes.INTEGER },
    });
    const stored = fc.sample(content, { seed: 5, numRuns: 90 });
    await shop.Product.bulkCreate(
      stored.map((_, index) => ({
        name: [null, 'b', 'B', 'á', 'a'][index % 5],
        rank: index % 3,
      })),
    );
    // The values are stored before the conditions are, so that many are kept while they don't apply.
    const always = JSON.parse(
      JSON.stringify(await shop.store.fields({ as: 'json' }), (key, value) =>
        key === 'when' ? undefined : value,
      ),
    );
    await shop.store.define(
      { list: always.list, if: always.if },
      { as: 'json' },
    );
    await shop.store.setMany(stored.map((each, index) => [index + 1, each]));
    await shop.store.define(FIELDS);
    owners = await shop.nested();
    for await (const { id, content } of shop.store.entries({ defaults: false }))
      owners[id - 1].stored = {
        ...stored[id - 1],
        if: content.if,
        list: content.list,
      };
  });
  const idsOf = (found) => found.map(({ id }) => id);

  afterEach(restorePlanner);

  /** Checks a property under each plan, with other cases each time. */
  async function underEachPlan(property, numRuns) {
    for (const [seed, [name, budget]] of Object.entries(BUDGETS).entries()) {
      forceStrategy(name, budget);
      await fc
        .assert(property, { seed, numRuns: numRuns * SCALE })
        .catch((error) => {
          error.message = `With the plan ${name}: ${error.message}`;
          throw error;
        });
    }
  }

  it('in where()', async () => {
    const property = fc.asyncProperty(condition, async (filter) => {
      const found = await shop.Product.findAll({
        where: await shop.store.where(filter),
        order: ['id'],
      });
      expect(idsOf(found)).to.deep.equal(idsOf(select(owners, { filter })));
    });
    await underEachPlan(property, 100);
  });

  it('in pages of findNested(), and in count()', async () => {
    const property = fc.asyncProperty(
      selection,
      sort,
      fc.option(fc.nat(8)),
      fc.nat(4),
      async (options, keys, limit, offset) => {
        const found = await shop.store.findNested({
          ...options,
          sort: keys,
          limit,
          offset,
        });
        const matching = select(owners, options);
        const expected = oracle
          .sort(matching, keys)
          .slice(offset)
          .slice(0, limit ?? undefined);
        expect(idsOf(found)).to.deep.equal(idsOf(expected));
        expect(found).to.deep.equal(
          expected.map(({ stored, ...owner }) => owner),
        );
        expect(await shop.store.count(options)).to.equal(matching.length);
      },
    );
    await underEachPlan(property, 80);
  });

  it('in facets and stats', async () => {
    const paths = fc.subarray(
      [
        ...SINGLES,
        'tags',
        'list.string',
        'list.tags',
        'list.with.decimal',
        'map.7',
      ],
      {
        minLength: 1,
        maxLength: 2,
      },
    );
    const summed = fc.constantFrom(
      'decimal',
      'with.decimal',
      'datetime',
      'off.number',
    );
    const property = fc.asyncProperty(
      selection,
      fc.constantFrom(...SIZES),
      paths,
      summed,
      async (options, size, paths, summed) => {
        const matching = select(owners, options);
        const ofSize = matching.filter(({ content }) => content.size === size);
        // Only the condition on size is at the top level.
        const filter = { size, [Op.and]: [options.filter] };
        const facets = await shop.store.facets([...paths, 'size'], {
          ...options,
          filter,
        });
        for (const [path, found] of Object.entries(facets)) {
          const expected = oracle.countValues(
            path === 'size' ? matching : ofSize,
            path,
          );
          expect(found.map(({ count }) => count)).to.deep.equal(
            expected.map(({ count }) => count),
          );
          found.forEach(({ value }, index) =>
            expect(
              compare(getFormat(path), value, expected[index].value),
            ).to.equal(0),
          );
        }

        const { count, min, max, sum } = await shop.store.stats(
          summed,
          options,
        );
        const values = oracle.sortValues(matching, summed);
        expect(count).to.equal(values.length);
        if (count === 0)
          return void expect([min, max]).to.deep.equal([null, null]);
        expect([
          compare(getFormat(summed), min, values[0]),
          compare(getFormat(summed), max, values.at(-1)),
        ]).to.deep.equal([0, 0]);
        if (getFormat(summed) === 'decimal')
          expect(scaleDecimal(sum)).to.equal(
            values.reduce((total, each) => total + scaleDecimal(each), 0n),
          );
      },
    );
    await underEachPlan(property, 25);
  });
});
