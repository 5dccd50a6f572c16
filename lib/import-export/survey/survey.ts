import type { FieldDefinitions } from '../../fields/definition';

export type Content = Record<string, unknown>;

/**
 * Describes a place in the source, such as "line 3, column 2". It is a function because only error messages need
 * it.
 */
export type Locate = (path?: string) => string;

/** One owner's values, spelt as JSON. */
export interface SourceRecord {
  id: string;
  content: Content;
  locate: Locate;
  /** Whether the source has no ids, so that `id` is only the record's number. */
  isNumbered?: boolean;
  /**
   * The paths of the fields in a list's items for which the source has no column. Replacing the list would lose their
   * values.
   */
  lacks?: ReadonlySet<string>;
  /** The tenant whose fields hold the values, where the source has several. */
  tenant?: string;
}

/** The result of reading the whole source once: its size, the fields that it needs, and a way to read it again. */
export interface Survey {
  total: number;
  /** The definitions to add, inside the existing objects that lead to them. */
  fields: FieldDefinitions;
  records(): AsyncIterable<SourceRecord>;
}
