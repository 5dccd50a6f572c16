// What a dialect does unless it says otherwise. Every member of a Dialect is always there, so a caller either just uses
// it, or asks a named capability such as `isSingleWriter`.
import {
  and,
  join,
  list,
  NOTHING,
  raw,
  sql,
  TRUE,
  type Sql,
  FALSE,
} from '../fragment';
import type { Dialect, FieldLocks, RowKey } from './dialect';

const doNothing = async (): Promise<void> => undefined;

/** These locks are always free, which is right for a database that takes one writer at a time. */
export const DEFAULT_FIELD_LOCKS: FieldLocks = {
  tryShare: () => TRUE,
  share: async () => true,
  exclude: doNothing,
  needsProviding: false,
  provide: doNothing,
  maxHeld: Infinity,
  timeout: Infinity,
  listFenceRows: () => [],
  raiseFences: doNothing,
};

function matchKeys(keys: readonly RowKey[]): Sql {
  const columns = Object.keys(keys[0]);
  if (columns.length === 1)
    return sql`${raw(columns[0])} IN ${list(keys.map((key) => key[columns[0]]))}`;
  return join(
    keys.map((key) =>
      and(columns.map((column) => sql`${raw(column)} = ${key[column]}`)),
    ),
    ' OR ',
  );
}

const DEFAULTS = {
  needsTimestamps: false,
  byKey: (table, keyLists) => ({
    from: table,
    deleteFrom: sql`DELETE FROM ${table}`,
    where: and(keyLists.map(matchKeys)),
  }),
  noTable: NOTHING,
  ownTableSubquery: (select) => select,
  roundsBigIntegers: false,
  exactInteger: (column) => column,
  forEachRow: NOTHING,
  hasUuidType: false,
  padsChar: false,

  getSchema: () => undefined,
  ignoresTableCase: false,
  extraTables: () => [],
  hasTransactionalDdl: true,
  listSchemaLocks: () => [],
  mayReuseIds: false,
  skipUsedIds: doNothing,

  isSingleWriter: false,
  isCluster: false,
  fieldLocks: DEFAULT_FIELD_LOCKS,
  sharedConnectionId: null,
  connectionSetup: [],
  becomeWriter: doNothing,
  joinTransaction: doNothing,
  beforeRead: doNothing,
  getRetry: (isInTransaction) => (isInTransaction ? { retry: { max: 1 } } : {}),
  locksScannedRows: false,
  canReadPastSnapshot: false,
  failsOnOldSnapshot: false,
  skipSnapshotCheck: (statement) => statement,
  serverId: sql`''`,
  limitLockWaits: [],
  lockingRead: NOTHING,
  keepingRead: NOTHING,
  endsTransaction: () => false,
  canCommit: async () => true,

  hasIndexHints: false,
  useIndex: () => NOTHING,
  useOwnerIndex: () => NOTHING,
  fromRow: (_layout, expression) => expression(sql`_c`),
  amongIntegers: (column, integers) =>
    sql`${column} IN (${raw(integers.join(', '))})`,
  lacksIntersect: false,
  maxWhereLeaves: 2000,
  joinsSetsBothWays: false,
  likeTakesForms: false,
  maxSortedLength: Infinity,
  shortLength: Infinity,
  forSearch: (select) => select,
  isTooDeep: () => false,

  numberAfter: () => undefined,
  malformedJson: { isCause: () => false, asJson: (value) => value },

  hasRowSecurity: false,
  hidesRows: () => FALSE,
  hidesBaseRows: () => FALSE,
  hidesRowsUnlessView: () => FALSE,
  hasPolicies: () => FALSE,
  hidesByColumnAlone: () => FALSE,
  countDeletedRows: () => sql`0`,

  place: null,
  bindsText: true,
  afterBound: () => undefined,
} satisfies Partial<Dialect>;

/** One part of a dialect as a database's folder writes it, which may leave out whatever has a default. */
export type Defined<Part> = Omit<Part, keyof typeof DEFAULTS> & Partial<Part>;

export const defineDialect = (own: Defined<Dialect>): Dialect => ({
  ...DEFAULTS,
  ...own,
});
