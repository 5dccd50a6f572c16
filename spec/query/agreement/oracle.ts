// What a query must answer, in plain JavaScript. It works on owners as `{ id, content }`, where `content` has the
// effective values, and it shares no code with the library.
import { get, isPlainObject } from 'lodash';
import { Op } from 'sequelize';
import { ContentOp } from '../../../lib';

/** A decimal as a whole number, so that it can be compared and added exactly. */
export const scaleDecimal = (text) =>
  BigInt(text.split('.')[0] + (text.split('.')[1] ?? '').padEnd(70, '0'));

export function compare(format, a, b) {
  if (format === 'string')
    return Buffer.compare(Buffer.from(a), Buffer.from(b));
  const [left, right] =
    format === 'decimal' ? [scaleDecimal(a), scaleDecimal(b)] : [+a, +b];
  return left < right ? -1 : left > right ? 1 : 0;
}

function isLike(text, pattern, flags) {
  const source = pattern.replace(
    /\\(.)|(.)/gsu,
    (_, escaped, char) =>
      ({ '%': '.*', _: '.' })[char] ??
      `\\u{${(escaped ?? char).codePointAt(0).toString(16)}}`,
  );
  // A long run of one letter would make the expression backtrack for seconds. No pattern can tell it from a short one.
  return new RegExp(`^${source}$`, `su${flags}`).test(
    text.replace(/x{9,}/, 'x'.repeat(9)),
  );
}

const isEqual = (a, b, format) =>
  a === null || b === null ? a === b : compare(format, a, b) === 0;
const isAmong = (a, all, format) => all.some((b) => isEqual(a, b, format));
const unlessNull = (test) => (a, b, format) => a !== null && test(a, b, format);
const bySign = (test) =>
  unlessNull((a, b, format) => test(compare(format, a, b)));

/** Each operator's test of a value against an operand. An unset value comes as null. */
const OPERATORS = {
  [Op.eq]: isEqual,
  [Op.is]: isEqual,
  [Op.ne]: (a, b, format) => !isEqual(a, b, format),
  [Op.in]: isAmong,
  [Op.notIn]: (a, all, format) => !isAmong(a, all, format),
  [Op.gt]: bySign((sign) => sign > 0),
  [Op.gte]: bySign((sign) => sign >= 0),
  [Op.lt]: bySign((sign) => sign < 0),
  [Op.lte]: bySign((sign) => sign <= 0),
  [Op.between]: unlessNull(
    (a, [low, high], format) =>
      compare(format, a, low) >= 0 && compare(format, a, high) <= 0,
  ),
  [Op.startsWith]: unlessNull((a, b) => a.startsWith(b)),
  [Op.endsWith]: unlessNull((a, b) => a.endsWith(b)),
  [Op.substring]: unlessNull((a, b) => a.includes(b)),
  [Op.like]: unlessNull((a, b) => isLike(a, b, '')),
  [Op.iLike]: unlessNull((a, b) => isLike(a, b, 'i')),
  [Op.contains]: unlessNull((a, all) => all.every((b) => a.includes(b))),
  [Op.overlap]: unlessNull((a, all) => all.some((b) => a.includes(b))),
  [ContentOp.empty]: (a, isEmpty) => !a?.length === isEmpty,
};

export class Oracle {
  /**
   * `getFormat` gives how a path's values compare: as a `string`, a `decimal`, or else as numbers. `lists` names the
   * lists of objects, `columns` the owner's attributes, and `choices` has the order of each path's choices.
   */
  constructor({ getFormat, lists, columns = [], choices = {} }) {
    Object.assign(this, { getFormat, lists, columns, choices });
  }

  /** The items of the list of objects that a path leads into, and the rest of the path. */
  #enterList(content, path) {
    const [name, ...rest] = path.split('.');
    if (rest.length === 0 || !this.lists.includes(name)) return undefined;
    const items = (content[name] ?? []).map((item) => ({ content: item }));
    return { items, rest: rest.join('.') };
  }

  /** Whether an owner meets a filter. `ContentOp.stored` asks the owner's `stored`. */
  matches(owner, filter) {
    return Reflect.ownKeys(filter).every((key) => {
      const operand = filter[key];
      const matches = (part) => this.matches(owner, part);
      if (key === Op.and) return operand.every(matches);
      if (key === Op.or) return operand.some(matches);
      if (key === Op.not) return !matches(operand);
      const list = this.#enterList(owner.content, key);
      if (list)
        return list.items.some((item) =>
          this.matches(item, { [list.rest]: operand }),
        );
      const tests = isPlainObject(operand) ? operand : { [Op.eq]: operand };
      return Reflect.ownKeys(tests).every((operator) =>
        this.#passes(owner, key, operator, tests[operator]),
      );
    });
  }

  #passes({ content, stored }, path, operator, operand) {
    const value = get(content, path) ?? null;
    if (operator === ContentOp.stored)
      return (get(stored, path) !== undefined) === operand;
    if (operator === ContentOp.some)
      return (value ?? []).some((item) =>
        this.matches({ content: item }, operand),
      );
    return OPERATORS[operator](value, operand, this.getFormat(path));
  }

  /** The owners that meet a filter, and that have each word of the search at one of the paths in `searchIn`. */
  select(owners, { filter = {}, search = '', searchIn = [] }) {
    const hasWord = (owner, word) =>
      searchIn
        .flatMap((path) => this.listValues(owner, path))
        .some((text) => text.toLowerCase().includes(word.toLowerCase()));
    const words = search.split(' ').filter(Boolean);
    return owners.filter(
      (owner) =>
        this.matches(owner, filter) &&
        words.every((word) => hasWord(owner, word)),
    );
  }

  /** The values that an owner has at a path: none, one, or those of a list's items. */
  listValues(owner, path) {
    const list = this.#enterList(owner.content, path);
    if (list)
      return list.items.flatMap((item) => this.listValues(item, list.rest));
    const value = this.columns.includes(path)
      ? owner[path]
      : get(owner.content, path);
    return [value ?? []].flat();
  }

  /** The owners in the order of a sort. Those with no value come last, and ties go by id. */
  sort(owners, keys) {
    return owners.toSorted((a, b) => {
      for (const [path, direction, { ignoreCase, byChoice } = {}] of keys) {
        const [left, right] = [a, b].map((owner) => {
          const [value = null] = this.listValues(owner, path);
          if (byChoice) return String(this.choices[path].indexOf(value));
          return ignoreCase ? (value?.toLowerCase() ?? null) : value;
        });
        const sign =
          left === null || right === null
            ? (left === null) - (right === null)
            : compare(this.getFormat(path), left, right) *
              (direction === 'ASC' ? 1 : -1);
        if (sign !== 0) return sign;
      }
      return a.id - b.id;
    });
  }

  /** All the values that the owners have at a path, in order. */
  sortValues(owners, path) {
    return owners
      .flatMap((owner) => this.listValues(owner, path))
      .sort((a, b) => compare(this.getFormat(path), a, b));
  }

  /** Each distinct value with the number of owners that have it, the most common first. */
  countValues(owners, path) {
    const isSame = (a, b) => compare(this.getFormat(path), a, b) === 0;
    return this.sortValues(owners, path)
      .filter(
        (value, index, all) => index === 0 || !isSame(all[index - 1], value),
      )
      .map((value) => ({
        value,
        count: owners.filter((owner) =>
          this.listValues(owner, path).some((each) => isSame(each, value)),
        ).length,
      }))
      .sort((a, b) => b.count - a.count);
  }
}
