// Random writes, field edits, destroys and restores, compared with a model that keeps every revision whole.
import { expect } from 'chai';
import { cloneDeep, range } from 'lodash';
import { createContents } from '../../lib';
import { seeded } from '../races/support/random';
import { eachDatabase } from '../support/databases';

const STEPS = 45;
const SEEDS = process.env.TEST_SEED
  ? [process.env.TEST_SEED]
  : range(Number(process.env.TEST_SCALE ?? 1)).map(String);

/** One owner. For each revision it has what `at` must give, and what `restore` must write. */
interface OwnerModel {
  bag;
  content;
  revisions: { shown; restored }[];
}

async function play(database, seed: string): Promise<void> {
  const { below, pick } = seeded(seed);
  const sequelize = await database.open();
  const Brand = sequelize.define('Brand', {});
  const contents = createContents(sequelize);
  const store = contents.attach('Item', { history: true });
  await sequelize.sync();

  let brands = (await Brand.bulkCreate(range(12).map(() => ({})))).map(
    (_, index) => index + 1,
  );
  let choices = ['book', 'mug', 'pen'];
  let subfields = ['first', 'second', 'third'];
  let weight = 'weight';
  let codeFormat = 'string';
  let serial = 0;
  const createName = (): string => `name_${serial++}`;
  const list = (children) => ({
    format: 'array',
    items: { format: 'object', children },
  });
  const toChildren = (names) =>
    Object.fromEntries(names.map((name) => [name, 'number']));
  const kind = () => ({ format: 'string', rules: { enum: choices } });
  await store.define({
    kind: kind(),
    weight: 'number',
    code: 'string',
    box: { format: 'object', children: { width: 'number', height: 'number' } },
    brand: { format: 'number', references: 'Brand' },
    makers: { format: 'array', items: 'number', references: 'Brand' },
    variants: list(toChildren(subfields)),
  });

  const owners: OwnerModel[] = [1, 2].map((id) => ({
    bag: store.of(id),
    content: {},
    revisions: [{ shown: {}, restored: {} }],
  }));
  /** Applies an event to the present, to what a restore writes, and with `isShown` to what `at` gives. */
  const apply = (edit: (content) => void, isShown = false): void => {
    for (const { content, revisions } of owners) {
      edit(content);
      for (const { shown, restored } of revisions) {
        edit(restored);
        if (isShown) edit(shown);
      }
    }
  };
  const onKey = (key, convert) => (object) => {
    if (object[key] !== undefined) object[key] = convert(object[key]);
  };
  const moveKey = (from, to?) => (object) => {
    if (to && from in object) object[to] = object[from];
    delete object[from];
  };
  const onVariants = (edit) => (content) => content.variants?.forEach(edit);
  const createVariant = () =>
    Object.fromEntries(
      subfields.filter(() => below(4) > 0).map((name) => [name, below(1e6)]),
    );

  const writes = [
    () => ({ kind: pick(choices), [weight]: below(100) }),
    () => ({ code: codeFormat === 'string' ? `${below(99)}` : below(99) }),
    () => ({ box: { width: below(9), height: below(9) } }),
    ({ box }) => ({ box: { ...box, width: below(9) } }),
    () => ({ brand: pick(brands), makers: [pick(brands), pick(brands)] }),
    () => ({ variants: range(40).map(createVariant) }),
  ];
  const ownerSteps = [
    async ({ bag, content }: OwnerModel) => {
      const patch = { ...pick(writes)(content), ...pick(writes)(content) };
      await bag.update(patch);
      Object.assign(content, patch);
    },
    async ({ bag, content }: OwnerModel) => {
      content.variants ??= range(40).map(createVariant);
      await bag.set('variants', content.variants);
    },
    async ({ bag, content }: OwnerModel) => {
      if (!content.variants) return;
      const [index, name, value] = [below(40), pick(subfields), below(1e6)];
      await bag.set(`variants.${index}.${name}`, value);
      content.variants[index][name] = value;
    },
    async ({ bag, content }: OwnerModel) => {
      const path = pick(['kind', weight, 'box', 'brand', 'code']);
      await bag.reset(path);
      delete content[path];
    },
    async (owner: OwnerModel) => {
      const revision = below(owner.revisions.length);
      await owner.bag.restore(revision);
      owner.content = cloneDeep(owner.revisions[revision].restored);
    },
  ];
  const storeSteps = [
    async () => {
      const [from, to] = [weight, createName()];
      await store.rename(from, (weight = to));
      apply(moveKey(from, to), true);
    },
    async () => {
      const [from, to] = [pick(subfields), createName()];
      subfields = subfields.map((name) => (name === from ? to : name));
      await store.rename(`variants.${from}`, `variants.${to}`);
      apply(onVariants(moveKey(from, to)), true);
    },
    async () => {
      const dropped = pick(subfields);
      await store.drop(`variants.${dropped}`);
      await store.define({ variants: list(toChildren([dropped])) });
      apply(onVariants(moveKey(dropped)), true);
    },
    async () => {
      const [name, convert] = [pick(subfields), (number) => number + 1];
      await store.change(`variants.${name}`, 'number', { convert });
      apply(onVariants(onKey(name, convert)));
    },
    async () => {
      const [from, to] = [pick(choices), createName()];
      const convert = (choice) => (choice === from ? to : choice);
      choices = choices.map(convert);
      await store.change('kind', kind(), { convert });
      apply(onKey('kind', convert));
    },
    async () => {
      const convert = (number) => (number % 5 === 0 ? undefined : number * 3);
      await store.change(weight, 'number', { convert });
      apply((content) => {
        onKey(weight, convert)(content);
        if (content[weight] === undefined) delete content[weight];
      });
    },
    async () => {
      codeFormat = codeFormat === 'string' ? 'number' : 'string';
      await store.change('code', codeFormat);
      apply(onKey('code', codeFormat === 'string' ? String : Number));
    },
    async () => {
      const convert = ({ width, height = 0 }) => ({
        width: height,
        height: width + height,
      });
      await store.change('box', 'object', { convert });
      apply(onKey('box', convert));
    },
    async () => {
      const id = pick(brands);
      if (brands.length < 2) return;
      brands = brands.filter((each) => each !== id);
      await Brand.destroy({ where: { id } });
      apply((content) => {
        if (content.brand === id) delete content.brand;
        onKey('makers', (ids) => ids.filter((each) => each !== id))(content);
      });
    },
  ];

  const checkRevision = async ({ bag, revisions }: OwnerModel, revision) =>
    expect(await bag.at(revision), `at(${revision})`).to.deep.equal(
      revisions[revision].shown,
    );
  for (let step = 0; step < STEPS; step++) {
    if (below(3) === 0) await pick(storeSteps)();
    else await pick(ownerSteps)(pick(owners));
    for (const owner of owners) {
      const { content, revision } = await owner.bag.snapshot();
      expect(content, `step ${step}`).to.deep.equal(owner.content);
      owner.revisions[revision] ??= {
        shown: cloneDeep(content),
        restored: cloneDeep(content),
      };
    }
    const owner = pick(owners);
    await checkRevision(owner, below(owner.revisions.length));
  }
  for (const owner of owners)
    for (const [revision, { restored }] of owner.revisions.entries()) {
      await checkRevision(owner, revision);
      await owner.bag.restore(revision);
      expect(await owner.bag.all(), `restore(${revision})`).to.deep.equal(
        restored,
      );
    }
}

eachDatabase('the history, against a model', (database) => {
  for (const seed of SEEDS)
    it(`shows and restores every revision through random events (seed ${seed})`, () =>
      play(database, seed));
});
