import { expect } from 'chai';
import { range } from 'lodash';
import { Tree } from '../../../lib/fields/tree';
import { listAffectedFields } from '../../../lib/http/rest/affected-fields';
import { eachDatabase } from '../../support/databases';
import { statements } from '../../support/helpers';
import { LIST_OPTIONS, openProducts } from '../products';
import { expectProblem, serve } from '../support';

eachDatabase('a request that is past a limit', (database) => {
  it('is refused before the router works through it', async () => {
    const { sequelize, products } = await openProducts(database);
    await products.define({
      makers: { format: 'array', items: 'number', references: 'Brand' },
    });
    let questions = 0;
    const authorize = () => ++questions > 0;
    const api = await serve({ products }, { ...LIST_OPTIONS, authorize });
    const inside = Object.fromEntries(range(50).map((n) => [`makers.${n}`, 1]));
    for (const [content, code] of [
      [{ makers: range(20_000) }, 'LIMIT_EXCEEDED'],
      [inside, 'UNKNOWN_PATH'],
    ]) {
      const seen = await statements(sequelize, async () =>
        expectProblem(
          await api.send('PATCH', '/products/1', { content }),
          422,
          code,
        ),
      );
      expect(seen.filter((sql) => sql.includes('Brands'))).to.eql([]);
    }
    const order = range(20_000).map((n) => `field${n}`);
    expectProblem(await api.send('PATCH', '/_fields/products', { order }), 413);
    expect(questions).to.be.below(20);
  });
});

describe('the fields that a write affects', () => {
  it(`don't grow with the unknown keys that it has`, () => {
    const toObject = (prefix, value) =>
      Object.fromEntries(range(100).map((n) => [prefix + n, value]));
    const children = toObject('known', { format: 'string' });
    const tree = Tree.fromDefinitions({
      group: { format: 'object', children },
    });
    const value = { group: toObject('unknown', 1) };
    const { affected } = listAffectedFields(tree, { kind: 'merge', value });
    expect(affected).to.include.members(tree.all);
    expect(affected.length).to.be.below(2 * tree.all.length);
  });
});
