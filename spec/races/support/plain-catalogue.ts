// What a store with lists, maps, required, unique, references and `when` should do, with none of the library's code.
import cloneDeep from 'lodash/cloneDeep';
import isEqual from 'lodash/isEqual';
import pickBy from 'lodash/pickBy';
import { VARIANTS } from '../../support/catalogue';
import { Refusal } from './plain-model';

export const FIELDS = {
  kind: { format: 'string', default: 'a' },
  sku: { format: 'string', unique: true, required: true, when: { kind: 'b' } },
  maker: {
    format: 'number',
    references: 'Brand',
    required: true,
    when: { shelf: 1 },
  },
  partners: {
    format: 'array',
    items: 'number',
    references: 'Brand',
    when: { sku: ['x', null] },
  },
  variants: { ...VARIANTS, when: { shelf: [0, 1] } },
  names: { format: 'object', values: 'string' },
};

const APPLIES = {
  sku: ({ values }) => values.kind === 'b',
  maker: ({ shelf }) => shelf === 1,
  partners: (owner) =>
    !APPLIES.sku(owner) || ['x', undefined].includes(owner.values.sku),
  variants: ({ shelf }) => shelf < 2,
};
const applies = (owner, name) => APPLIES[name]?.(owner) ?? true;
const lacks = (owner, name) =>
  FIELDS[name].required &&
  applies(owner, name) &&
  owner.values[name] === undefined;

export class PlainCatalogue {
  owners = {};
  brands;

  constructor(ids, brands) {
    for (const id of ids) this.owners[id] = { shelf: 0, values: {} };
    this.brands = brands;
  }

  /** Makes a call, or none of it. */
  atomically(call, { isKept }) {
    const before = cloneDeep({ ...this });
    try {
      call();
      if (!isKept) Object.assign(this, before);
    } catch (error) {
      Object.assign(this, before);
      throw error;
    }
  }

  content(id) {
    const owner = this.owners[id];
    const shown = {
      kind: 'a',
      ...pickBy(owner.values, (_, name) => applies(owner, name)),
    };
    if (shown.variants)
      shown.variants = shown.variants.map((item) => ({ stock: 0, ...item }));
    return shown;
  }

  /** Stores each owner's values, where `undefined` unsets. With `replaces`, the others that apply are unset. */
  write(entries, { replaces = false } = {}) {
    const codes = [];
    for (const [id, changes] of entries) {
      const owner = this.owners[id];
      const before = cloneDeep(owner);
      owner.values = pickBy(
        { ...(replaces ? {} : before.values), ...changes },
        (value) => value !== undefined,
      );
      for (const name of Object.keys(FIELDS)) {
        const isGiven = changes[name] !== undefined;
        if (
          replaces &&
          !isGiven &&
          !applies(owner, name) &&
          name in before.values
        )
          owner.values[name] = before.values[name];
        if (isGiven && !applies(owner, name)) codes.push('INVALID_VALUE');
        if (
          lacks(owner, name) &&
          (replaces || name in changes || !lacks(before, name))
        )
          codes.push('INVALID_VALUE');
      }
      const { maker = [], partners = [], variants = [] } = owner.values;
      if (
        ![maker, partners].flat().every((key) => this.brands.includes(key)) ||
        variants.some(({ size, stock }) => !size || stock < 0)
      )
        codes.push('INVALID_VALUE');
    }
    const skus = Object.values(this.owners).flatMap(
      ({ values }) => values.sku ?? [],
    );
    if (!isEqual(skus, [...new Set(skus)])) codes.push('NOT_UNIQUE');
    if (codes.length > 0) throw new Refusal(...codes);
  }

  update(entries) {
    const merged = (id, { names, ...patch }) =>
      names
        ? { ...patch, names: { ...this.owners[id].values.names, ...names } }
        : patch;
    this.write(entries.map(([id, patch]) => [id, merged(id, patch)]));
  }

  incrementStock(id, index, by) {
    const variants = cloneDeep(this.owners[id].values.variants ?? []);
    if (!variants[index]) throw new Refusal('INVALID_VALUE');
    variants[index].stock = (variants[index].stock ?? 0) + by;
    this.write([[id, { variants }]]);
  }

  destroyBrand(key) {
    this.brands = this.brands.filter((each) => each !== key);
    for (const { values } of Object.values(this.owners)) {
      if (values.maker === key) throw new Refusal('IN_USE');
      if (values.partners)
        values.partners = values.partners.filter((each) => each !== key);
    }
  }
}
