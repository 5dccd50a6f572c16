// The part of the catalogue that says why a definition, or an edit of the fields, is refused.
import { defineReasons, type Problem } from '../errors';
import { FORMATS, PRIMITIVE_FORMATS } from '../formats';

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

    // These reasons come from the check of a `when`.
    wrongWhenValue: ({ name, expected }: { name: string; expected: string }) =>
      `needs each value for "${name}" in its "when" to be ${expected}`,
    circularWhen: ({ limit }: { limit: number }) =>
      `has a "when" that leads into a cycle, or through more than ${limit} conditions`,
    whenUnderNull: () =>
      `can't have "when" inside an object whose default is null: give "when" to that object`,
    malformedWhen: ({ limit }: { limit: number }) =>
      `needs "when" to give each path or attribute a value, or an array of 1 to ${limit} values`,
    ambiguousControllingField: ({ name }: { name: string }) =>
      `depends on "${name}", which is both a field and an attribute of the owner: rename one`,
    unknownControllingField: ({ name }: { name: string }) =>
      `depends on "${name}", which would be neither a field nor an attribute of the attached model`,
    unfitControllingAttribute: ({ name }: { name: string }) =>
      `can't depend on the attribute "${name}": "when" takes an integer, a string, a UUID, an enum or a boolean`,
    wrongAttributeValue: ({ name }: { name: string }) =>
      `has a value in its "when" that the attribute "${name}" can't hold`,

    /** Only `check()` reports this. */
    whenNamesNoChoice: ({ name, value }: { name: string; value: unknown }) =>
      `has a "when" that names ${JSON.stringify(value)}, which is not one of the choices of "${name}"`,

    // These come from the check of a definition's options.
    damagedOptions: () =>
      'has an "options" column that is not the JSON text of an object',
    unknownOption: ({ key, known }: { key: string; known: string[] }) =>
      `has no option "${key}": it takes format, children, displayName, ${known.join(', ')}`,
    ruleAsOption: ({ key }: { key: string }) =>
      `has no option "${key}": write rules: { ${key}: ... }`,
    misnamedOption: ({ key, meant }: { key: string; meant: string }) =>
      `has no option "${key}": use "${meant}"`,
    wrongOptionType: ({ key, type }: { key: string; type: string }) =>
      `needs "${key}" to be of type ${type}`,
    malformedCast: () =>
      'needs "cast" to be of type string, or { name, args } with an array as args',
    malformedValidator: () =>
      'needs "validator" to be of type string, { name, args } with an array as args, or an array of those',
    malformedDisplayName: () => 'needs "displayName" to be plain text',
    valuesOutsideObject: () =>
      'can have "values" only if its format is object: "values" turns an object into a map',
    malformedItems: () =>
      `needs "items" to be the name of a format, or { format: 'object', children }`,
    optionalItems: () =>
      `can't have items that are nullable or have a default: give that to their children`,
    castOnJsonField: ({ isMap }: { isMap: boolean }) =>
      `holds fields, so it takes no "cast": give that to its ${isMap ? 'values' : 'items'}`,
    enumFromOnJsonField: () => 'holds fields, so it takes no "enumFrom"',
    optionOnSubfield: ({ key }: { key: string }) =>
      `is inside a list or a map, where a field can't have "${key}"`,
    misplacedItems: () =>
      `can have "items" only if its format is array, and they must be one of ${PRIMITIVE_FORMATS.join(', ')}, or { format: 'object', children }; for items of any shape use cast: 'json'`,
    optionOnObject: ({ key }: { key: string }) =>
      `is an object: give "${key}" to its children, or make it { format: 'string', cast: 'json' }`,
    argsForBuiltInCast: ({ cast }: { cast: string }) =>
      `has the built-in cast "${cast}", which takes no args`,
    wrongFormatForCast: ({
      cast,
      formats,
    }: {
      cast: string;
      formats: readonly string[];
    }) => `needs the format ${formats.join(' or ')} for the cast "${cast}"`,
    twoDefaults: () => 'takes default or defaultFrom, not both',
    encryptedDefault: () =>
      'is encrypted, and a default would be stored in plain text: use defaultFrom',
    misplacedOnDelete: () =>
      `takes "onDelete" only with "references", and then 'unset' or 'restrict'`,
    comparesCiphertexts: ({ key }: { key: string }) =>
      `can't have "${key}" and be encrypted, because ciphertexts can't be compared: make it hidden`,
    comparesDefault: ({ key }: { key: string }) =>
      `takes "${key}" or a default, not both`,
    unfitForUnique: () =>
      `can't be "unique", because it is an array, an object or JSON: only a single value can be`,
    unfitForReferences: () =>
      `can't have "references", because its format can't hold a record's key: make it a string, a number or a bigint, or an array of those`,
    invalidRules: ({ explanation }: { explanation: string }) =>
      `has rules that are no valid JSON Schema: ${explanation}`,
    mixedRules: () =>
      'has both rules for a number and rules for a text: keep only one kind',
    nullDefault: () => 'has null as its default: make it nullable',
    objectWithDefault: () =>
      'is an object, so its own default can only be {} or null: give any other default to its children',
    refersToLibraryModel: ({ model }: { model: string }) =>
      `can't refer to ${model}, which is one of the library's own models: name a model of the application`,
    notReferable: ({ model }: { model: string }) =>
      `can't refer to ${model}, which is neither attached nor named in the option referable of createContents: add it there`,
    unfitForKeys: ({ model }: { model: string }) =>
      `must be a string to hold the keys of ${model}`,
    childOfMap: () =>
      `can't be the child of a map: an object has children or values, not both`,
    malformedFields: () => 'needs its fields in a plain object',
    malformedDefinition: () =>
      `must be a format's name, or a definition with a format`,
    definitionNotJson: () =>
      'must be defined in JSON, because definitions are stored: register a function with createContents, and give its name as validator, cast, defaultFrom or enumFrom',
    unreachableSubfield: () =>
      'contains a field that is named __proto__, or whose parent is not an object',
    defaultOfUnknownChild: () =>
      `is named in its parent's default, but is not a field`,
    defaultNotObject: () => 'has a default that must be a plain object',

    // These come from the calls that edit fields.
    unknownSecretKey: () => 'holds a key that its definition does not allow',
    sharedField: () =>
      'is shared by all tenants: change it on the store that has no tenant',
    subfieldMoved: ({
      parent,
      jsonField,
    }: {
      parent: string;
      jsonField: string;
    }) =>
      `is inside a list or a map, so it can only get another valid name within "${parent}": to move it, call change() on "${jsonField}" with convert`,
    newPathNotString: () => 'needs its new path as a string',

    // These come from rows that are written through the `ContentType` model.
    invalidModelName: () => `must be a model's name`,
    invalidTenant: ({ expected }: { expected: string }) =>
      `must be '', or ${expected}`,
    columnNotInteger: () => 'must be a whole number',
    optionsNotJson: () => 'must be JSON',
    fixedColumn: () => `can't change: define a new field, and drop this one`,
    typeGone: ({ id }: { id: unknown }) =>
      `${id} belongs to a type that has been deleted: create the type again`,
    idTaken: ({ id }: { id: number }) => `${id} is taken`,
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
    definitionTooLarge: ({ limit }: { limit: number }) =>
      `has a definition larger than ${limit} bytes (limits.definitionBytes)`,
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
    subfieldNameTaken: () => `can't take the name of another field`,
    /** `call` names the call that can make the edit. */
    hasStoredValues: ({
      count,
      path,
      call,
    }: {
      count: number;
      path: string;
      call: 'change' | 'drop';
    }) =>
      `has stored values (${count}): ${call === 'change' ? `convert them with change(${JSON.stringify(path)}, field)` : `to delete the field together with its values, call drop(${JSON.stringify(path)})`}`,
    /** `cause` is the problem of the first value that fails. */
    storedValuesFail: ({ cause, count }: { cause: Problem; count: number }) =>
      `${cause.message}, which ${count} stored ${count === 1 ? 'value fails' : 'values fail'}: mend them, or call change() with convert`,
    unstableConvert: ({ cause }: { cause: Problem }) =>
      `${cause.message}. The value passed when it was checked, so convert gave two different results for it. Other values may be rewritten already: if the transaction is your own, roll it back`,
  }),
};
