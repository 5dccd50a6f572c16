import { FORMATS } from '../../../models/formats';
import type { TableLayout, SchemaItem } from './dialect';

/** How a dialect spells the column types. */
export interface ColumnTypes {
  id: string;
  bigId: string;
  name: string;
  text: string;
  timestamp: string;
}

/** The columns and constraints that all dialects share. */
export function columnsOf(
  { tables }: TableLayout,
  type: ColumnTypes,
): Record<keyof TableLayout['tables'], string> {
  const timestamps = `created_at ${type.timestamp}, updated_at ${type.timestamp}`;
  return {
    meta: 'id INTEGER NOT NULL PRIMARY KEY, format_version INTEGER NOT NULL, types_version BIGINT NOT NULL, store_id VARCHAR(36) NOT NULL',
    types: `id ${type.id}, model ${type.name} NOT NULL, name ${type.name} NOT NULL, display_name ${type.text},
      format VARCHAR(16) NOT NULL CHECK (format IN (${FORMATS.map((format) => `'${format}'`).join(', ')})),
      related_to INTEGER, ${timestamps},
      tenant ${type.name} NOT NULL DEFAULT '', position INTEGER NOT NULL DEFAULT 0, options ${type.text},
      FOREIGN KEY (related_to) REFERENCES ${tables.types} (id) ON DELETE RESTRICT`,
    contents: `id ${type.bigId}, model_id ${type.name} NOT NULL, content_type_id INTEGER NOT NULL, value ${type.text},
      ${timestamps}, position INTEGER NOT NULL DEFAULT 0,
      FOREIGN KEY (content_type_id) REFERENCES ${tables.types} (id) ON DELETE RESTRICT`,
    revisions: `model ${type.name} NOT NULL, model_id ${type.name} NOT NULL, revision BIGINT NOT NULL DEFAULT 0,
      PRIMARY KEY (model, model_id)`,
  };
}

export const TABLE_ORDER = ['meta', 'types', 'contents', 'revisions'] as const;

/** The schema of a database that indexes expressions. `keys` are of the bare columns. */
export function schemaWithExpressionIndexes(
  layout: TableLayout,
  types: ColumnTypes,
  keys: { number: string; text: string },
): SchemaItem[] {
  const { names, tables } = layout;
  const columns = columnsOf(layout, types);
  const index = (
    kind: string,
    table: 'types' | 'contents',
    suffix: string,
    parts: string,
  ): SchemaItem => {
    const name = `${names[table]}_${suffix}`;
    return {
      name,
      sql: `CREATE ${kind} IF NOT EXISTS "${name}" ON ${tables[table]} (${parts})`,
    };
  };
  return [
    ...TABLE_ORDER.map((table) => ({
      name: names[table],
      sql: `CREATE TABLE IF NOT EXISTS ${tables[table]} (${columns[table]})`,
    })),
    index(
      'UNIQUE INDEX',
      'types',
      'name',
      'model, tenant, COALESCE(related_to, 0), name',
    ),
    index('INDEX', 'types', 'parent', 'related_to'),
    index(
      'UNIQUE INDEX',
      'contents',
      'owner',
      'model_id, content_type_id, position',
    ),
    index('INDEX', 'contents', 'number', `content_type_id, (${keys.number})`),
    index('INDEX', 'contents', 'text', `content_type_id, (${keys.text})`),
  ];
}

export const listOfNames = ({ names }: TableLayout): string =>
  TABLE_ORDER.map((table) => `'${names[table]}'`).join(', ');
