import { createInputError, formatOption, quote } from '../messages';
import type { Roles, SourceRow, SourceTable } from './source-table';

/** Columns that commonly keep one owner's keys apart. */
const GROUP_COLUMNS = [
  'group',
  'group_name',
  'namespace',
  'scope',
  'section',
  'category',
  'locale',
];

const describeClash = (
  column: string,
  a: string | null,
  b: string | null,
): string =>
  `${column} is ${quote(b ?? 'NULL')} here and ${quote(a ?? 'NULL')} in an earlier row. Import one at a time, with ${formatOption('where', { [column]: a ?? b })}`;

/**
 * Yields each owner's rows that `where` selects. It refuses to merge rows that another column tells apart: owners of
 * two types, as with `metable_type` beside `metable_id`, or the same key in two groups.
 */
export async function* selectOwners<Role extends string>(
  table: SourceTable,
  roles: Roles<Role | 'owner'> & { key?: string },
  where: Readonly<Record<string, string | number>> = {},
): AsyncIterable<SourceRow<Role | 'owner'>[]> {
  const wanted = Object.entries(where).map(([name, value]) => [
    table.requireColumn('where', name),
    String(value),
  ]);
  const isSpare = (column: string | undefined): column is string =>
    column !== undefined && !Object.values(roles).includes(column);
  const types = [
    roles.owner && table.findColumn(roles.owner.replace(/(_?)id$/i, '$1type')),
  ]
    .filter((column) => column?.toLowerCase() !== 'type')
    .filter(isSpare);
  const groups = roles.key
    ? GROUP_COLUMNS.map((name) => table.findColumn(name)).filter(isSpare)
    : [];
  const extra = [...wanted.map(([column]) => column), ...types, ...groups];
  const allRoles = {
    ...roles,
    ...Object.fromEntries(extra.map((column) => [`:${column}`, column])),
  };

  let first: SourceRow<string> | undefined;
  for await (const all of table.readByOwner<string>(allRoles)) {
    const rows = all.filter((row) =>
      wanted.every(([column, value]) => row[`:${column}`] === value),
    );
    const byKey = new Map<string | null, SourceRow<string>>();
    for (const row of rows) {
      first ??= row;
      if (!byKey.has(row.key)) byKey.set(row.key, row);
      for (const [columns, earlier] of [
        [types, first],
        [groups, byKey.get(row.key)!],
      ] as const) {
        const column = columns.find(
          (name) => row[`:${name}`] !== earlier[`:${name}`],
        );
        if (column)
          throw createInputError(
            `${row.place}: ${describeClash(column, earlier[`:${column}`], row[`:${column}`])}`,
          );
      }
    }
    if (rows.length > 0) yield rows as SourceRow<Role | 'owner'>[];
  }
}
