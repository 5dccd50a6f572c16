import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { expect } from 'chai';
import { Sequelize } from 'sequelize';
import ts from 'typescript';
import { failure } from '../support/helpers';
import { root } from './pages';

const CLAIM = /\/\/ (=>|throws) /g;
/** Comment lines straight after a statement. */
const COMMENTS = /^ *\n? *\/\/.*(\n *\/\/ (?!=> |throws ).*)*/;

/** Turns a statement with `// => value` or `// throws CODE: message` after it into an assertion. */
function assertionFor(statement, comment) {
  const { expression } = statement;
  const isLogged =
    ts.isCallExpression(expression) &&
    expression.expression.getText() === 'console.log';
  const code = (isLogged ? expression.arguments[0] : expression)?.getText();
  const claim = comment
    .replace(/^ *\/\//gm, '')
    .trim()
    .replace(/\s*\n\s*/g, ' ');
  if (claim.startsWith('=> '))
    return { isMarked: true, text: `$shows(${code}, ${claim.slice(3)});` };
  const thrown = /^throws (\w+)(?:: (.*))?$/.exec(claim);
  if (thrown) {
    const expected = JSON.stringify(thrown.slice(1));
    return {
      isMarked: true,
      text: `await $throws(async () => ${code}, ...${expected});`,
    };
  }
  // What follows console.log is its output, if it looks like a value.
  if (isLogged && /^([[{'\d]|true$|false$)/.test(claim))
    return { isMarked: false, text: `$shows(${code}, ${claim});` };
}

function instrument(source) {
  const file = ts.createSourceFile(
    'a.mjs',
    source,
    ts.ScriptTarget.Latest,
    true,
  );
  const linesIn = (text) => text.split('\n').length;
  let [result, done, marked, claims] = ['', 0, 0, 0];
  (function visit(node) {
    const comment =
      ts.isExpressionStatement(node) && COMMENTS.exec(source.slice(node.end));
    const assertion = comment && assertionFor(node, comment[0]);
    if (!assertion) return void ts.forEachChild(node, visit);
    const lost = linesIn(node.getText()) - linesIn(assertion.text);
    result +=
      source.slice(done, node.getStart()) + assertion.text + '\n'.repeat(lost);
    done = node.end;
    claims++;
    if (assertion.isMarked) marked++;
  })(file);
  expect(marked, 'results that follow an expression').to.equal(
    source.match(CLAIM)?.length ?? 0,
  );
  return { code: result + source.slice(done), claims };
}

const requireAsUser = (name) =>
  require(name.replace(/^sequelize-contents(?=$|\/)/, join(root, 'lib')));

/** Runs an example in an empty folder, and checks each result that it shows. */
export async function runExample(
  source,
  filename,
  sequelize = new Sequelize({ dialect: 'sqlite', logging: false }),
) {
  // A whole program ends by calling its `main`, which the test must wait for.
  const { code, claims } = instrument(
    source.replace(/^main\(\);$/m, 'await main();'),
  );
  let checked = 0;
  const given = {
    sequelize,
    require: requireAsUser,
    module: { exports: {} },
    console: { ...console, log() {}, table() {} },
    process: Object.create(process, { env: { value: { ...process.env } } }),
    $shows(actual, expected) {
      checked++;
      expect(actual).to.deep.equal(expected);
    },
    async $throws(work, errorCode, message) {
      checked++;
      const error = await failure(work, errorCode);
      if (message) expect(error.message).to.equal(message);
    },
  };
  const [home, folder] = [process.cwd(), mkdtempSync(join(tmpdir(), 'docs-'))];
  process.chdir(folder);
  try {
    // The inner block lets an example declare a `sequelize` of its own.
    const program = `(async ({ ${Object.keys(given)} }) => { {${code}\n} })`;
    await runInThisContext(program, { filename })(given);
    expect(checked, 'results that were reached').to.be.at.least(claims);
  } finally {
    process.chdir(home);
    rmSync(folder, { recursive: true, force: true });
    // The example may have closed it.
    await Promise.allSettled([sequelize.close()]);
  }
}
