import { raw, sql } from '../../fragment';
import type { Json } from '../dialect';
import { NUMBER } from './search';

export const json: Json = {
  // PostgreSQL 15 has no way to test JSON without failing on it.
  jsonOf: (value) => sql`CASE WHEN ${value} LIKE '%{%}%' THEN ${value} END`,
  jsonAt: (object, key) => sql`((${object})::json -> ${key}::text)::text`,
  jsonText: (text) => sql`((${text})::json #>> '{}') COLLATE "C"`,
  numberOf: (text) =>
    sql`substring(${text} from '${raw(NUMBER.replaceAll('(', '(?:'))}')::numeric`,
  someItem: (array, alias, test) =>
    sql`EXISTS (SELECT 1 FROM json_array_elements(substring(${array} from '^[[].*')::json) ${alias} WHERE ${test(sql`${alias}.value::text`)})`,
};
