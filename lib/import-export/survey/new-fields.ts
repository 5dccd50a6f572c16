import { keyByKey, mergeJson, type MergeRule } from '../../content/json/merge';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { own } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import { createInputError, quote } from '../messages';

/** Fields by name are at the even depths, and one field's definition at the odd ones. An added definition wins, but for its children. */
const preferAdded: MergeRule = ([existing, added], { key, depth }) => {
  if (added === undefined) return existing;
  if (depth % 2 === 0)
    return depth === 0 || key === 'children'
      ? keyByKey([existing, added])
      : added;
  const { children } = (existing ?? {}) as Partial<Definition>;
  return keyByKey([
    (added as Definition).children && { ...added, children },
    added,
  ]);
};

/** Returns the existing fields together with those that were added to them. */
export const mergeDefinitions = (
  existing: FieldDefinitions = {},
  added: FieldDefinitions = {},
): FieldDefinitions =>
  mergeJson([existing, added], preferAdded) as FieldDefinitions;

/**
 * Collects the definitions of new fields by path. Their existing parents are repeated unchanged, because `define`
 * replaces each definition that it is given.
 */
export class NewFields {
  readonly fields: FieldDefinitions = {};

  /** `roots` are the existing fields that the paths start from. */
  constructor(private readonly roots: readonly FieldNode[]) {}

  /** Adds a field at a path. `labels` are the display names of the path's parts. */
  add(path: string, field: Definition, labels: readonly string[] = []): void {
    const names = path.split('.');
    let siblings = this.fields;
    let nodes = this.roots;
    for (const [level, name] of names.entries()) {
      const here = names.slice(0, level + 1).join('.');
      const label = labels[level] ? { displayName: labels[level] } : {};
      const isLast = here === path;
      const node = nodes.find((each) => each.name === name);
      const known =
        own(siblings, name) ?? (isLast ? undefined : node?.definition);
      if (
        known &&
        (known.format !== 'object' || (isLast && field.format !== 'object'))
      ) {
        throw createInputError(
          `${quote(here)} can't hold both a value and other fields. Pass \`rename\` or \`skip\` for one of them`,
        );
      }
      const children = own(siblings, name)?.children ?? {};
      if (isLast && !known) siblings[name] = { ...field, ...label };
      else if (isLast)
        siblings[name] = {
          ...known,
          ...field,
          children: { ...children, ...field.children },
        };
      else
        siblings[name] = {
          ...(known ?? { format: 'object', ...label }),
          children,
        };
      siblings = children;
      nodes = node?.children ?? [];
    }
  }
}
