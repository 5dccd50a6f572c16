// Prints every sentence of the pages as a JSON table, for a translator to fill in. The build saves it as
// dist/words.json.
const { readdirSync, readFileSync } = require('node:fs');
const { join, sep } = require('node:path');
const Handlebars = require('handlebars');
const ts = require('typescript');

const http = join(__dirname, '../lib/http');

/** Which argument of each call is a sentence. An error page translates the message of its `HttpError`. */
const SENTENCE_AT = new Map([
  ['t', 0],
  ['sentence', 0],
  ['HttpError', 1],
]);

function findSentencesInCode(source) {
  const found = [];
  const add = (node) => {
    if (ts.isStringLiteralLike(node)) found.push(node.text);
    if (ts.isConditionalExpression(node))
      [node.whenTrue, node.whenFalse].forEach(add);
  };
  const visit = (node) => {
    if (ts.isCallExpression(node) || ts.isNewExpression(node)) {
      const name = (node.expression.name ?? node.expression).text;
      const argument =
        node.arguments?.[SENTENCE_AT.get(name?.replace('#', ''))];
      if (argument) add(argument);
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('page.ts', source, ts.ScriptTarget.Latest));
  return found;
}

function findSentencesInTemplate(source) {
  const found = [];
  const visitor = new Handlebars.Visitor();
  for (const type of ['MustacheStatement', 'SubExpression']) {
    visitor[type] = (node) => {
      if (
        node.path.original === 't' &&
        node.params[0]?.type === 'StringLiteral'
      )
        found.push(node.params[0].value);
      Handlebars.Visitor.prototype[type].call(visitor, node);
    };
  }
  visitor.accept(Handlebars.parse(source));
  return found;
}

function listWords() {
  const paths = readdirSync(http, { recursive: true });
  const sentences = paths.flatMap((path) => {
    if (!/\.(hbs|ts)$/.test(path)) return [];
    const source = readFileSync(join(http, path), 'utf8');
    if (path.endsWith('.hbs')) return findSentencesInTemplate(source);
    // Outside the pages, only the errors that every route shares can reach a page.
    const isShown =
      path.startsWith(`pages${sep}`) || source.includes('class HttpError');
    return isShown ? findSentencesInCode(source) : [];
  });
  return Object.fromEntries(sentences.sort().map((each) => [each, each]));
}

module.exports = { listWords };
if (require.main === module) console.log(JSON.stringify(listWords(), null, 2));
