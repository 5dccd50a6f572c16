import { expect } from 'chai';
import fc from 'fast-check';
import { BUILT_IN_CASTS, getCodec } from '../../lib/fields/codecs';
import { findNameProblem, suggestName } from '../../models/names';
import { toMessage } from '../../models/problems';

const FORMATS = ['string', 'number', 'boolean', 'datetime'];
const codecOf = (name) =>
  FORMATS.includes(name) ? getCodec(name, undefined) : BUILT_IN_CASTS.get(name);

const CASES = {
  string: {
    written: { '': '', ' a ': ' a ', '😀': '😀' },
    values: ['a\0b', '\ud800', 1, null],
  },
  number: {
    written: {
      100: '100',
      '0.2345': '0.2345',
      '-1e21': '-1e+21',
      '1.50': '1.5',
      '-0': '-0',
      '5e-324': '5e-324',
    },
    texts: [
      '',
      ' 1',
      '12abc',
      '0x10',
      'NaN',
      'Infinity',
      '1e999',
      '1e-999',
      '9007199254740993',
      '1,5',
      '1\n',
    ],
    values: [NaN, Infinity, '100', 1n],
  },
  boolean: {
    written: { true: 'true', 1: 'true', false: 'false', 0: 'false' },
    texts: ['', 'yes', '2'],
    values: ['true', 1],
  },
  datetime: {
    written: {
      '2018-08-01 08:23:36': '2018-08-01T08:23:36.000Z',
      '2018-08-01T10:23:36.5+02:00': '2018-08-01T08:23:36.500Z',
      '2018-08-01 08:23:36.000 +00:00': '2018-08-01T08:23:36.000Z',
      '2018-08-01T08:23:36.123000Z': '2018-08-01T08:23:36.123Z',
      '2020-02-29': '2020-02-29T00:00:00.000Z',
      '0001-01-01T00:00Z': '0001-01-01T00:00:00.000Z',
    },
    texts: [
      '2018-02-30',
      '2019-02-29T00:00:00Z',
      '2018-13-01',
      '2018-08-01T24:00:00Z',
      '2018-08-01T08:23:60Z',
      '2018-08-01T08:23:36.1234Z',
      '1 Aug 2018',
      '0000-01-01T00:00+01:00',
    ],
    values: [new Date(NaN), new Date(8e15), 0],
  },
  json: {
    written: { '{ "a": [1, -0] }': '{"a":[1,-0]}', '"\\u0000"': '"\\u0000"' },
    texts: ['', '{a}'],
    values: [NaN, new Date(0), [undefined], new Map(), { a: 1n }],
  },
  date: {
    written: { '2020-02-29': '2020-02-29' },
    texts: ['2019-02-29', '2020-02-29T00:00Z'],
    values: [new Date(0)],
  },
  time: {
    written: { '08:23': '08:23', '23:59:59.5': '23:59:59.5' },
    texts: ['24:00', '8:23'],
  },
  decimal: {
    written: {
      '19.90': '19.90',
      '-0.1000000000000000000001': '-0.1000000000000000000001',
    },
    texts: ['1e3', '.5', '1.', '1'.repeat(101)],
    values: [0.1],
  },
  bigint: {
    written: { '9007199254740993': '9007199254740993' },
    texts: ['1.0', '0x1', ''],
    values: [2 ** 53, 1.5],
  },
};

describe('formats and casts', () => {
  for (const [name, { written, texts = [], values = [] }] of Object.entries(
    CASES,
  )) {
    const { parse, print } = codecOf(name);
    it(`${name} has one written form, and refuses the rest`, () => {
      for (const [text, form] of Object.entries(written))
        expect(print(parse(text)), text).to.equal(form);
      for (const text of texts) expect(parse(text), text).to.equal(undefined);
      for (const value of values)
        expect(print(value), String(value)).to.equal(undefined);
    });

    it(`${name} parses any text to nothing, or to a value whose written form is stable`, () => {
      const samples = [...Object.keys(written), ...texts];
      const mutated = fc.tuple(
        fc.constantFrom(...samples),
        fc.nat(30),
        fc.string({
          unit: fc.constantFrom(...'0123456789+-.:eTZ "[{'),
          maxLength: 3,
        }),
        fc.nat(2),
      );
      const input = fc.oneof(
        fc.string({ unit: 'binary' }),
        mutated.map(
          ([text, at, part, cut]) =>
            text.slice(0, at) + part + text.slice(at + cut),
        ),
      );
      const isStable = (text) => {
        const form = parse(text) === undefined ? undefined : print(parse(text));
        return form === undefined || print(parse(form)) === form;
      };
      fc.assert(fc.property(input, isStable), { seed: 1, numRuns: 2000 });
    });
  }

  it('refuses JSON that contains itself', () => {
    const loop = {};
    Object.assign(loop, { a: loop, b: loop });
    expect(codecOf('json').print(loop)).to.equal(undefined);
  });

  it('reads a datetime the same in every time zone', () => {
    const { TZ } = process.env;
    try {
      for (process.env.TZ of ['Pacific/Kiritimati', 'America/St_Johns']) {
        expect(new Date(0).getTimezoneOffset()).to.not.equal(0);
        expect(
          codecOf('datetime').parse('2018-08-01T08:23:36').getTime(),
        ).to.equal(1533111816000);
      }
    } finally {
      if (TZ) process.env.TZ = TZ;
      else delete process.env.TZ;
    }
  });
});

describe('names', () => {
  it('admits lower-case names of any script, and words that JavaScript uses', () => {
    for (const name of [
      'größe',
      '名前',
      'नाम',
      'a-b_1',
      'constructor',
      'length',
      '0',
    ])
      expect(findNameProblem(name, 'lower', 64)).to.equal(undefined);
  });

  it('suggests a name for one that it refuses', () => {
    expect(toMessage(findNameProblem('startDay', 'lower', 64)))
      .to.include('"start_day"')
      .and.include("names: 'any'");
    expect(findNameProblem('startDay', 'any', 64)).to.equal(undefined);
    for (const name of ['__proto__', 'a.b', 'a\nb', '', 'x'.repeat(65)])
      expect(toMessage(findNameProblem(name, 'any', 64)), name).to.be.a(
        'string',
      );
    fc.assert(
      fc.property(
        fc.string({ unit: 'grapheme', maxLength: 10 }),
        (text) =>
          findNameProblem(suggestName(text), 'lower', 191) === undefined,
      ),
      { seed: 2, numRuns: 1000 },
    );
  });
});
