import Ajv from 'ajv/dist/2020';
import { expect } from 'chai';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';

/** Ways for rules to ask, through a reference, for a text of at least `minLength` characters. */
const RULES = {
  top: (minLength) => ({
    $defs: { code: { minLength } },
    $ref: '#/$defs/code',
  }),
  beside: (minLength) => ({
    $defs: { code: { minLength } },
    $ref: '#/$defs/code',
    allOf: [{ maxLength: 9 }],
  }),
  chain: (minLength) => ({
    $defs: { a: { $ref: '#/$defs/b' }, b: { minLength } },
    $ref: '#/$defs/a',
  }),
  named: (minLength) => ({
    $id: 'https://example.com/code',
    $defs: { code: { minLength } },
    $ref: 'https://example.com/code#/$defs/code',
  }),
  only_named: (minLength) => ({ $id: 'https://example.com/text', minLength }),
};

eachDatabase('the JSON Schema of rules with references', (database) => {
  it("compiles, and keeps each field's definitions apart", async () => {
    const contents = createContents(await database.open());
    const fields = {};
    for (const [name, build] of Object.entries(RULES)) {
      fields[`${name}2`] = { format: 'string', rules: build(2) };
      fields[`${name}3`] = {
        format: 'string',
        nullable: true,
        rules: build(3),
      };
      fields[`${name}_map`] = {
        format: 'object',
        values: { format: 'string', rules: build(2) },
      };
    }
    const store = contents.attach('Thing', { fields });
    await contents.migrate();
    const validate = new Ajv({ strict: false }).compile(
      await store.jsonSchema(),
    );
    for (const name of Object.keys(RULES)) {
      const cases = [
        { [`${name}2`]: 'ab' },
        { [`${name}2`]: 'a' },
        { [`${name}3`]: 'abc' },
        { [`${name}3`]: 'ab' },
        { [`${name}_map`]: { k: 'ab' } },
        { [`${name}_map`]: { k: 'a' } },
      ];
      expect(
        cases.map((each) => validate(each)),
        name,
      ).to.eql([true, false, true, false, true, false]);
    }
  });
});
