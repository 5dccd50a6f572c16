// The program of a worker process. It makes the calls that its parent sends, with each call's number as the actor.
import { Sequelize } from 'sequelize';
import { openShop } from './shop';

const { Brand, products } = openShop(
  new Sequelize(process.argv[2], { logging: false, pool: { max: 2 } }),
);

function make({ number, method, id, args }) {
  const options = { actor: number };
  switch (method) {
    case 'setMany':
      return products.setMany(args[0], options);
    case 'destroyBrand':
      return Brand.destroy({ where: { id: args[0] }, ...options });
    case 'modify':
      return products.of(id).modify((content) => {
        content.count = (content.count ?? 0) + args[0];
        content.title = `${content.count} in stock`;
      }, options);
    default:
      return products.of(id)[method](...args, options);
  }
}

process.on('message', (call) =>
  make(call).then(
    (result) => process.send({ result }),
    ({ code, name, message }) => process.send({ error: code ?? name, message }),
  ),
);
process.on('disconnect', () => process.exit());
process.send('ready');
