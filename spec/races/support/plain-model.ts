// What a store should do, said as plainly as possible and with none of the library's code.
import cloneDeep from 'lodash/cloneDeep';
import isEqual from 'lodash/isEqual';
import setWith from 'lodash/setWith';

/** A call that the store must refuse, with one of these codes. */
export class Refusal extends Error {
  constructor(...codes) {
    super(codes.join());
    this.codes = codes;
  }
}

const isAt = (path, top) => path === top || path.startsWith(`${top}.`);
const getParent = (path) => path.slice(0, Math.max(0, path.lastIndexOf('.')));

export function fits({ format, nullable }, value) {
  if (value === null) return Boolean(nullable);
  if (format === 'array')
    return (
      Array.isArray(value) && value.every((item) => typeof item === 'string')
    );
  return format === 'datetime'
    ? value instanceof Date
    : typeof value === format;
}

const asJson = (value) => (value instanceof Date ? value.toJSON() : value);

/** Fields and values by their dotted paths. An object is only a prefix: an empty one isn't told from an unset one. */
export class PlainModel {
  fields = new Map();
  locks = new Set();
  owners = new Map();
  /** What owners have stored at their revisions, as `{ id, revision, values }` with the values as JSON. */
  pasts = [];
  /** The fields that have ever been secret, whose past may have been erased. */
  onceSecret = new Set();

  constructor(ids) {
    for (const id of ids) this.owners.set(id, new Map());
  }

  /** Makes a call, or none of it. */
  atomically(call, { isKept }) {
    const before = cloneDeep({ ...this });
    try {
      const result = call();
      if (!isKept) Object.assign(this, before);
      return result;
    } catch (error) {
      Object.assign(this, before);
      throw error;
    }
  }

  leaves(top?) {
    return [...this.fields.keys()].filter(
      (path) =>
        this.fields.get(path).format !== 'object' && (!top || isAt(path, top)),
    );
  }

  #field(path) {
    if (!this.fields.has(path)) throw new Refusal('UNKNOWN_PATH');
    return this.fields.get(path);
  }

  shown(id, path) {
    const values = this.owners.get(id);
    return values.has(path) ? values.get(path) : this.fields.get(path).default;
  }

  content(id) {
    const content = {};
    for (const path of this.leaves()) {
      if (this.shown(id, path) !== undefined)
        setWith(content, path, this.shown(id, path), Object);
    }
    return content;
  }

  /** Stores values by path, where `undefined` unsets. A locked field may only be given what it shows. */
  write(id, changes) {
    const codes = [];
    for (const [path, value] of Object.entries(changes)) {
      const field = this.fields.get(path);
      if (!field) codes.push('UNKNOWN_PATH');
      else if (value !== undefined && !fits(field, value))
        codes.push('INVALID_VALUE');
      else if ([...this.locks].some((top) => isAt(path, top))) {
        if (
          !isEqual(
            value === undefined ? field.default : value,
            this.shown(id, path),
          )
        )
          codes.push('LOCKED');
      } else if (value === undefined) this.owners.get(id).delete(path);
      else this.owners.get(id).set(path, value);
    }
    if (codes.length > 0)
      throw new Refusal(...codes, ...(this.locks.size > 0 ? ['LOCKED'] : []));
  }

  replace(id, changes) {
    const plain = this.leaves().filter(
      (path) => !this.fields.get(path).encrypted,
    );
    this.write(id, {
      ...Object.fromEntries(plain.map((path) => [path, undefined])),
      ...changes,
    });
  }

  reset(id, top) {
    this.#field(top);
    this.write(
      id,
      Object.fromEntries(this.leaves(top).map((path) => [path, undefined])),
    );
  }

  /** Writes what `next` makes of the value that shows; `undefined` leaves it. */
  edit(id, path, format, next) {
    if (this.#field(path).format !== format) throw new Refusal('INVALID_VALUE');
    const value = next(this.shown(id, path));
    if (value !== undefined) this.write(id, { [path]: value });
    return value;
  }

  /** Notes what an owner stores now. */
  remember(id, revision) {
    for (const [path, { encrypted }] of this.fields)
      if (encrypted) this.onceSecret.add(path);
    if (this.pasts.some((past) => past.id === id && past.revision === revision))
      return;
    const values = [...this.owners.get(id)].map(([path, value]) => [
      path,
      asJson(value),
    ]);
    this.pasts.push({ id, revision, values: new Map(values) });
  }

  neverSecret() {
    return this.leaves().filter((path) => !this.onceSecret.has(path));
  }

  restore({ id, values }, paths) {
    const changes = paths
      .map((path) => {
        const value = values.get(path);
        const isDate =
          this.fields.get(path).format === 'datetime' &&
          /^\d{4}-.*Z$/.test(value);
        return [path, isDate ? new Date(value) : value];
      })
      .filter(
        ([path, value]) => !isEqual(value, this.owners.get(id).get(path)),
      );
    this.write(id, Object.fromEntries(changes));
  }

  destroy(id) {
    this.owners.get(id).clear();
    this.pasts = this.pasts.filter((past) => past.id !== id);
  }

  change(path, field, convert) {
    this.#field(path);
    this.fields.set(path, field);
    const holders = [...this.owners.values()].filter((values) =>
      values.has(path),
    );
    for (const values of holders) {
      const value = convert(values.get(path));
      if (value === undefined) values.delete(path);
      else if (fits(field, value)) values.set(path, value);
      else throw new Refusal('FIELD_CONFLICT');
    }
    return holders.length;
  }

  rename(path, newPath) {
    const parent = getParent(newPath);
    this.#field(path);
    if (
      parent &&
      (this.#field(parent).format !== 'object' || isAt(parent, path))
    )
      throw new Refusal('INVALID_FIELD');
    if (newPath !== path && this.fields.has(newPath))
      throw new Refusal('INVALID_FIELD', 'FIELD_CONFLICT');
    this.#movePaths((each) =>
      isAt(each, path) ? newPath + each.slice(path.length) : each,
    );
  }

  drop(path) {
    const { size } = this.fields;
    this.#field(path);
    this.#movePaths((each) => (isAt(each, path) ? undefined : each));
    return size - this.fields.size;
  }

  lock(path, isLocked) {
    this.#field(path);
    this.locks[isLocked ? 'add' : 'delete'](path);
  }

  #movePaths(move) {
    const moved = (map) =>
      new Map(
        [...map]
          .filter(([path]) => move(path))
          .map(([path, value]) => [move(path), value]),
      );
    this.fields = moved(this.fields);
    this.locks = new Set([...this.locks].map(move).filter(Boolean));
    this.onceSecret = new Set([...this.onceSecret].map(move).filter(Boolean));
    for (const past of this.pasts) past.values = moved(past.values);
    for (const [id, values] of this.owners) this.owners.set(id, moved(values));
  }
}
