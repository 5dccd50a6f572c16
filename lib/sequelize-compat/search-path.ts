// With `prependSearchPath`, one call can name another schema than the rest. Records of two schemas have the same ids,
// and our tables are in only one of them. So such a call, and the records that it gave, get no content.
import { Model, type Sequelize } from 'sequelize';
import { ContentError } from '../../models/errors';
import { getInstanceOptions, replaceHook, shareAcrossCopies } from './instance';

interface PathOption {
  searchPath?: string;
}

/** Gives the schema that a search path starts with. PostgreSQL's default path leads to `public`. */
function getFirstSchema({ searchPath }: PathOption): string {
  const [first] = (searchPath || 'default')
    .split(',')
    .map((name) => name.trim().replaceAll('"', ''));
  return /^(default|\$user)$/i.test(first) ? 'public' : first;
}

const prependsPath = (sequelize: Sequelize): boolean =>
  Boolean(
    (
      getInstanceOptions(sequelize).dialectOptions as {
        prependSearchPath?: boolean;
      }
    )?.prependSearchPath,
  );

/** Whether a call's options lead to another schema than the instance's own do. */
export const leadsElsewhere = (
  sequelize: Sequelize,
  options: object,
): boolean =>
  (options as PathOption).searchPath !== undefined &&
  prependsPath(sequelize) &&
  getFirstSchema(options) !==
    getFirstSchema(getInstanceOptions(sequelize) as PathOption);

export function checkSearchPath(sequelize: Sequelize, options: object): void {
  if (!leadsElsewhere(sequelize, options)) return;
  throw new ContentError(
    'INVALID_OPTION',
    `the searchPath of one call can't choose whose content is meant: give each schema a Sequelize instance of its own, with the schema or searchPath option`,
  );
}

const fromElsewhere = shareAcrossCopies(
  'records-of-other-schemas',
  () => new WeakSet<Model>(),
);

export const isFromOtherSchema = (record: Model): boolean =>
  fromElsewhere.has(record);

function mark(found: unknown): void {
  if (Array.isArray(found)) return found.forEach(mark);
  if (!(found instanceof Model) || fromElsewhere.has(found)) return;
  fromElsewhere.add(found);
  mark(Object.values(found.dataValues));
}

/** Remembers the records that such calls find or create. */
export function followSearchPaths(sequelize: Sequelize): void {
  if (!prependsPath(sequelize)) return;
  for (const hook of [
    'afterFind',
    'afterCreate',
    'afterBulkCreate',
    'afterUpsert',
  ] as const) {
    replaceHook(
      sequelize,
      hook,
      'searchPath',
      (found: unknown, options: object) => {
        if (leadsElsewhere(sequelize, options)) mark(found);
      },
    );
  }
}
