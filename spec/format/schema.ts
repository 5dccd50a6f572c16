// Everything that a database says of the library's tables, for comparing two databases on one server.
import { select } from '../support/helpers';

const POSTGRES = [
  `SELECT table_name, column_name, data_type, character_maximum_length, collation_name, column_default, is_nullable
   FROM information_schema.columns WHERE table_schema = 'public' AND table_name LIKE 'content%'`,
  `SELECT indexdef FROM pg_indexes WHERE schemaname = 'public' AND tablename LIKE 'content%'`,
  `SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid::regclass::text LIKE 'content%'`,
  `SELECT relname, reloptions FROM pg_class WHERE relname LIKE 'content%'`,
  `SELECT pg_get_statisticsobjdef(oid) FROM pg_statistic_ext`,
  `SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal`,
  `SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = 'public'::regnamespace`,
];

async function postgresLines(sequelize) {
  const lines = [];
  for (const sql of POSTGRES)
    for (const row of await sequelize.query(`SELECT t::text FROM (${sql}) t`, {
      type: 'SELECT',
    }))
      // A CHECK that has been through a dump has its casts and brackets in other places.
      lines.push(
        row.t.includes('CHECK')
          ? row.t.replace(/::[a-z ]+|[()[\]]/g, '')
          : row.t,
      );
  return lines;
}

async function sqliteLines(sequelize) {
  const rows = await select(
    sequelize,
    `SELECT sql AS definition FROM sqlite_master WHERE tbl_name LIKE 'content%' AND sql IS NOT NULL`,
  );
  return rows.map(({ definition }) => definition.replace(/\s+/g, ' '));
}

async function mysqlLines(sequelize) {
  const lines = [];
  for (const { name } of await select(
    sequelize,
    `SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name LIKE 'content%'`,
  )) {
    const [row] = await select(sequelize, `SHOW CREATE TABLE ${name}`);
    // After a dump, MySQL also names the character set that a collation implies.
    const definition = row['Create Table'].replace(
      / AUTO_INCREMENT=\d+| CHARACTER SET \w+(?= COLLATE)/g,
      '',
    );
    for (const line of definition.split(/,?\n/)) lines.push(`${name}: ${line}`);
  }
  return lines;
}

export async function schemaLines(sequelize) {
  const read =
    { sqlite: sqliteLines, postgres: postgresLines }[sequelize.getDialect()] ??
    mysqlLines;
  return (await read(sequelize)).sort();
}
