import type { Definition } from '../../fields/definition';
import { own } from '../../fields/json';
import {
  createOptionError,
  createInputError,
  quoteList,
  formatOption,
  quote,
} from '../messages';
import { createNameMatcher, applyRename } from '../survey/names';
import type { ImportTableOptions } from '../options';
import type { SourceTable } from './source-table';

/** A row of a Laravel `content_types` table, converted to a field. */
export interface LaravelType {
  id: string;
  model: string;
  /** The tenant that owns the field, or `''` for a shared field. */
  tenant: string;
  path: string;
  field: Definition;
  place: string;
}

export const TENANT_COLUMNS = ['tenant', 'tenant_id', 'school_id'];

const FIELDS: [RegExp, Definition][] = [
  [/^(string|text)$/i, { format: 'string' }],
  [/^(number|numeric|int|integer|float|double)$/i, { format: 'number' }],
  [/^(bool|boolean)$/i, { format: 'boolean' }],
  [/^(datetime|timestamp)$/i, { format: 'datetime' }],
  [/^date$/i, { format: 'string', cast: 'date' }],
  [/^decimal$/i, { format: 'string', cast: 'decimal' }],
  [/^json$/i, { format: 'string', cast: 'json' }],
  [/^object$/i, { format: 'object' }],
  [/^array$/i, { format: 'array' }],
];

/**
 * Gives each model class its store's name. Two classes must not get the same one, because their owners' ids would
 * collide.
 */
function toStoreNames(
  classes: string[],
  { rename }: ImportTableOptions,
): Map<string, string> {
  const names = new Map<string, string>();
  for (const each of new Set(classes)) {
    const name = applyRename(each, rename).replace(/.*\\/, '');
    const [twin] = [...names].find(([, other]) => other === name) ?? [];
    if (twin)
      throw createInputError(
        `The models ${twin} and ${each} would both be ${quote(name)}. Pass ${formatOption('rename', { [each]: 'NAME' })}`,
      );
    names.set(each, name);
  }
  return names;
}

/** Reads the types to import, parents first, and the ids of all that the table has. */
export async function readTypes(
  table: SourceTable,
  options: ImportTableOptions,
  notes: Set<string>,
): Promise<{ types: LaravelType[]; ids: Set<string | null> }> {
  const { tenantColumn } = options;
  const usualTenant =
    tenantColumn === false ? undefined : table.findColumn(...TENANT_COLUMNS);
  const roles = {
    id: table.requireColumn('', 'id'),
    model: table.requireColumn('', undefined, 'model', 'model_type'),
    name: table.requireColumn('', 'name'),
    format: table.requireColumn(
      'formatColumn',
      options.formatColumn,
      'format',
      'type',
    ),
    displayName: table.findColumn('display_name'),
    parent: table.findColumn('related_to', 'parent_id'),
    tenant: tenantColumn
      ? table.requireColumn('tenantColumn', tenantColumn)
      : usualTenant,
    deleted: table.findColumn('deleted_at'),
  };
  const position = table.findColumn('position');
  const rows = await table.readRows(roles, {}, position ? [position] : []);
  const byId = new Map(rows.map((row) => [row.id, row]));
  const names = toStoreNames(
    rows.map(({ model }) => model ?? ''),
    options,
  );
  const wanted =
    options.model === undefined
      ? undefined
      : (names.get(options.model) ?? options.model);
  if (wanted !== undefined && ![...names.values()].includes(wanted)) {
    throw createOptionError(
      `${quote(table.name)} has no model ${quote(wanted)}. Its models are ${quoteList([...names.values()])}`,
    );
  }

  const [isSkipped, isText] = [
    createNameMatcher(options.skip),
    createNameMatcher(options.text),
  ];
  const types = rows.flatMap((row): LaravelType[] => {
    const line = [row];
    // Some schemas mark a root with 0.
    for (
      let { parent } = row;
      parent !== null && (parent !== '0' || byId.has('0'));
      parent = line[0].parent
    ) {
      const above = byId.get(parent);
      if (!above || line.includes(above))
        throw createInputError(
          `${line[0].place}: its parent, ${parent}, ${above ? 'is also beneath it' : 'does not exist'}`,
        );
      line.unshift(above);
    }
    const model = names.get(line[0].model ?? '') ?? '';
    const sourcePaths = line.map((_, level) =>
      line
        .slice(0, level + 1)
        .map(({ name }) => name)
        .join('.'),
    );
    if (
      model !== (wanted ?? model) ||
      line.some(({ deleted }) => deleted !== null) ||
      sourcePaths.some(isSkipped)
    )
      return [];

    const path = line
      .map(({ name }, level) => own(options.rename, sourcePaths[level]) ?? name)
      .join('.');
    let field = FIELDS.find(([pattern]) => pattern.test(row.format ?? ''))?.[1];
    if (!field)
      notes.add(
        `${row.place}: the format ${quote(row.format ?? '')} is unknown, so ${model}.${path} is text.`,
      );
    if (
      !field ||
      (isText(path) && field.format !== 'object' && field.format !== 'array')
    )
      field = { format: 'string' };
    const tenant = line.findLast((each) => each.tenant)?.tenant ?? '';
    return [
      {
        id: String(row.id),
        model,
        tenant,
        path,
        place: row.place,
        field: {
          ...field,
          ...(row.displayName && { displayName: row.displayName }),
        },
      },
    ];
  });
  if (types.some(({ tenant }) => tenant))
    notes.add(
      `Fields that have a ${roles.tenant} belong to that tenant: export them with \`tenant\`, or read them with store.tenant(id).`,
    );
  return {
    types: types.sort(
      (a, b) => a.path.split('.').length - b.path.split('.').length,
    ),
    ids: new Set(byId.keys()),
  };
}
