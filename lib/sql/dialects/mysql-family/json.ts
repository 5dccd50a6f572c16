import { raw, sql, type Sql } from '../../fragment';
import type { Json } from '../dialect';
import type { Flavour } from './server';

export function jsonOf({ collation }: Flavour): Json {
  const asText = (value: Sql): Sql =>
    sql`CONVERT(${value} USING utf8mb4) COLLATE ${raw(collation)}`;
  return {
    jsonOf: (value) => sql`CASE WHEN JSON_VALID(${value}) THEN ${value} END`,
    jsonAt: (object, key) =>
      asText(sql`JSON_EXTRACT(${object}, ${`$.${JSON.stringify(key)}`})`),
    jsonText: (text) => asText(sql`JSON_UNQUOTE(NULLIF(${text}, 'null'))`),
    numberOf: (text) => sql`CAST(${text} AS DOUBLE)`,
    // As EXISTS, this would become a join that loses its tie to the outer row.
    someItem: (array, alias, test) =>
      sql`(SELECT COUNT(*) FROM JSON_TABLE(${array}, '$[*]' COLUMNS (item JSON PATH '$')) ${alias} WHERE ${test(asText(sql`${alias}.item`))}) > 0`,
  };
}
