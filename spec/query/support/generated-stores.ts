// Queries a chain of stores with generated definitions, and compares each answer with what reads give. It runs as a
// process of its own, so that its memory can be capped. The arguments are a database's URL and a seed.
import { deepStrictEqual } from 'node:assert';
import { countBy, orderBy, range } from 'lodash';
import { DataTypes, Op, Sequelize } from 'sequelize';
import { createContents, type ContentStore } from '../../../lib';
import { seeded } from '../../races/support/random';

const [url, seed] = process.argv.slice(2);
const random = seeded(seed);
const [STORES, OWNERS, LINKS, DIAMONDS, NOTES] = [4, 12, 30, 3, 60];
const WORDS = ['red', 'green', 'blue'];

const pickWhen = () =>
  random.pick([['red', null], ['red', 'green', null], [...WORDS, null], WORDS]);
const buildText = (when) => ({
  format: 'string',
  when,
  ...(random.below(3) === 0 && { default: random.pick(WORDS) }),
});

/** A long chain of conditions, a stack of diamonds, and many texts that each depend on a link or on a column. */
function buildFields() {
  const fields = { link0: buildText(undefined), top0: buildText(undefined) };
  for (const at of range(1, LINKS))
    fields[`link${at}`] = buildText({ [`link${at - 1}`]: pickWhen() });
  for (const at of range(DIAMONDS)) {
    fields[`left${at}`] = buildText({ [`top${at}`]: pickWhen() });
    fields[`right${at}`] = buildText({ [`top${at}`]: pickWhen() });
    fields[`top${at + 1}`] = buildText({
      [`left${at}`]: pickWhen(),
      [`right${at}`]: pickWhen(),
    });
  }
  for (const at of range(NOTES))
    fields[`note${at}`] = buildText(
      at % 2
        ? { kind: [at % 4, at + 4] }
        : { [`link${random.below(LINKS)}`]: pickWhen() },
    );
  return fields;
}

/** The last store of a chain, all of whose stores have fields and values of their own. */
async function createStores(sequelize) {
  const contents = createContents(sequelize);
  const stores: ContentStore[] = [];
  for (const at of range(STORES)) {
    const model = sequelize.define(
      `Level${at}`,
      { up: DataTypes.INTEGER, kind: DataTypes.INTEGER },
      { timestamps: false },
    );
    const parent = at > 0 ? { store: stores[at - 1], key: 'up' } : undefined;
    stores.push(contents.attach(model, { fields: buildFields(), parent }));
  }
  await sequelize.sync();
  for (const store of stores) {
    const ids = range(1, OWNERS + 1);
    await store.model!.bulkCreate(
      ids.map((id) => ({
        id,
        up: 1 + random.below(OWNERS + 1),
        kind: random.below(4),
      })),
    );
    // Plain rows also give values to fields that don't apply, which a write would refuse.
    const types = await contents.ContentType.findAll({
      where: { model: store.model!.name },
      order: ['name'],
    });
    const rows = ids.flatMap((id) =>
      types
        .filter(() => random.below(4) === 0)
        .map((type) => ({
          model_id: String(id),
          content_type_id: type.id,
          position: 0,
          value: type.name.startsWith('note')
            ? `word${random.below(40)}.`
            : random.pick(['red', ...WORDS]),
        })),
    );
    await sequelize.getQueryInterface().bulkInsert('contents', rows);
  }
  return stores.at(-1);
}

async function main(sequelize) {
  const store = await createStores(sequelize);
  const owners = await store.findNested();
  const cost = { mostStatements: 0, mostCharacters: 0, partialMatches: 0 };
  async function check(run, expected) {
    const seen: string[] = [];
    deepStrictEqual(await run({ logging: (sql) => seen.push(sql) }), expected);
    cost.mostStatements = Math.max(cost.mostStatements, seen.length);
    cost.mostCharacters = Math.max(cost.mostCharacters, seen.join('').length);
  }
  const toIds = (found) => found.map(({ id }) => Number(id));
  async function checkMatches({ filter = {}, search = '' }, isMatch) {
    const ids = toIds(owners.filter(({ content }) => isMatch(content)));
    if (ids.length > 0 && ids.length < OWNERS) cost.partialMatches++;
    await check(
      async (log) =>
        toIds(
          await store.findNested({
            filter,
            search,
            limit: 5,
            offset: 1,
            ...log,
          }),
        ),
      ids.slice(1, 6),
    );
    await check(
      async (log) =>
        store.model!.count({
          where: await store.where(filter, { search, ...log }),
          ...log,
        }),
      ids.length,
    );
  }

  for (const path of [`link${LINKS - 1}`, `top${DIAMONDS}`]) {
    await checkMatches(
      { filter: { [path]: { [Op.ne]: 'red' } } },
      (content) => content[path] !== 'red',
    );
    await check(
      async (log) =>
        (await store.findIds({ sort: [[path, 'ASC']], ...log })).map(Number),
      toIds(orderBy(owners, ({ content }) => content[path])),
    );
    await check(
      async (log) =>
        Object.fromEntries(
          (await store.facets([path], log))[path].map(({ value, count }) => [
            value,
            count,
          ]),
        ),
      countBy(owners.flatMap(({ content }) => content[path] ?? [])),
    );
  }
  const words = ['word7.', 'word21.'];
  await checkMatches({ search: words.join(' ') }, (content) =>
    words.every((word) => Object.values(content).includes(word)),
  );
  console.log(JSON.stringify(cost));
}

const connection = new Sequelize(url, { logging: false });
main(connection)
  .catch((error) => {
    console.error(error.message, error.stack);
    process.exitCode = 1;
  })
  .finally(() => connection.close());
