import isEqual from 'lodash/isEqual';
import range from 'lodash/range';
import setWith from 'lodash/setWith';

const VALUES = {
  string: ['', 'a', 'A ', 'false', '007', `it's $1 \\ ?`, '😀'],
  number: [0, 1, -2.5, 40, 1e-7],
  boolean: [true, false],
  datetime: [new Date(0), new Date('2031-02-03T04:05:06.789Z')],
  array: [[], ['a'], ['b', 'a', 'b'], ['', 'c', 'a', 'a']],
};
const FORMATS = Object.keys(VALUES);
const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];

function nested(changes) {
  const content = {};
  for (const [path, value] of Object.entries(changes))
    setWith(content, path, value, Object);
  return content;
}

/** Chooses a call: its arguments, how to make it on a shop, and what it does to the model. A few are meant to be refused. */
export function randomStep({ below, pick }, model) {
  const isRare = () => below(12) === 0;
  const id = pick([...model.owners.keys()]);
  const getLeaf = (format?) =>
    pick(
      model
        .leaves()
        .filter((path) => !format || model.fields.get(path).format === format),
    ) ??
    pick(model.leaves()) ??
    'unknown';
  const leaf = () => (isRare() ? 'unknown' : getLeaf());
  const anyPath = () => pick([...model.fields.keys()]) ?? 'unknown';
  const objects = [...model.fields.keys()].filter(
    (path) => model.fields.get(path).format === 'object',
  );
  const newPath = () =>
    pick(['', ...objects.map((path) => `${path}.`)]) + pick(NAMES);
  const valueFor = (path) =>
    isRare()
      ? null
      : pick(
          VALUES[
            isRare()
              ? pick(FORMATS)
              : (model.fields.get(path)?.format ?? 'string')
          ],
        );
  const someValues = () =>
    Object.fromEntries(
      range(below(4))
        .map(leaf)
        .map((path) => [path, valueFor(path)]),
    );

  function randomField(format = pick(FORMATS)) {
    const encrypted = below(4) === 0;
    return {
      format,
      encrypted,
      nullable: below(2) === 0,
      ...(!encrypted && below(3) === 0 && { default: pick(VALUES[format]) }),
    };
  }

  const onBag = (method, args, onModel) => ({
    method,
    args: [id, ...args],
    onModel,
    onShop: ({ store }, options) => store.of(id)[method](...args, options),
  });
  const onStore = (method, args, onModel, extra = {}) => ({
    method,
    args,
    onModel,
    onShop: ({ store }, options) =>
      store[method](...args, { ...extra, ...options }),
  });

  const steps = {
    set: (path = leaf(), value = valueFor(path)) =>
      onBag('set', [path, value], () => model.write(id, { [path]: value })),
    update: (values = someValues()) =>
      onBag('update', [below(2) ? values : nested(values)], () =>
        model.write(id, values),
      ),
    replace: (values = someValues()) =>
      onBag('replace', [nested(values)], () => model.replace(id, values)),
    reset: (path = anyPath()) =>
      onBag('reset', [path], () => model.reset(id, path)),
    push: (path = getLeaf('array'), item = pick(['a', 'b', ''])) =>
      onBag(
        'push',
        [path, item],
        () =>
          void model.edit(id, path, 'array', (items) => [
            ...(items ?? []),
            item,
          ]),
      ),
    pull(path = getLeaf('array'), item = pick(['a', 'b', ''])) {
      const without = (items) =>
        items?.includes(item)
          ? items.filter((each) => each !== item)
          : undefined;
      return onBag(
        'pull',
        [path, item],
        () => void model.edit(id, path, 'array', without),
      );
    },
    increment: (path = getLeaf('number'), by = pick([1, -3, 0.5])) =>
      onBag('increment', [path, by], () =>
        model.edit(id, path, 'number', (sum) => (sum ?? 0) + by),
      ),
    modify(path = getLeaf(), value = valueFor(path)) {
      // The function can't see a secret, so whatever it gives one is a change.
      const isSame = () =>
        !model.fields.get(path).encrypted &&
        isEqual(value, model.shown(id, path));
      return {
        ...onBag(
          'modify',
          [(content) => setWith(content, path, value, Object)],
          () => (isSame() ? undefined : model.write(id, { [path]: value })),
        ),
        args: [id, path, value],
      };
    },
    restore(past = pick(model.pasts), paths = model.neverSecret()) {
      return {
        method: 'restore',
        args: [past.id, past.revision, paths],
        onModel: () => model.restore(past, paths),
        onShop: ({ store }, options) =>
          store.of(past.id).restore(past.revision, { ...options, paths }),
      };
    },
    setMany() {
      const entries = [...model.owners.keys()].map((each) => [
        each,
        someValues(),
      ]);
      return onStore('setMany', [entries], () =>
        entries.forEach(([each, values]) => model.write(each, values)),
      );
    },
    define(path = newPath()) {
      if (model.fields.has(path)) return steps.set();
      const field = below(4) === 0 ? { format: 'object' } : randomField();
      const fields = path.split('.').reduceRight(
        (inner, name) => ({
          [name]: inner ? { format: 'object', children: inner } : field,
        }),
        undefined,
      );
      return onStore(
        'define',
        [fields],
        () => void model.fields.set(path, field),
      );
    },
    /** Keeps the format and the values. */
    redefine(
      path = leaf(),
      field = randomField(model.fields.get(path)?.format),
    ) {
      return onStore('change', [path, field], () => ({
        values: model.change(path, field, (value) => value),
      }));
    },
    convert(path = leaf(), field = randomField()) {
      const results = [
        ...VALUES[field.format],
        undefined,
        ...(isRare() ? [{}] : []),
      ];
      const convert = (value) =>
        results[JSON.stringify(value).length % results.length];
      return onStore(
        'change',
        [path, field],
        () => ({ values: model.change(path, field, convert) }),
        { convert },
      );
    },
    rename: (path = anyPath(), to = newPath()) =>
      onStore('rename', [path, to], () => model.rename(path, to)),
    drop: (path = anyPath()) =>
      onStore('drop', [path], () => ({ fields: model.drop(path) })),
    lock: (path = anyPath()) =>
      onStore('lock', [path], () => model.lock(path, true)),
    unlock: (path = pick([...model.locks]) ?? anyPath()) =>
      onStore('unlock', [path], () => model.lock(path, false)),
    recreate: () => ({
      method: 'destroy and create',
      args: [id],
      onModel: () => model.destroy(id),
      onShop: ({ Product }, options) =>
        Product.destroy({ where: { id }, ...options }).then(() =>
          Product.create({ id }, options),
        ),
    }),
  };
  const weights = {
    set: 5,
    update: 4,
    modify: 2,
    restore: 3,
    push: 3,
    increment: 3,
    define: 4,
    setMany: 2,
    convert: 2,
    redefine: 2,
    rename: 2,
    unlock: 2,
  };
  const names = Object.keys(steps).flatMap((name) =>
    Array(weights[name] ?? 1).fill(name),
  );
  return steps[model.leaves().length < 4 ? 'define' : pick(names)]();
}
