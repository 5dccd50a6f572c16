import { expect } from 'chai';
import iconv from 'iconv-lite';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { engineOn, importText } from './support';

const EXPECTED = {
  7: { startDay: 'Café', tags: [] },
  8: { startDay: null, tags: ['a'] },
};
const RECORDS = Object.entries(EXPECTED).map(([id, content]) => ({
  id: Number(id),
  ...content,
}));
const lines = (records) =>
  records.map((record) => JSON.stringify(record)).join('\n');

const SAVED = [
  ['a.json', JSON.stringify(RECORDS, null, 2)],
  ['a.JSON', `\uFEFF${JSON.stringify(RECORDS)}`],
  [
    'a.json',
    iconv.encode(JSON.stringify(RECORDS), 'utf-16le', { addBOM: true }),
  ],
  ['a.json', iconv.encode(JSON.stringify(RECORDS), 'windows-1252')],
  ['a.json', lines(RECORDS)],
  ['a.jsonl', `${lines(RECORDS).replace('\n', '\r\n \r\n')}\n\n`],
  ['a.jsonl', JSON.stringify(RECORDS)],
  ['a.txt', lines(RECORDS)],
  [
    'a.ndjson',
    lines(Object.entries(EXPECTED).map(([id, content]) => ({ id, content }))),
  ],
  ['a.json', JSON.stringify({ rows: RECORDS })],
  [
    'a.json',
    JSON.stringify({ links: [{}], data: { rows: RECORDS } }),
    { records: 'data.rows' },
  ],
  ['a.json', JSON.stringify(EXPECTED), { records: '.' }],
];

const BROKEN = [
  [
    '[{"a": 1},\n]',
    'line 2, column 1: this is not valid JSON: remove the comma',
  ],
  [
    '// Note\n[]',
    'line 1, column 1: this is not valid JSON: JSON has no comments',
  ],
  [
    '[{"é\\u00e9\\n😀": 1, "b": NaN}]',
    'line 1, column 26: this is not valid JSON: JSON has no NaN',
  ],
  ['[{"a": 1}, {"a": "cut', 'line 1, column 22: the JSON ends in the middle'],
  ['[{"a": 1}, 2]', 'line 1, column 12: a record must be a JSON object'],
  [`[{"a": ${'['.repeat(5000)}`, 'nested more than 500 deep'],
  ['{"count": 1, "rows": [{"a": 1}]}', 'Pass `records: "rows"`'],
  [
    '{"rows": [{"a": 1}]}',
    '`records: "row"` leads to no records. The file has lists of objects at "rows"',
    { records: 'row' },
  ],
  ['{"id": 1}\n{"a": 1}', 'line 2, column 1: the record has no "id"'],
  [
    '{"a": 1}\n{"id": 1}',
    'line 2, column 1: this record has an id, but the first one has none',
  ],
  [
    '{"id": 1}\n{"id": "1"}',
    'The id "1" is repeated: line 1, column 1; line 2, column 1',
  ],
  [
    '{"id": 1, "content": {}}\n{"id": 2, "a": 1}',
    'line 2, column 1: this record is not { "id", "content" }',
  ],
  ['[{"a.b": 1}]', 'line 1, column 2: The key "a.b" can\'t name a field'],
  ['[{"a.b": 1, "": 2}]', 'Pass `rename: {"a.b":"a_b","":"field"}`'],
  ['{"": {"a": 1}}', "the record's key is empty", { records: '.' }],
  [
    '[{"a": 1, "b": 2}]',
    '`rename` gives two keys the name "b"',
    { rename: { a: 'b' } },
  ],
  [
    '[{"a": 1}]',
    'is not a field: define it, or pass `infer`',
    { infer: false },
  ],
];

eachDatabase('importing JSON', (database) => {
  let contents;
  beforeEach(async () => (contents = await engineOn(await database.open())));
  const json = (text, options?) =>
    importText(contents, 'data.json', text, options);

  it('finds the records however they were saved', async () => {
    for (const [name, text, options] of SAVED) {
      expect(
        (await importText(contents, name, text, options)).content,
        String(text),
      ).to.deep.equal(EXPECTED);
    }
  });

  it('says where a file is broken', async () => {
    for (const [text, words, options] of BROKEN)
      expect(
        (await failure(json(text, options), 'INVALID_INPUT')).message,
      ).to.include(words);
  });

  it('points at the key of a bad value, far into a file', async () => {
    const good =
      '{"note": "é\\t\\u00e9\\ud83d\\ude00😀", "office": {"room": 1}},\r\n';
    const text = `[${good.repeat(600)}{"room": 1, "note": "${'é'.repeat(20_000)}",\r\n "office": {"room": "x"}}]`;
    const fields = {
      office: { format: 'object', children: { room: 'number' } },
    };
    const { message } = await failure(
      json(text, { fields, model: 'Item' }),
      'INVALID_INPUT',
    );
    expect(message).to.equal(
      'line 602, column 13: Item.office.room must be a finite number',
    );
  });

  it('keeps long numbers exact', async () => {
    const { content, fields, notes } = await json(
      '[{"id": 9007199254740993, "n": 9007199254740995, "d": 0.12345678901234567891, "in": [{"n": 9007199254740997}]}, {"id": 1, "n": 2, "d": 1.5}]',
    );
    expect(content).to.deep.equal({
      '9007199254740993': {
        n: '9007199254740995',
        d: '0.12345678901234567891',
        in: [{ n: '9007199254740997' }],
      },
      1: { n: '2', d: '1.5' },
    });
    expect([fields.n.cast, fields.d.cast]).to.deep.equal(['bigint', 'decimal']);
    expect(notes).to.include('kept exact, as strings');
  });

  it('keeps every character of a string', async () => {
    const { content } = await json(
      '[{"\uFEFFa": "\uFEFFx\\n\uFEFF", "b": "x\\ufeffy", "c": "\\ud83d"}]',
    );
    expect(content[1]).to.deep.equal({
      '\uFEFFa': '\uFEFFx\n\uFEFF',
      b: 'x\uFEFFy',
      c: '\ud83d',
    });
  });

  it('refuses to round into a number field', async () => {
    const { message } = await failure(
      json('[{"n": 9007199254740993}]', { fields: { n: 'number' } }),
      'INVALID_INPUT',
    );
    expect(message).to.include('n must be a finite number');
  });

  it('adds to existing fields, and reads text as they are defined', async () => {
    const office = {
      format: 'object',
      description: 'Kept',
      children: { room: { format: 'number' } },
    };
    const { content, fields, defined } = await json(
      '[{"office": {"room": "12", "wing": "B"}, "day": "24/03/2020"}]',
      {
        model: 'Item',
        fields: { office, day: { format: 'string', cast: 'date' } },
      },
    );
    expect(content).to.deep.equal({
      1: { office: { room: 12, wing: 'B' }, day: '2020-03-24' },
    });
    expect(fields.office).to.deep.equal({
      ...office,
      children: { ...office.children, wing: { format: 'string' } },
    });
    expect(defined).to.deep.equal(['Item.office.wing']);
  });

  it('numbers the records when told to', async () => {
    expect(
      (await json('[{"a": 1}, {"id": 7}]', { id: false })).content,
    ).to.deep.equal({ 1: { a: 1 }, 2: { id: 7 } });
  });

  it('takes a nested id, and skips and renames keys', async () => {
    const text = '[{"_id": {"$oid": "abc"}, "a.b": 1, "c": {"d": 1, "e": 2}}]';
    const { content } = await json(text, {
      id: '_id.$oid',
      skip: ['_id', 'c.d'],
      rename: { 'a.b': 'ab' },
    });
    expect(content).to.deep.equal({ abc: { ab: 1, c: { e: 2 } } });
  });
});
