import { expect } from 'chai';
import { fakeBag } from '../../lib/testing';
import { refusals } from '../support/catalogue';
import { failure } from '../support/helpers';

const fields = {
  price: { format: 'string', cast: 'decimal', unique: true },
  brands: { format: 'array', items: 'number', references: 'Brand' },
  maker: { format: 'string', references: 'Maker' },
};

describe('unique and references in a fake bag', () => {
  it('are checked against the other owners and the records that it is given', async () => {
    const bag = fakeBag({
      fields,
      others: [{ price: '1.50' }],
      records: { Brand: [1, 2n] },
    });
    await failure(bag.set('price', '1.5'), 'NOT_UNIQUE');
    expect(await refusals(bag.update({ brands: [2, 3], maker: '1' }))).to.eql([
      'brands.1 must be the key of an existing Brand',
      'maker must be the key of an existing Maker',
    ]);
    await failure(
      bag.modify((content) => (content.price = '1.5')),
      'NOT_UNIQUE',
    );
    expect(await bag.validate({ brands: [3] })).to.have.length(1);
    await bag.update({ price: '2', brands: [1, 2] });
    expect(await bag.snapshot()).to.deep.include({
      content: { price: '2', brands: [1, 2] },
      revision: 1,
    });
  });

  it('take any key when it is given no records', async () => {
    const bag = fakeBag({ fields });
    await bag.set('brands', [9]);
    expect(await bag.get('brands')).to.eql([9]);
  });

  it('refuse options that make no sense', () => {
    for (const [options, message] of [
      [{ records: { Brand: 1 } }, 'an array of keys'],
      [{ others: {} }, 'others takes an array'],
      [{ others: [{ prize: '1' }] }, 'is not a field'],
      [{ records: {}, content: { maker: '1' } }, 'existing Maker'],
    ])
      expect(() => fakeBag({ fields, ...options })).to.throw(message);
  });
});
