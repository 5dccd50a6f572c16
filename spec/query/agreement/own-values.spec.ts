import { expect } from 'chai';
import fc from 'fast-check';
import get from 'lodash/get';
import mapKeys from 'lodash/mapKeys';
import { DataTypes, Op } from 'sequelize';
import { ContentOp } from '../../../lib';
import { planner } from '../../../lib/query/planner';
import { eachDatabase } from '../../support/databases';
import { openShop } from '../../support/shop';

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
const kindOf = (path) =>
  path.startsWith('map.') ? 'string' : path.split('.').at(-1);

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

const scaled = (text) =>
  BigInt(text.split('.')[0] + (text.split('.')[1] ?? '').padEnd(70, '0'));

function compare(kind, a, b) {
  if (kind === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  const [left, right] = kind === 'decimal' ? [scaled(a), scaled(b)] : [+a, +b];
  return left < right ? -1 : left > right ? 1 : 0;
}

const likeExpression = (pattern, flags) =>
  new RegExp(
    `^${pattern.replace(/\\(.)|(.)/gsu, (_, escaped, char) => ({ '%': '.*', _: '.' })[char] ?? `\\u{${(escaped ?? char).codePointAt(0).toString(16)}}`)}$`,
    `su${flags}`,
  );

/** Filters, each with the same test in plain JavaScript. */
function conditionsOn(path) {
  const kind = kindOf(path);
  const value = valueOf(kind);
  const make = (op, operands, test) =>
    operands.map((operand) => ({
      filter: { [path]: { [op]: operand } },
      test: (owner) => test(get(owner.content, path) ?? null, operand),
    }));
  const equal = (a, b) =>
    a === null || b === null ? a === b : compare(kind, a, b) === 0;
  const order = (op, test) =>
    make(op, value, (a, b) => a !== null && test(compare(kind, a, b)));
  const text = (op, operands, test) =>
    make(op, operands, (a, b) => a !== null && test(a, b));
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
    make(Op.eq, fc.option(value), equal),
    make(Op.ne, fc.option(value), (a, b) => !equal(a, b)),
    make(Op.is, fc.constant(null), equal),
    make(Op.in, list, (a, all) => all.some((b) => equal(a, b))),
    make(Op.notIn, list, (a, all) => !all.some((b) => equal(a, b))),
    make(
      Op.between,
      fc.tuple(value, value),
      (a, [low, high]) =>
        a !== null && compare(kind, a, low) >= 0 && compare(kind, a, high) <= 0,
    ),
    order(Op.gt, (sign) => sign > 0),
    order(Op.gte, (sign) => sign >= 0),
    order(Op.lt, (sign) => sign < 0),
    order(Op.lte, (sign) => sign <= 0),
    ...(kind !== 'string'
      ? []
      : [
          text(Op.startsWith, part, (a, b) => a.startsWith(b)),
          text(Op.endsWith, part, (a, b) => a.endsWith(b)),
          text(Op.substring, part, (a, b) => a.includes(b)),
          text(Op.like, pattern, (a, b) =>
            likeExpression(b, '').test(a.replace(LONG, 'x'.repeat(9))),
          ),
          text(Op.iLike, pattern, (a, b) =>
            likeExpression(b, 'i').test(a.replace(LONG, 'x'.repeat(9))),
          ),
        ]),
  ];
}

/** The same conditions for one item of the list. */
const onItem = fc.oneof(
  ...IN_ITEMS.flatMap(conditionsOn),
  {
    weight: 10,
    arbitrary: tags.map((items) => ({
      filter: { tags: { [Op.overlap]: items } },
      test: ({ content }) => items.some((each) => content.tags?.includes(each)),
    })),
  },
  {
    weight: 10,
    arbitrary: fc.oneof(...conditionsOn('number')).map(({ filter, test }) => ({
      filter: { 'parts.number': filter.number },
      test: ({ content }) =>
        (content.parts ?? []).some((part) => test({ content: part })),
    })),
  },
  {
    weight: 5,
    arbitrary: fc.constant({
      filter: { with: null },
      test: ({ content }) => content.with === null,
    }),
  },
);
const someItem =
  (test) =>
  ({ content }) =>
    (content.list ?? []).some((each) => test({ content: each }));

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
  ...SINGLES.flatMap(conditionsOn),
  ...KEYS.flatMap((key) => conditionsOn(`map.${key}`)),
  {
    weight: 50,
    arbitrary: onItem.map(({ filter, test }) => ({
      filter: mapKeys(filter, (_, path) => `list.${path}`),
      test: someItem(test),
    })),
  },
  {
    weight: 30,
    arbitrary: fc.tuple(onItem, onItem).map(([a, b]) => ({
      filter: {
        list: { [ContentOp.some]: { ...a.filter, [Op.not]: b.filter } },
      },
      test: someItem((each) => a.test(each) && !b.test(each)),
    })),
  },
  {
    weight: 10,
    arbitrary: anyPath.map((path) => ({
      filter: { [path]: null },
      test: ({ content }) => get(content, path) == null,
    })),
  },
  {
    weight: 5,
    arbitrary: anyPath.map((path) => ({
      filter: { [path]: { [ContentOp.stored]: true } },
      test: ({ stored }) => get(stored, path) !== undefined,
    })),
  },
  {
    weight: 5,
    arbitrary: tags.map((items) => ({
      filter: { tags: { [Op.contains]: items } },
      test: ({ content }) =>
        content.tags !== null &&
        items.every((item) => content.tags.includes(item)),
    })),
  },
  {
    weight: 5,
    arbitrary: fc.boolean().map((isEmpty) => ({
      filter: { tags: { [ContentOp.empty]: isEmpty } },
      test: ({ content }) => !content.tags?.length === isEmpty,
    })),
  },
  {
    weight: 5,
    arbitrary: tags.map((items) => ({
      filter: { tags: { [Op.overlap]: items } },
      test: ({ content }) => items.some((item) => content.tags?.includes(item)),
    })),
  },
);
const { condition } = fc.letrec((tie) => {
  const group = (op, method) =>
    fc.array(tie('condition'), { maxLength: 3 }).map((parts) => ({
      filter: { [op]: parts.map(({ filter }) => filter) },
      test: (owner) => parts[method](({ test }) => test(owner)),
    }));
  const not = tie('condition').map(({ filter, test }) => ({
    filter: { [Op.not]: filter },
    test: (owner) => !test(owner),
  }));
  return {
    condition: fc.oneof(
      { maxDepth: 2 },
      { weight: 4, arbitrary: leaf },
      group(Op.and, 'every'),
      group(Op.or, 'some'),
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

const shownAt = (owner, path) =>
  path.startsWith('list.')
    ? (owner.content.list ?? []).flatMap(
        (each) => get(each, path.slice(5)) ?? [],
      )
    : ((path === 'name' ? owner.name : get(owner.content, path)) ?? null);
const kindAt = (path) =>
  ['name', 'size', 'tags', 'list.tags'].includes(path)
    ? 'string'
    : kindOf(path);

const inOrder = (keys) => (a, b) => {
  for (const [path, direction, { ignoreCase, byChoice } = {}] of keys) {
    const [left, right] = [a, b].map((owner) => {
      const value = shownAt(owner, path);
      return byChoice
        ? String(SIZES.indexOf(value))
        : ignoreCase
          ? (value?.toLowerCase() ?? null)
          : value;
    });
    const sign =
      left === null || right === null
        ? (left === null) - (right === null)
        : compare(kindAt(path), left, right) * (direction === 'ASC' ? 1 : -1);
    if (sign !== 0) return sign;
  }
  return a.id - b.id;
};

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
const everything = fc.constant({ filter: {}, test: () => true });

/** The options that choose owners, with the same choice in plain JavaScript. */
const selection = fc
  .record({
    chosen: fc.oneof(everything, condition, condition),
    isRanked: fc.boolean(),
    words: fc.oneof(
      { weight: 3, arbitrary: fc.constant([]) },
      fc.subarray(['A', 'Á', '%', '[', 'xB', 'l', '😀'], { maxLength: 2 }),
    ),
    searchIn: fc.constantFrom(undefined, ['name', 'tags'], ['with.string']),
  })
  .map(({ chosen: { filter, test }, isRanked, words, searchIn }) => ({
    options: {
      filter,
      search: words.join(' '),
      searchIn,
      where: isRanked ? { rank: 1 } : undefined,
    },
    test: (owner) =>
      test(owner) &&
      (!isRanked || owner.rank === 1) &&
      words.every((word) =>
        (searchIn ?? TEXTS)
          .flatMap((path) => shownAt(owner, path) ?? [])
          .some((text) => text.toLowerCase().includes(word.toLowerCase())),
      ),
  }));

/** Each distinct value that the owners show, in order, with the owners that show it. */
function valuesAt(owners, path) {
  const order = (a, b) => compare(kindAt(path), a, b);
  const shown = owners
    .flatMap((owner) => shownAt(owner, path) ?? [])
    .sort(order);
  return shown
    .filter(
      (value, index) => index === 0 || order(shown[index - 1], value) !== 0,
    )
    .map((value) => ({
      value,
      count: owners.filter((owner) =>
        [shownAt(owner, path) ?? []]
          .flat()
          .some((each) => order(each, value) === 0),
      ).length,
    }));
}

/** Each plan is forced in turn. A small budget makes the 90 owners count as many. */
const PLANS = {
  direct: { choose: () => 'direct' },
  candidates: { choose: () => 'candidates', budgetFor: () => 40 },
  walk: { choose: () => 'walk', budgetFor: () => 30 },
  sets: { choose: () => 'sets', budgetFor: () => 3 },
  'sets, cut by a sample': {
    choose: () => 'sets',
    budgetFor: () => 60,
    sampleFor: (matches) =>
      matches > 4
        ? { size: Math.ceil(matches / 2), place: 3 + (matches % 9) }
        : undefined,
  },
  "the planner's own": { budgetFor: () => 12 },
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

  const real = { ...planner };
  afterEach(() => Object.assign(planner, real));

  /** Checks a property under each plan, with other cases each time. */
  async function underEachPlan(property, numRuns) {
    for (const [seed, [name, forced]] of Object.entries(PLANS).entries()) {
      Object.assign(planner, real, forced);
      await fc
        .assert(property, { seed, numRuns: numRuns * SCALE })
        .catch((error) => {
          error.message = `With the plan ${name}: ${error.message}`;
          throw error;
        });
    }
  }

  it('in where()', async () => {
    const property = fc.asyncProperty(condition, async ({ filter, test }) => {
      const found = await shop.Product.findAll({
        where: await shop.store.where(filter),
        order: ['id'],
      });
      expect(idsOf(found)).to.deep.equal(idsOf(owners.filter(test)));
    });
    await underEachPlan(property, 100);
  });

  it('in pages of findNested(), and in count()', async () => {
    const property = fc.asyncProperty(
      selection,
      sort,
      fc.option(fc.nat(8)),
      fc.nat(4),
      async ({ options, test }, keys, limit, offset) => {
        const found = await shop.store.findNested({
          ...options,
          sort: keys,
          limit,
          offset,
        });
        const matching = owners.filter(test);
        const expected = matching
          .sort(inOrder(keys))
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
      async ({ options, test }, size, paths, summed) => {
        const matching = owners.filter(test);
        const ofSize = matching.filter(({ content }) => content.size === size);
        // Only the condition on size is at the top level.
        const filter = { size, [Op.and]: [options.filter] };
        const facets = await shop.store.facets([...paths, 'size'], {
          ...options,
          filter,
        });
        for (const [path, found] of Object.entries(facets)) {
          const expected = valuesAt(
            path === 'size' ? matching : ofSize,
            path,
          ).sort((a, b) => b.count - a.count);
          expect(found.map(({ count }) => count)).to.deep.equal(
            expected.map(({ count }) => count),
          );
          found.forEach(({ value }, index) =>
            expect(
              compare(kindAt(path), value, expected[index].value),
            ).to.equal(0),
          );
        }

        const { count, min, max, sum } = await shop.store.stats(
          summed,
          options,
        );
        const shown = matching
          .flatMap((owner) => shownAt(owner, summed) ?? [])
          .sort((a, b) => compare(kindOf(summed), a, b));
        expect(count).to.equal(shown.length);
        if (count === 0)
          return void expect([min, max]).to.deep.equal([null, null]);
        expect([
          compare(kindOf(summed), min, shown[0]),
          compare(kindOf(summed), max, shown.at(-1)),
        ]).to.deep.equal([0, 0]);
        if (kindOf(summed) === 'decimal')
          expect(scaled(sum)).to.equal(
            shown.reduce((total, each) => total + scaled(each), 0n),
          );
      },
    );
    await underEachPlan(property, 25);
  });
});
