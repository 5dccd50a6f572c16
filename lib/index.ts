export { createContents } from './api/create-contents';
export { migration } from './api/migration';
export { inferFields } from './fields/infer';
export { toNested, type NestedOptions } from './content/read/to-nested';
export { ContentOp } from './query/filter/operators';
export { includeContents } from './sequelize/eager-loading/association';
export * from './import-export';
export {
  ContentError,
  ContentValidationError,
  type ErrorCode,
  type Problem,
  type ProblemCode,
} from '../models/errors';

export type { Format, PrimitiveFormat } from '../models/formats';
export type { ContentInstance, ContentTypeInstance } from '../models/rows';
export type {
  Bag,
  CallOptions,
  DamagedValue,
  Inspection,
  OwnerName,
  ReadOptions,
  ValueOptions,
  WriteOptions,
} from './types/bag';
export type {
  AttachOptions,
  CacheOptions,
  CheckOptions,
  CheckReport,
  Contents,
  ContentsOptions,
  Finding,
  ScanOptions,
  SettingsOptions,
  Tables,
} from './types/contents';
export type {
  Change,
  ContentEvents,
  FieldsEvent,
  WriteEvent,
} from './types/events';
export type {
  HistoryChange,
  HistoryEntry,
  HistoryOptions,
} from './types/history';
export type {
  ChangeOptions,
  ChangeReport,
  ContentBag,
  ContentStore,
  DropReport,
  EditOptions,
  Facet,
  SortOptions,
  Stats,
  Filter,
  FindNestedOptions,
  Nested,
  Owner,
  Sort,
} from './types/store';
export type {
  Call,
  Cast,
  Computed,
  EncryptionKey,
  Field,
  FieldDefinition,
  FieldDefinitions,
  Fields,
  Limits,
  OwnerContext,
  Spelling,
  Validator,
} from './fields/definition';
export type {
  ContentOf,
  PatchOf,
  PathOf,
  Schema,
} from './fields/inferred-types';
