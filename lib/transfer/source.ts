import escapeRegExp from 'lodash/escapeRegExp';
import groupBy from 'lodash/groupBy';
import type { Contents } from '../types/contents';
import type { ContentStore } from '../types/store';
import { ContentError } from '../../models/errors';
import type { FieldDefinitions } from '../fields/definition';
import type {
  ExportOptions,
  ImportFileOptions,
  ImportTableOptions,
} from './options';

/** The id of the one owner that a settings bag has. */
export const SETTINGS_OWNER = 'settings';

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
  /** The paths of the fields in a list's items that the source can't give, although it replaces the list. */
  lacks?: ReadonlySet<string>;
  /** The tenant whose fields hold the values, where the source has several. */
  tenant?: string;
}

/** What a first reading of the whole source found, and the way to read it again. */
export interface Survey {
  total: number;
  /** The definitions to add, inside the existing objects that lead to them. */
  fields: FieldDefinitions;
  records(): AsyncIterable<SourceRecord>;
}

export const invalid = (message: string, cause?: unknown): ContentError =>
  new ContentError('INVALID_INPUT', message, { cause });

export const badOption = (message: string): ContentError =>
  new ContentError('INVALID_OPTION', message);

type OptionName = keyof (ImportFileOptions &
  ImportTableOptions &
  ExportOptions);

/**
 * An option with its value, for a message. Messages name options as code, in backticks, which is how the command
 * line finds them to show its flags instead.
 */
export const option = (name: OptionName, value: unknown): string =>
  `\`${name}: ${JSON.stringify(value)}\``;

/** A user's text in a message: short, and with no control characters. */
export const quote = (text: string): string =>
  JSON.stringify(text.length > 70 ? `${text.slice(0, 70)}…` : text);

export function listOf(texts: readonly string[], most = 20): string {
  const more = texts.length > most ? ` and ${texts.length - most} more` : '';
  return texts.slice(0, most).map(quote).join(', ') + more;
}

/** Tests a name against patterns in which `*` stands for any text. Letter case is ignored. */
export function matcher(
  patterns: readonly string[] = [],
): (name: string) => boolean {
  const tests = patterns.map(
    (pattern) =>
      new RegExp(`^${pattern.split('*').map(escapeRegExp).join('.*')}$`, 'is'),
  );
  return (name) => tests.some((test) => test.test(name));
}

export function renamed(
  name: string,
  names: Readonly<Record<string, string>> = {},
): string {
  return Object.hasOwn(names, name) ? names[name] : name;
}

// The prefix keeps names that look like integers in their order.
export const groupsOf = <Item>(
  items: Item[],
  keyOf: (item: Item) => string,
): Item[][] => Object.values(groupBy(items, (item) => `:${keyOf(item)}`));

/** Refuses any of the named options that is given, since it would have no effect beside `what`. */
export function refuseWith(
  what: string,
  options: Partial<Record<OptionName, unknown>>,
  ...names: OptionName[]
): void {
  const name = names.find((each) => (options[each] ?? false) !== false);
  if (name) throw badOption(`\`${name}\` can't be used with ${what}`);
}

export function storeOf(
  contents: Contents,
  options: Pick<ExportOptions, 'model' | 'settings' | 'tenant'>,
): ContentStore {
  const { model, settings, tenant } = options;
  if (settings !== undefined) {
    const owners = ['model', 'tenant', 'id', 'match', 'group', 'json'] as const;
    refuseWith('`settings`', options, ...owners);
    return contents.settings(settings).store;
  }
  if (!model)
    throw badOption(
      'Name the store with `model`, or a settings bag with `settings`',
    );
  const store: ContentStore = contents.attach(model);
  return (tenant ?? '') === '' ? store : store.tenant(tenant!);
}
