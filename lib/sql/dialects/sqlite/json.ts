import { sql } from '../../fragment';
import type { Defined } from '../defaults';
import type { JsonSyntax } from '../dialect';

export const json: Defined<JsonSyntax> = {
  asJson: (value) => sql`CASE WHEN json_valid(${value}) THEN ${value} END`,
  // Older releases of SQLite end a path's key at its first quote, even an escaped one.
  jsonAt(object, key) {
    if (!key.includes('"'))
      return sql`(${object} -> ${`$.${JSON.stringify(key)}`})`;
    return sql`(SELECT CASE WHEN type IN ('true', 'false') THEN type WHEN type IN ('object', 'array') THEN value
      WHEN type = 'real' THEN printf('%!.17g', value) ELSE json_quote(value) END FROM json_each(${object}) WHERE key = ${key}) || ''`;
  },
  jsonText: (text) => sql`(${text} ->> '$')`,
  asNumber: (text) => sql`CAST(${text} AS REAL)`,
  someItem: (array, alias, test) =>
    sql`EXISTS (SELECT 1 FROM json_each(${array}) ${alias} WHERE typeof(${alias}.key) = 'integer' AND ${test(sql`(${alias}.json -> ${alias}.fullkey)`)})`,
};
