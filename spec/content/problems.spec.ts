import { deepStrictEqual } from 'node:assert';
import { expect } from 'chai';
import {
  ContentError,
  ContentValidationError,
  createContents,
} from '../../lib';
import { getDetail } from '../../models/problems';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';

eachDatabase('a problem', (database) => {
  it('has a reason with parameters, and is a plain object to the application', async () => {
    const contents = createContents(await database.open());
    const store = contents.attach('Product', {
      fields: {
        price: { format: 'number', rules: { minimum: 3 } },
        sku: { format: 'string', unique: true },
      },
    });
    await contents.migrate();
    const { errors } = await failure(
      store.setMany([
        [1, { price: 1, sku: 'a' }],
        [2, { sku: 'a' }],
      ]),
      'INVALID_VALUE',
    );
    expect(errors.map(getDetail)).to.eql([
      {
        reason: 'brokenRule',
        keyword: 'minimum',
        params: { comparison: '>=', limit: 3 },
        text: 'must be >= 3',
      },
      { reason: 'notUnique' },
    ]);
    deepStrictEqual(errors[0], {
      code: 'INVALID_VALUE',
      path: 'price',
      message: 'must be >= 3',
      id: '1',
    });
    expect(Reflect.ownKeys(errors[0])).to.eql([
      'code',
      'path',
      'message',
      'id',
    ]);
    expect(getDetail({ ...errors[0], message: 'is too cheap' })).to.eql({
      reason: 'custom',
      message: 'is too cheap',
    });
  });
});

describe('an error', () => {
  it("is an instance of another copy's class, but not of a subclass", () => {
    const path = require.resolve('../../models/errors');
    const loaded = require.cache[path];
    delete require.cache[path];
    const copy = require(path);
    require.cache[path] = loaded;
    class Special extends ContentError {}

    const error = new copy.ContentError('BUSY', 'wait');
    expect(copy.ContentError).not.to.equal(ContentError);
    expect(
      [ContentError, ContentValidationError, Special].map(
        (type) => error instanceof type,
      ),
    ).to.eql([true, false, false]);
    expect(
      [ContentError, Special].map(
        (type) => new Special('BUSY', 'wait') instanceof type,
      ),
    ).to.eql([true, true]);
    expect(
      [null, 'text', new Error()].some(
        (value) => value instanceof ContentError,
      ),
    ).to.equal(false);
  });
});
