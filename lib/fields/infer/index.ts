import { ContentError } from '../../../models/errors';
import { HANDLERS } from '../../../models/formats';
import { checkCall } from '../../options/calls';
import type { Definition, FieldDefinitions, Fields } from '../definition';
import { Inferrer } from './inferrer';
import { isPlainObject, printJson } from '../json';
import { getItemDefinition } from '../tree';

function isHeld({ cast }: FieldDefinitions[string], value: unknown): boolean {
  if (cast === 'json') return printJson(value) !== undefined;
  if (cast) return cast === 'bigint' && typeof value === 'bigint';
  return (
    !(value instanceof Date) || HANDLERS.datetime.print(value) !== undefined
  );
}

/** Refuses a value that no field can hold: NaN, an instance of a class, or a Date inside a JSON value. */
function assertHeld(
  fields: FieldDefinitions,
  record: Record<string, unknown>,
  prefix = '',
): void {
  for (const [name, value] of Object.entries(record)) {
    if (value === undefined || value === null) continue;
    const field = fields[name];
    const path = prefix + name;
    const item = getItemDefinition(field.format, field) as
      Definition | undefined;
    if (item) {
      for (const each of Object.values(value))
        assertHeld({ [name]: item }, { [name]: each }, prefix);
      continue;
    }
    if (field.children && isPlainObject(value)) {
      assertHeld(field.children, value, `${path}.`);
      continue;
    }
    const values = field.format === 'array' ? [...(value as [])] : [value];
    if (!values.every((each) => isHeld(field, each))) {
      throw new ContentError(
        'INVALID_INPUT',
        'no field holds all of its values. Use JSON values alone, valid Dates alone, or bigints alone',
        { path },
      );
    }
  }
}

/**
 * Fields that hold these records without loss, under `names: 'any'` and the default limits.
 * Strings stay strings. What has no regular shape gets the `json` cast, and so does a list of objects.
 * With `shapes`, such a list is typed inside, and an object whose keys are all numbers or UUIDs becomes a map.
 *
 * @example
 * inferFields([{ motto: 'Fiat lux', rooms: [101] }, { motto: null }]);
 * // { motto: { format: 'string', nullable: true }, rooms: { format: 'array', items: 'number' } }
 */
export function inferFields(
  records: Iterable<object>,
  options?: { shapes?: boolean },
): Fields;
/** The same with no options, so that it can be passed to `Array.map`. */
export function inferFields(records: Iterable<object>): Fields;
export function inferFields(
  records: Iterable<object>,
  options: { shapes?: boolean } = {},
): Fields {
  // Array.map passes an index.
  const given = isPlainObject(options) ? options : {};
  checkCall('inferFields', given);
  const inferrer = new Inferrer({}, given.shapes === true);
  const all = Array.from(records, (record, index) => {
    if (!isPlainObject(record)) {
      throw new ContentError(
        'INVALID_INPUT',
        `inferFields takes plain objects, and record ${index + 1} is not one`,
      );
    }
    inferrer.add(record);
    return record;
  });
  const fields = inferrer.fields();
  for (const record of all) assertHeld(fields, record);
  return fields;
}
