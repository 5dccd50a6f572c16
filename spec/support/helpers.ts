import { expect } from 'chai';

/**
 * Resolves to the error that a promise, or a function, fails with. `expected` names that error: its code or its
 * name as a string, a pattern for its message, or the error itself.
 */
export async function failure(work, expected: string | RegExp | Error) {
  let error;
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (thrown) {
    error = thrown;
  }
  expect(error, 'the call should fail').to.be.an.instanceOf(Error);
  if (!expected)
    expect.fail(`failure() must name the error. It was ${error.stack}`);
  if (expected instanceof Error) expect(error).to.equal(expected);
  else if (typeof expected === 'string')
    expect([error.code, error.name], error.stack).to.include(expected);
  else expect(error.message, error.stack).to.match(expected);
  return error;
}

/** Resolves to the SQL statements that `work` runs. */
export async function statements(sequelize, work) {
  const seen = [];
  const { logging } = sequelize.options;
  sequelize.options.logging = (sql) =>
    seen.push(sql.replace(/^Executing \(.*?\): /, ''));
  try {
    await work();
  } finally {
    sequelize.options.logging = logging;
  }
  return seen;
}

export const select = (sequelize, sql) =>
  sequelize.query(sql, { type: 'SELECT' });

/** The same with the values put in for their placeholders, so that a test can run them with EXPLAIN. */
export async function statementsWithValues(sequelize, work) {
  sequelize.options.logQueryParameters = true;
  const seen = await statements(sequelize, work).finally(
    () => (sequelize.options.logQueryParameters = false),
  );
  return seen.map((line) => {
    const [sql, json = ''] = line.split(/; (?=")/);
    const values = JSON.parse(`[${json}]`).map((value) =>
      sequelize.escape(value),
    );
    let next = 0;
    return sql.replace(/'[^']*'|(\?)|\$(\d+)/g, (text, mark, position) =>
      mark ? values[next++] : position ? values[position - 1] : text,
    );
  });
}
