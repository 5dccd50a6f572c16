// Has the rules and the defaults around a field follow its choices when `change()` renames them. A rule that named an
// old choice would otherwise never apply again.
import type { FieldNode } from '../../fields/tree';
import type { ChangeOptions } from '../../types/store';

/** By old choice, it has the new one. Choices that stay as they are have no entry. */
export type RenamedChoices = ReadonlyMap<unknown, string>;

/** Asks `convert` what becomes of a text field's choices, if a rule or a default around the field may name one. */
export async function findRenamedChoices(
  field: FieldNode,
  convert: ChangeOptions['convert'],
): Promise<RenamedChoices> {
  const renamed = new Map<unknown, string>();
  const { rules, cast } = field.options;
  if (!convert || field.format !== 'string' || cast) return renamed;
  const around = JSON.stringify(
    field.ancestors.map(({ options, item }) => [
      options.rules,
      item && options.default,
    ]),
  );
  const choices: unknown[] = Array.isArray(rules?.enum) ? rules.enum : [];
  const isNamed = (choice: unknown): boolean =>
    typeof choice === 'string' && around.includes(JSON.stringify(choice));
  for (const choice of choices.some(isNamed) ? choices : []) {
    if (typeof choice !== 'string') continue;
    try {
      const next: unknown = await convert(choice, { id: '' });
      if (typeof next === 'string' && next !== choice)
        renamed.set(choice, next);
    } catch {
      // The check of the stored values reports this, if an owner has the choice.
    }
  }
  return renamed;
}

/**
 * Gives the keywords of a field's own schema with its renamed choices. A choice that is merged into another isn't
 * followed, since the rule would then hold for owners that have always had the other.
 */
export function renameChoicesInKeywords(
  schema: Record<string, unknown>,
  field: FieldNode,
  renamed: RenamedChoices,
): unknown {
  const choices = new Set(field.options.rules?.enum as unknown[]);
  const follow = (choice: unknown): unknown => {
    const next = renamed.get(choice);
    return next === undefined || (choices.has(next) && !renamed.has(next))
      ? choice
      : next;
  };
  return {
    ...schema,
    ...('const' in schema && { const: follow(schema.const) }),
    ...(Array.isArray(schema.enum) && {
      enum: [...new Set(schema.enum.map(follow))],
    }),
  };
}
