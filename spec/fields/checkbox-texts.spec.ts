import { expect } from 'chai';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';

eachDatabase('the text of a checkbox', (database) => {
  it('is taken for a boolean as text, and stored in the standard form', async () => {
    const contents = createContents(await database.open());
    const store = contents.attach('Form', {
      fields: {
        active: 'boolean',
        days: { format: 'array', items: 'boolean' },
        word: 'string',
      },
    });
    await contents.migrate();
    const bag = store.of(1);
    await bag.update(
      { active: 'on', days: ['off', 'on'], word: 'on' },
      { as: 'text' },
    );
    expect(await bag.all()).to.eql({
      active: true,
      days: [false, true],
      word: 'on',
    });
    expect(await store.count({ filter: { active: true } })).to.equal(1);

    await failure(bag.set('active', 'on'), 'INVALID_VALUE');
    await failure(bag.set('active', 'on', { as: 'json' }), 'INVALID_VALUE');
    const { id } = await contents.ContentType.findOne({
      where: { name: 'active' },
    });
    await failure(
      contents.Content.create({
        model_id: '2',
        content_type_id: id,
        value: 'on',
      }),
      'INVALID_VALUE',
    );
  });
});
