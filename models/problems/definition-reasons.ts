// The part of the catalogue that says why a definition, or an edit of the fields, is refused.
import { defineReasons, type Problem } from '../errors';
import { FORMATS } from '../formats';

export const DEFINITION_REASONS = {
  ...defineReasons('INVALID_FIELD', {
    missingName: () => 'needs a name',
    nameTooLong: ({ limit }: { limit: number }) =>
      `has a name longer than ${limit} characters (limits.nameLength)`,
    /** `isPossible` means that the option `names: 'any'` would admit the name. */
    invalidName: ({
      suggestion,
      isPossible,
    }: {
      suggestion: string;
      isPossible: boolean;
    }) =>
      `is not a valid name: use "${suggestion}"${isPossible ? `, or pass names: 'any' to createContents` : ''}`,
    missingFormat: () => `needs a format: ${FORMATS.join(', ')}`,
    missingParent: ({ id }: { id: number }) =>
      `needs a parent of the same model and tenant, but there is no such type with the id ${id}`,
    parentNotObject: ({ format }: { format: string }) =>
      `can't be the child of a ${format} field: only an object has children`,
    insideItself: () => `can't be inside itself`,

    invalidDefault: ({ cause }: { cause: Problem }) =>
      `has a default that ${cause.message}`,
    defaultBreaksRules: ({ cause }: { cause: Problem }) =>
      `has a default that breaks its rules: ${cause.path} ${cause.message}`,

    /** The field that a `when` names can't control another. */
    unfitControllingField: ({ name }: { name: string }) =>
      `can't depend on "${name}": a field in "when" must hold a single value, and can't be JSON, be a secret or have a computed default`,
  }),

  // The router refuses these definitions, which the application's own code may make.
  ...defineReasons('INVALID_FIELD', {
    noEncryptionKeys: () =>
      `can't be encrypted, because the application has no keys: pass keys to createContents`,
    impossibleRule: ({
      keyword,
      types,
    }: {
      keyword: string;
      types: string[];
    }) => `has a rule "${keyword}" that no ${types.join(' or ')} can meet`,
    crossedLimits: ({ lower, upper }: { lower: string; upper: string }) =>
      `has a "${lower}" above its "${upper}"`,
    itemRuleOnArray: ({ keyword }: { keyword: string }) =>
      `is an array, so its rules apply to the whole list: write {"items": {"${keyword}": ...}} to check each item`,
    referenceAcrossTenants: ({ model }: { model: string }) =>
      `can't refer to ${model}, because the application doesn't keep each tenant's ${model} records apart: attach that model with a tenantKey, or give it a "where" in the router's option references`,
  }),

  ...defineReasons('LIMIT_EXCEEDED', {
    fieldTooDeep: ({ limit }: { limit: number }) =>
      `is nested deeper than ${limit} levels (limits.depth)`,
    tooManyFields: ({ limit }: { limit: number }) =>
      `is past the limit of ${limit} fields (limits.types)`,
    tooManyRules: ({ limit }: { limit: number }) =>
      `has rules with more than ${limit} keywords and subschemas`,
    patternTooLarge: ({ limit }: { limit: number }) =>
      `has a pattern of more than ${limit} characters, once its counted repeats are written out`,
    rulesTooLarge: ({ explanation }: { explanation: string }) =>
      `has rules that are too large: ${explanation}`,
    slowRuleCompilation: () => 'has rules that take too long to compile',
    slowRuleReferences: () =>
      'has rules whose references take too long to follow, even for an empty value',
  }),

  ...defineReasons('FIELD_CONFLICT', {
    /** `tenant` is given when a shared field meets the name of a tenant's field. */
    nameTaken: ({ tenant }: { tenant?: string }) =>
      `is the name of another field${tenant ? ` of the tenant ${JSON.stringify(tenant)}` : ''} already`,
    inheritsOtherFormat: ({
      store,
      format,
      ancestorStore,
      ancestorFormat,
    }: Record<
      'store' | 'format' | 'ancestorStore' | 'ancestorFormat',
      string
    >) =>
      `has the format ${format} in "${store}", but ${ancestorFormat} in "${ancestorStore}", from which it inherits: give both one format, or set inherit: false`,
  }),
};
