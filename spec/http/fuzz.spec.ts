import { expect } from 'chai';
import fc from 'fast-check';
import { OPERATORS } from '../../lib/http/list/filter';
import { parseListQuery } from '../../lib/http/list/query-string';
import { HttpError } from '../../lib/http/request/http-errors';
import { eachDatabase } from '../support/databases';
import { AWKWARD_FIELDS, AWKWARD_VALUES } from './pages/form/fields';
import { openShops, serve } from './support';

// FUZZ_SEED and FUZZ_SCALE give another run, or a longer one.
const seed = Number(process.env.FUZZ_SEED ?? 20180801);
const scale = Number(process.env.FUZZ_SCALE ?? 1);

const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constantFrom(
    '',
    '1',
    '-0',
    '1e999',
    'true',
    'asc',
    'null',
    '{}',
    '[1]',
    '2020-02-30',
    '2020-02-03',
    '08:30',
    '\0',
    '\r\n',
    "'",
    '%',
    '\\',
    '$1',
    '__proto__',
    'constructor',
  ),
);
const known = fc.constantFrom(
  ...Object.keys(AWKWARD_FIELDS),
  'group.inner',
  'name',
  'id',
);
const path = fc.oneof({ arbitrary: known, weight: 6 }, text);
const operator = fc.oneof(
  { arbitrary: fc.constantFrom(...OPERATORS), weight: 8 },
  text,
);
const key = fc.oneof(
  {
    arbitrary: fc.tuple(path, operator).map(([a, b]) => `filter[${a}][${b}]`),
    weight: 6,
  },
  path.map((a) => `filter[${a}]`),
  path.map((a) => `sort[${a}]`),
  fc.tuple(path, path).map(([a, b]) => `filter[${a}][some][${b}]`),
  path.map((a) => `sort[${a}][ignoreCase]`),
  fc.constantFrom('search', 'columns', 'expand', 'timeZone', '_open'),
  fc.constantFrom('limit', 'offset', 'filter', 'filter[]', 'filter[][]', '['),
  text,
);
const query = fc
  .array(fc.tuple(key, text), { minLength: 1, maxLength: 3 })
  .map((pairs) => new URLSearchParams(pairs));

describe('fuzzing the query-string parser', () => {
  it('gives a bounded query or a 400', () => {
    const property = fc.property(query, (parameters) => {
      let parsed;
      try {
        parsed = parseListQuery(parameters, 100);
      } catch (error) {
        expect(error)
          .to.be.an.instanceOf(HttpError)
          .with.property('status', 400);
        return;
      }
      expect(parsed.limit).to.be.within(1, 100);
      // No filter may be dropped silently.
      const terms = [...new Set(parameters.keys())].filter((name) =>
        /^(filter|sort)/.test(name),
      );
      expect(parsed.paths).to.have.length(terms.length);
    });
    fc.assert(property, { seed, numRuns: 1000 * scale });
  });

  it('takes 20 terms, and no more', () => {
    const parse = (length) =>
      parseListQuery(
        new URLSearchParams(
          Array.from({ length }, (_, n) => [`filter[f${n}]`, '']),
        ),
        100,
      );
    expect(parse(20).paths).to.have.length(20);
    for (const length of [21, 5000])
      expect(() => parse(length)).to.throw('at most 20');
  });
});

eachDatabase('fuzzing requests', (database) => {
  let contents, bag, api;

  /** Each input gives one of the statuses, no fault, and leaves the tables sound. */
  async function fuzz(arbitrary, runs, statuses, send) {
    const seen = new Set();
    const property = fc.asyncProperty(arbitrary, async (input) => {
      const { status } = await send(input);
      expect(api.faults.splice(0).map(({ stack }) => stack)).to.eql([]);
      expect(status).to.be.oneOf(statuses);
      seen.add(status);
    });
    await fc.assert(property, { seed, numRuns: runs * scale });
    expect([...seen], 'inputs both pass and fail').to.include.members(
      statuses.slice(0, 2),
    );
    expect((await contents.check()).findings).to.eql([]);
  }

  beforeEach(async () => {
    const opened = await openShops(database, AWKWARD_FIELDS);
    ({ contents, bag } = opened);
    await bag.update(AWKWARD_VALUES);
    api = await serve({ shops: opened.shops });
  });

  it('survives query strings', () =>
    fuzz(query, 100, [200, 400, 403], (parameters) =>
      api.get(`/shops?${parameters}`),
    ));

  it('survives query strings on the list page and its download', () =>
    fuzz(
      fc.tuple(query, fc.boolean()),
      40,
      [200, 400, 403],
      ([parameters, isFile]) =>
        api.get(`/_ui/shops?${parameters}${isFile ? '&_download=csv' : ''}`),
    ));

  it('survives JSON bodies', () => {
    const content = fc.dictionary(
      path,
      fc.oneof(text, fc.jsonValue({ maxDepth: 2 })),
      { maxKeys: 2 },
    );
    const request = fc.tuple(fc.constantFrom('PUT', 'PATCH'), content);
    return fuzz(request, 40, [200, 422], ([method, content]) =>
      api.send(method, '/shops/1', { content }),
    );
  });

  it('survives form bodies', async () => {
    const page = await api.page('/shops/1');
    const index = fc.constantFrom(
      '',
      ':0',
      ':1',
      ':3',
      ':-1',
      ':1e9',
      ':length',
    );
    const verb = fc.constantFrom(
      'save',
      'add',
      'up',
      'down',
      'remove',
      'reset',
      'nope',
    );
    const entry = fc.oneof(
      {
        arbitrary: fc.tuple(
          fc.tuple(path, index).map(([a, b]) => `value:${a}${b}`),
          text,
        ),
        weight: 3,
      },
      {
        arbitrary: fc.tuple(
          known.map((a) => `value:${a}`),
          text,
        ),
        weight: 4,
      },
      fc.tuple(
        path.map((a) => `was:${a}`),
        text,
      ),
      fc.tuple(
        fc.constant('_action'),
        fc
          .tuple(verb, fc.oneof(path, fc.constant('list')), index)
          .map(([a, b, c]) => `${a}:${b}${c}`),
      ),
      fc.tuple(text, text),
    );
    await fuzz(
      fc.array(entry, { maxLength: 4 }),
      40,
      [303, 422, 200, 400, 409],
      async (entries) => {
        const body = page.data({
          _revision: await bag.revision(),
          ...Object.fromEntries(entries),
        });
        return api.fetch('/c/_ui/shops/1', { method: 'POST', body });
      },
    );
  });

  it("survives the field editor's forms", async () => {
    const page = await api.page('/_fields/shops?add=');
    const name = fc.constantFrom(
      'displayName',
      'description',
      'format',
      'items',
      'default',
      'cast',
      'rules',
      'ui',
      'validator',
      'nullable',
      'hidden',
      'encrypted',
      'name',
    );
    const value = fc.oneof(
      text,
      fc.constantFrom(
        'object',
        'array',
        'number',
        'json',
        'date',
        '{"enum":5}',
        '{"enum":[{}]}',
      ),
    );
    let count = 0;
    await fuzz(
      fc.dictionary(name, value, { maxKeys: 3 }),
      25,
      [303, 422, 404, 409],
      (typed) =>
        api.fetch('/c/_ui/_fields/shops?add=', {
          method: 'POST',
          body: page.data({ name: `f${count++}`, ...typed }),
        }),
    );
    expect((await api.page('/shops/1')).status).to.equal(200);
  });
});
