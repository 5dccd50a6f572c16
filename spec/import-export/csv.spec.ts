import { expect } from 'chai';
import iconv from 'iconv-lite';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { engineOn, importText } from './support';

const CLEAN =
  'id,Name,Regular price,In stock,Released\n1,Café €,1234.5,true,2020-03-24\n2,,0.25,false,2021-11-05\n';
const EXPECTED = {
  1: {
    name: 'Café €',
    regular_price: 1234.5,
    in_stock: true,
    released: '2020-03-24',
  },
  2: { regular_price: 0.25, in_stock: false, released: '2021-11-05' },
};
const SEMICOLONS = CLEAN.replaceAll(',', ';');
const dated = (first, second) =>
  CLEAN.replace('2020-03-24', first).replace('2021-11-05', second);

const SAVED = {
  'as it is': CLEAN,
  'with a byte-order mark': `\uFEFF${CLEAN}`,
  'in UTF-16, with tabs': iconv.encode(
    CLEAN.replaceAll(',', '\t'),
    'utf-16le',
    { addBOM: true },
  ),
  'in big-endian UTF-16 with no mark': iconv.encode(CLEAN, 'utf-16be'),
  'in Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
  'with CRLF': CLEAN.replaceAll('\n', '\r\n'),
  'with CR, and no last line end': CLEAN.trim().replaceAll('\n', '\r'),
  'with semicolons and decimal commas': SEMICOLONS.replaceAll('.', ','),
  'with thousands points': SEMICOLONS.replace('1234.5', '1.234,5').replace(
    '0.25',
    '0,25',
  ),
  'with thousands commas': CLEAN.replace('1234.5', '"1,234.5"'),
  'with exponents': CLEAN.replace('1234.5', '1.2345E+03'),
  'with a sep line': `sep=|\n${CLEAN.replaceAll(',', '|')}`,
  'with blank rows': CLEAN.replaceAll('\n', '\n \n,,,,\n'),
  'with a title': `Prices, March\n\n${CLEAN}`,
  'with a padded title': `Prices,,,,\n${CLEAN}`,
  'with comments': `# Exported: today\n# Source: a, b\n${CLEAN}`,
  'with group names above the header': `About,,Sales,,\n${CLEAN}`,
  'with export details': `Exported:,2025-07-10\nBy,shop\nPage,1\nOf,1\n\n${CLEAN}`,
  'in a code fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
  'with the end mark of DOS': `${CLEAN}\x1A`,
  'from two files joined': CLEAN.replace(
    '\n2',
    `\n\uFEFF${CLEAN.split('\n')[0]}\n2`,
  ),
  'with capitals': CLEAN.replace(/.*/, (header) =>
    header.toUpperCase(),
  ).replace('true', 'TRUE'),
  'with yes and no': CLEAN.replace('true', 'Yes').replace('false', 'no'),
  'with every cell quoted': CLEAN.replace(
    /^.+$/gm,
    (line) => `"${line.replaceAll(',', '","')}"`,
  ),
  'with spaces around cells': CLEAN.replace('Café €', '"Café €"').replaceAll(
    ',',
    ' , ',
  ),
  'with a trailing separator': CLEAN.replaceAll('\n', ',\n'),
  'with ids as floats': CLEAN.replace(/^\d/gm, '$&.0'),
  'with the day first': dated('24/03/2020', '05/11/2021'),
  'with the month first': dated('3/24/2020', '11/5/2021'),
  'with dotted dates': dated('24.03.2020', '5.11.2021'),
  'with month names': dated('24-Mar-2020', '"November 5th, 2021"'),
};

const DECIMAL = { format: 'string', cast: 'decimal' };

/** Cells, with the values that they become when the field is inferred. */
const COLUMNS = [
  [
    ['006985', '12'],
    ['006985', '12'],
  ],
  [
    ['90e050', '12'],
    ['90e050', '12'],
  ],
  [
    ['+4930123', '555 123 456'],
    ['+4930123', '555 123 456'],
  ],
  [['192.168.100.200'], ['192.168.100.200']],
  [
    ['1.2.10', '2.1.11'],
    ['1.2.10', '2.1.11'],
  ],
  [['1234-5-6'], ['1234-5-6']],
  [
    ['(2)', '2-'],
    ['(2)', '2-'],
  ],
  [
    ['"Say \\"hi\\", Al"', '"\\"x\\""', '"C:\\"', '"a\\""b"', '5\\" disk'],
    ['Say "hi", Al', '"x"', 'C:\\', 'a\\"b', '5\\" disk'],
  ],
  [
    ["'-5", "'+1.50"],
    ['-5', '+1.50'],
  ],
  [['2020-02-30'], ['2020-02-30']],
  [['2020-01-01T00:00:00.123456Z'], ['2020-01-01T00:00:00.123456Z']],
  [
    ['24/03/2020', '03/24/2020'],
    ['24/03/2020', '03/24/2020'],
  ],
  [
    ['9007199254740993', '1'],
    ['9007199254740993', '1'],
    { format: 'string', cast: 'bigint' },
  ],
  [
    ['0.12345678901234567891', '1e-3'],
    ['0.12345678901234567891', '0.001'],
    DECIMAL,
  ],
  [['0.10000000000000001', '.5', '-0'], [0.1, 0.5, -0], { format: 'number' }],
  [['1', '0'], [1, 0], { format: 'number' }],
  [
    ['24/03/2020 1:05 PM', '2020-01-02', '2020-01-01 00:30+01:00'],
    [
      '2020-03-24T13:05:00.000Z',
      '2020-01-02T00:00:00.000Z',
      '2019-12-31T23:30:00.000Z',
    ],
    { format: 'datetime' },
  ],
  [['"[2, 8]"', '[]'], [[2, 8], []], { format: 'array', items: 'number' }],
  [
    ['[1]', '[Ar] 3d7'],
    ['[1]', '[Ar] 3d7'],
  ],
  [
    ['""', '3'],
    ['', '3'],
  ],
  [
    ['" a "', '5" disk', '"Hi" she said'],
    [' a ', '5" disk', '"Hi" she said'],
  ],
];

/** A file, the words of its refusal, the options that settle it, and then the first record. */
const AMBIGUOUS = [
  [
    'Report\n\na\nx',
    '`headerLine: 1` or `headerLine: 3`',
    { headerLine: 3 },
    { a: 'x' },
  ],
  ['a,b,c\nx,y\np,q,r', '`shortRows`', { shortRows: true }, { a: 'x', b: 'y' }],
  [
    'a,b\nx,03/04/2020',
    'line 2, column 2 ("b"): "03/04/2020" is ambiguous: it may have the day or the month first. Pass `dateOrder: "dmy"`',
    { dateOrder: 'mdy' },
    { a: 'x', b: '2020-03-04' },
  ],
  [
    'a,b\nx,24/03/51',
    '`yearsFrom: 1950`',
    { yearsFrom: 1950 },
    { a: 'x', b: '1951-03-24' },
  ],
  [
    'a;b\nx;1.234',
    '`decimal: "point"` or `decimal: "comma"`',
    { decimal: 'comma' },
    { a: 'x', b: 1234 },
  ],
  ['a,b\nx,"50,51"', '`text`', { text: ['B'] }, { a: 'x', b: '50,51' }],
  ['a,b\nx,1\nTotal,1', '`lastLine: 2`', { lastLine: 2 }, { a: 'x', b: 1 }],
  ['a,b\n,kg\nx,1', '`firstLine: 3`', { firstLine: 3 }, { a: 'x', b: 1 }],
  [
    'a,b\nx\ny,1',
    'line 2, column 2: the row ends after 1 of 2 cells. Pass `shortRows`',
    { shortRows: true },
    { a: 'x' },
  ],
  ['x,5\ny,6', 'line 1 looks like data', { headerLine: 1 }, { x: 'y', 5: 6 }],
  [
    'a,b,\nx,y,z\np,q,r',
    '`headerLine: 1` or `headerLine: 2`',
    { headerLine: 1 },
    { a: 'x', b: 'y', column_3: 'z' },
  ],
  [
    'a,b\nx,1\n,\nSource: the census,\nAll rights reserved,',
    'line 4 looks like a footnote. Pass `lastLine: 3`',
    { lastLine: 3 },
    { a: 'x', b: 1 },
  ],
  [
    '1.5,nan\n2.5,3',
    'line 1 looks like data',
    { headerLine: 1 },
    { '1_5': 2.5, nan: 3 },
  ],
  [
    'a,b\nx,2/1/85',
    '"mdy"`, with the earliest year',
    { dateOrder: 'mdy', yearsFrom: 1950 },
    { a: 'x', b: '1985-02-01' },
  ],
  [
    iconv.encode('a\nПривет', 'windows-1251'),
    'line 2, column 1: the text is neither UTF-8 nor Windows-1252',
    { encoding: 'windows-1251' },
    { a: 'Привет' },
  ],
];

const BROKEN = [
  ['', 'The file is empty'],
  ['PK\x03\x04', 'Save the sheet as CSV'],
  [
    Buffer.concat([Buffer.from('a\néé\nx'), Buffer.from([0xe9])]),
    'line 3, column 2: this character is not UTF-8',
  ],
  [
    'a,b\r\n"x\r\ny",1\r\nz,2,3\r\nw,4',
    'line 4, column 3: the row has more cells',
  ],
  ['a,b\nx,1\ny,"open\nz,2', 'line 3, column 2: a quote opens here'],
  ['a,b\nx,"open\nz,"closed"\ny,1', 'line 2, column 2: a quote opens here'],
  ['id,a\n1,x\n,y', 'line 3, column 1 ("id"): the id is empty'],
  ['id,a\n7,x\n8,y\n7,z', 'The id "7" is repeated: line 2; line 4'],
];

eachDatabase('importing CSV', (database) => {
  let contents;
  beforeEach(async () => (contents = await engineOn(await database.open())));
  const csv = (text, options?) =>
    importText(contents, 'data.csv', text, options);
  const refusal = async (text, options?) =>
    (await failure(csv(text, options), 'INVALID_INPUT')).message;

  it('reads a file however it was saved', async () => {
    for (const [title, text] of Object.entries(SAVED))
      expect((await csv(text)).content, title).to.deep.equal(EXPECTED);
  });

  it('infers without bending', async () => {
    for (const [cells, values, field = { format: 'string' }] of COLUMNS) {
      const { content, fields } = await csv(
        ['id,a', ...cells.map((cell, index) => `${index},${cell}`)].join('\n'),
      );
      expect(Object.values(content).map(({ a }) => a)).to.deep.equal(values);
      expect(fields.a).to.deep.equal({ ...field, displayName: 'a' });
    }
  });

  it('judges by the whole file, and says why a column of numbers is text', async () => {
    const text = `a\n${'1\n'.repeat(300)}NA\n`;
    const { content, notes } = await csv(text);
    expect(content[1]).to.deep.equal({ a: '1' });
    expect(notes)
      .to.include('line 302, column 1 ("a"): "NA" is no number')
      .and.include('numbered from 1');
    expect((await csv(text, { unset: ['NA'] })).content[1]).to.deep.equal({
      a: 1,
    });
  });

  it('names the cause of an ambiguity, and the flag that settles it', async () => {
    for (const [text, words, options, first] of AMBIGUOUS) {
      expect(await refusal(text)).to.include(words);
      expect((await csv(text, options)).content[1]).to.deep.equal(first);
    }
  });

  it('reads the quotes between tabs as the file uses them', async () => {
    const titles = async (...cells) => {
      const lines = cells.map((cell) => `${cell}\t1\n`).join('');
      const { content } = await csv(`title\tyear\n${lines}`);
      return Object.values(content).map(({ title }) => title);
    };
    const bare = ['"Open', '"Heroes"', 'The 12"'];
    expect(await titles(...bare)).to.deep.equal(bare);
    expect(await titles('"', 'x')).to.deep.equal(['"', 'x']);
    expect(await titles('"12"""', '""')).to.deep.equal(['12"', '']);
    expect(await titles('"a\tb"', '"c\nd"')).to.deep.equal(['a\tb', 'c\nd']);
  });

  it('keeps versions and countries as they are written', async () => {
    const { content } = await csv(
      'Version,Country code,Price,Sold\n1.10,NO,1.10,NO',
    );
    expect(content[1]).to.deep.equal({
      version: '1.10',
      country_code: 'NO',
      price: 1.1,
      sold: false,
    });
  });

  it('nests a dotted header unless its parent holds values', async () => {
    const text = 'fuel.sys,fuel,a,a.b,c,c.d\nmpfi,gas,,x,null,\n,gas,,y,,z';
    for (let run = 0; run < 2; run++) {
      expect((await csv(text, { model: 'Car' })).content).to.deep.equal({
        1: { fuel_sys: 'mpfi', fuel: 'gas', a: { b: 'x' }, c: null },
        2: { fuel: 'gas', a: { b: 'y' }, c: { d: 'z' } },
      });
    }
  });

  it('gives a field to the header that spells it exactly', async () => {
    const { content } = await csv('Change %,Change\n1,2', {
      fields: { change: 'number' },
    });
    expect(content[1]).to.deep.equal({ change: 2, change_2: 1 });
  });

  it('takes numbers as the header of a cross table', async () => {
    expect((await csv(',1,2\nx,3,4')).content[1]).to.deep.equal({
      column_1: 'x',
      1: 3,
      2: 4,
    });
  });

  it('says when a flag names no column', async () => {
    const { notes } = await csv('A b,c\n1,2', {
      text: ['a_b', 'x'],
      skip: ['C'],
      rename: { y: 'z' },
    });
    expect(notes.match(/`.*no column/g)).to.deep.equal([
      '`text` "x" matches no column',
      '`rename` "y" matches no column',
    ]);
  });

  it("notes a `rename` that names a column's field in place of its header", async () => {
    const { notes, fields } = await csv('Price,,Size\n1,2,3', {
      rename: { price: 'cost', column_2: 'count', Size: 'width' },
    });
    expect(fields).to.have.keys('price', 'count', 'width');
    expect(notes.match(/`.*no column/g)).to.deep.equal([
      '`rename` "price" matches no column',
    ]);
  });

  it('reads negatives as accounts write them into a number field', async () => {
    const { content } = await csv('a,b\n"(1,234.5)",2-', {
      fields: { a: 'number', b: DECIMAL },
    });
    expect(content[1]).to.deep.equal({ a: -1234.5, b: '-2' });
  });

  it('lets one column settle another', async () => {
    const { content } = await csv('a;b;c;d\n1.234;0,5;03/04/2020;24/03/2020');
    expect(content[1]).to.deep.equal({
      a: 1234,
      b: 0.5,
      c: '2020-04-03',
      d: '2020-03-24',
    });
  });

  it('says where a file is broken', async () => {
    for (const [text, words] of BROKEN)
      expect(await refusal(text)).to.include(words);
  });

  it('turns headers into names', async () => {
    const { fields } = await csv(
      `Regular price,Image.URL,Avg. PM2.5,_sku,%,Twin,twin,constructor,__proto__,${'Long '.repeat(20)}\n${'x,'.repeat(9)}x`,
    );
    expect(Object.keys(fields)).to.deep.equal([
      'regular_price',
      'image',
      'avg_pm2_5',
      '_sku',
      'column_5',
      'twin',
      'twin_2',
      'constructor',
      'proto',
      'long_'.repeat(12).slice(0, -1),
    ]);
    expect(fields.regular_price.displayName).to.equal('Regular price');
    expect(fields.image.children).to.deep.equal({
      url: { format: 'string', displayName: 'URL' },
    });
  });

  it('reads cells as their fields are defined', async () => {
    const fields = {
      startDay: { format: 'string', cast: 'date' },
      cost: { ...DECIMAL, displayName: 'Price (€)' },
      on: 'boolean',
      zip: 'string',
      sizes: { format: 'array', items: 'number' },
    };
    const text =
      'SKU,start day,PRICE (€),on,zip,sizes\nx,2020/3/4,"19,90",0,123,1|2';
    const { content } = await csv(text, {
      fields,
      id: 'sku',
      infer: false,
      listSeparator: '|',
    });
    expect(content).to.deep.equal({
      x: {
        startDay: '2020-03-04',
        cost: '19.90',
        on: false,
        zip: '123',
        sizes: [1, 2],
      },
    });
  });

  it('keeps an id column as a field too, unless it is "id"', async () => {
    expect((await csv('sku,a\n007,1', { id: 'sku' })).content).to.deep.equal({
      '007': { sku: '007', a: 1 },
    });
  });

  it('takes a file whose rows often end early, and says so', async () => {
    const { content, notes } = await csv('a,b,c\nx,1\ny,2,z\nw,3');
    expect(content[3]).to.deep.equal({ a: 'w', b: 3 });
    expect(notes).to.include(
      '2 rows, from line 2 on, end before the last column',
    );
  });

  it('numbers the records when told to', async () => {
    expect((await csv('id\n7\n7', { id: false })).content).to.deep.equal({
      1: { id: 7 },
      2: { id: 7 },
    });
  });

  it('says why a column of prices or dates is text', async () => {
    const { notes } = await csv('a,b\n$1.50,2020-03-24\n$2,soon');
    expect(notes)
      .to.include('"$1.50" has a unit')
      .and.include('"soon" is no date');
  });

  it('points out numbers that may be serial dates', async () => {
    const { notes } = await csv('a,b\n43914,43914\n44505,7');
    expect(notes)
      .to.include('("a"): "43914" is read as a number')
      .and.not.include('("b")');
  });

  it('refuses unknown columns without infer, unless they are skipped', async () => {
    const options = { fields: { a: 'number' }, infer: false };
    expect(await refusal('a,Extra\n1,x', options)).to.match(
      /line 1, column 2: .* no field for "Extra"\. Pass `infer`/,
    );
    expect(
      (await csv('a,Extra\n1,x', { ...options, skip: ['ex*'] })).content,
    ).to.deep.equal({ 1: { a: 1 } });
  });

  it('reports each bad cell, and never a secret', async () => {
    const fields = {
      a: 'number',
      b: { format: 'array' },
      pin: { format: 'number', hidden: true },
    };
    const message = await refusal('a;b\n1;[]\nabout 2;[]\n3;[oops', {
      fields,
      model: 'Item',
    });
    expect(message).to.equal(
      'line 3, column 1 ("a"): Item.a must be a finite number\nline 4, column 2 ("b"): Item.b must be an array',
    );
    expect(await refusal('a;pin\n1;9.876', { fields }))
      .to.include('is ambiguous')
      .and.not.include('876');
  });
});
