import { expect } from 'chai';
import { times } from 'lodash';
import { compilePattern } from '../../lib/fields/rules/patterns';
import { seeded } from '../races/support/random';

const ATOMS =
  String.raw`a b . \s \S \d \D \w \W \n \v \cJ \x41 \u00a0 \u{1F600} \uD83D\uDE00 \/ \. α [^] [] [a-c] [^\s]
  [\S\d] [^\W_] [\b] [.] \p{L} \P{Lu} \p{Letter} \p{Script=Greek} [^\p{sc=Latn}] \P{Emoji} \p{C}`.split(
    /\s+/,
  );
const REPEATS = [
  '',
  '',
  '',
  '*',
  '+',
  '?',
  '*?',
  '{2}',
  '{0,2}',
  '{1,}',
  '{0}',
];
const CHARACTERS = [
  ...'abAα1_./ \n\r\v\b\u00a0\u0085\u2028\u3000\ufeff\u0378😀',
];

function expectNativeAnswers(pattern, texts) {
  const [test, native] = [compilePattern(pattern), new RegExp(pattern, 'u')];
  for (const text of texts)
    expect(test(text), `${pattern} on ${escape(text)}`).to.equal(
      native.test(text),
    );
}

describe('patterns', () => {
  it('mean what they mean to JavaScript, for each kind of character', () => {
    for (const atom of ATOMS) expectNativeAnswers(`^${atom}$`, CHARACTERS);
  });

  it('mean what they mean to JavaScript, when they are put together at random', () => {
    const { below, pick } = seeded('patterns');
    let names = 0;
    const term = (depth) => {
      if (below(6) === 0) return pick(['^', '$', '\\b']);
      if (depth === 0 || below(3) > 0) return pick(ATOMS) + pick(REPEATS);
      const open = pick(['(', '(?:', `(?<n${names++}>`]);
      return `${open}${choice(depth - 1)})${pick(REPEATS)}`;
    };
    const choice = (depth) =>
      times(1 + below(2), () =>
        times(1 + below(3), () => term(depth)).join(''),
      ).join('|');
    const texts = times(40, () =>
      times(below(5), () => pick(CHARACTERS)).join(''),
    );
    times(400, () =>
      expectNativeAnswers(pick([choice(2), `^(?:${choice(2)})$`]), texts),
    );
  });

  it('count past a thousand', () => {
    const lengths = [0, 1, 999, 1000, 1001, 1199, 1200, 1201, 2000, 2100, 2101];
    const texts = lengths.map((length) => 'a'.repeat(length));
    for (const repeat of [
      'a{1,2000}',
      'a{1001}',
      'a{1200,}',
      'a{1200,2100}',
      '(a{100}){10,12}',
    ])
      expectNativeAnswers(`^${repeat}$`, texts);
  });

  it(`take needless escapes, and RE2's own syntax`, () => {
    for (const [pattern, good, bad] of [
      [String.raw`^[\w-.]+\@\s$`, 'a-.@\u00a0', 'a@b'],
      ['(?i)^abc$', 'ABC', 'ABD'],
      [String.raw`\A[[:alpha:]]\p{Greek}\z`, 'aα', 'aa'],
      [String.raw`\Qa.`, 'a.', 'ab'],
    ])
      expect([good, bad].map(compilePattern(pattern))).to.eql([true, false]);
  });

  it('refuse what needs backtracking, and name it', () => {
    for (const part of ['(?=a)', '(?<!a)', '\\1'])
      expect(() => compilePattern(`(a)${part}`)).to.throw(
        `${part} is not supported`,
      );
  });
});
