import { raw, sql, type Sql } from '../../fragment';
import type { Defined } from '../defaults';
import type { JsonSyntax } from '../dialect';
import type { Flavour } from './server';

export function buildJsonSyntax({ collation }: Flavour): Defined<JsonSyntax> {
  const asText = (value: Sql): Sql =>
    sql`CONVERT(${value} USING utf8mb4) COLLATE ${raw(collation)}`;
  return {
    asJson: (value) => sql`CASE WHEN JSON_VALID(${value}) THEN ${value} END`,
    jsonAt: (object, key) =>
      asText(sql`JSON_EXTRACT(${object}, ${`$.${JSON.stringify(key)}`})`),
    jsonText: (text) => asText(sql`JSON_UNQUOTE(NULLIF(${text}, 'null'))`),
    asNumber: (text) => sql`CAST(${text} AS DOUBLE)`,
    numberAfter(text, start) {
      const rest = sql`SUBSTRING_INDEX(${text}, ${start}, -1)`;
      const end = start.endsWith('"')
        ? sql`SUBSTRING_INDEX(${rest}, '"', 1)`
        : sql`SUBSTRING_INDEX(SUBSTRING_INDEX(${rest}, ',', 1), '}', 1)`;
      return sql`CASE WHEN ASCII(${rest}) BETWEEN 48 AND 57 THEN CAST(${end} AS DOUBLE) END`;
    },
    // As EXISTS, this would become a join that loses its tie to the outer row. MySQL 8.0 overlooks that tie even here,
    // and would answer once for all rows, but it never keeps the answer of a subquery that calls RAND().
    someItem: (array, alias, test) =>
      sql`(SELECT COUNT(*) FROM JSON_TABLE(${array}, '$[*]' COLUMNS (item JSON PATH '$')) ${alias} WHERE (${test(asText(sql`${alias}.item`))}) AND RAND() >= 0) > 0`,
  };
}
