// The part of the catalogue that says why a value, or a row of `contents`, is refused.
import { defineReasons, type Problem } from '../errors';
import { MARKER } from '../rows';

const VALUES_IN_MESSAGE = 20;

export const VALUE_REASONS = {
  ...defineReasons('INVALID_VALUE', {
    /** The words are the application's own, such as a validator's. */
    custom: ({ message }: { message: string }) => message,

    required: () => 'is required',
    notNullable: () => `can't be null: make the field nullable, or reset it`,
    /** `type` is the name of the field's codec, and `expected` is that codec's description of its values. */
    wrongType: ({ expected }: { type: string; expected: string }) =>
      `must be ${expected}`,
    notArray: () => 'must be an array',
    notObject: () => 'must be a plain object',
    notObjectText: () => 'must be the JSON text of an object',
    forbiddenKey: () =>
      `can't have __proto__ as a key, or a key with a NUL character or lone surrogate`,
    unsearchableText: () =>
      `can't hold a NUL character or a lone surrogate inside a list or a map`,
    roundedNumber: () =>
      'holds a number that would be rounded: write it as a string',
    nestedTooDeeply: () => 'is nested too deeply',

    /** A keyword of JSON Schema isn't met. `params` and `text` are Ajv's parameters and words for that keyword. */
    brokenRule: ({
      text,
    }: {
      keyword: string;
      params: Record<string, unknown>;
      text: string;
    }) => text,
    keyNotAllowed: () => 'is not allowed',
    /** A secret field gives no `values`. */
    notAllowedValue: ({ values }: { values?: readonly unknown[] }) => {
      if (!values) return 'must be one of the allowed values';
      if (values.length === 0) return 'has no allowed value';
      const listed = values
        .slice(0, VALUES_IN_MESSAGE)
        .map((value) => JSON.stringify(value));
      return `must be ${values.length > 1 ? 'one of ' : ''}${listed.join(', ')}${values.length > listed.length ? ', …' : ''}`;
    },
    /** `explanation` is the message of the cast's own error. A secret field gives none. */
    refusedByCast: ({
      cast,
      explanation,
    }: {
      cast: string;
      explanation?: string;
    }) =>
      `was refused by the cast "${cast}"${explanation === undefined ? '' : `: ${explanation}`}`,
    wrongCastResult: ({ cast, expected }: { cast: string; expected: string }) =>
      `must be a value that the cast "${cast}" encodes as ${expected}`,
    refusedByValidator: ({ validator }: { validator: string }) =>
      `was refused by the validator "${validator}"`,
    invalidComputedDefault: ({
      computed,
      cause,
    }: {
      computed: string;
      cause: Problem;
    }) => `has a default from computed.${computed} that ${cause.message}`,
    /** `names` are the paths and attributes in the field's `when`. */
    inapplicable: ({ names }: { names: readonly string[] }) =>
      `doesn't apply to this owner, given its ${names.join(' and ')}`,
    missingRecord: ({ model }: { model: string }) =>
      `must be the key of an existing ${model}`,
    inNewTenant: ({ cause }: { cause: Problem }) =>
      `${cause.message} in the new tenant`,

    notArrayField: () => 'is not an array: use set',
    notNumberField: () => 'is not a number, decimal or bigint: use set',
    wrongIncrement: ({ expected }: { expected: string }) =>
      `must be incremented by ${expected}`,
    inexactSum: () => 'would lose digits: use the bigint or decimal cast',
    pastEndOfList: () => 'is past the end of the list: add an item with push',
    inheritedSecret: () =>
      "inherits a secret, and can't be edited in part, as that could copy the secret into a less protected field: set the whole value",
    pastValueNotConverted: () =>
      'had a value at that revision which a later change() could not convert',
    lostPastValue: () =>
      'has no record of its value at that revision, because it has since been changed outside the history',
    /** `work` is worded to be followed by "needs". */
    hiddenRecords: ({ work }: { work: string }) =>
      `${work} needs records that row-level security may hide from this connection: use a role that bypasses it, such as the table's owner`,
    /** A stored value is damaged, or can't be decrypted. `check()` reports the description without the advice. */
    unreadable: ({
      description,
      advice = '',
    }: {
      description: string;
      advice?: string;
    }) => description + advice,

    // Stored values that a change of their field converts.
    inexactNumber: () =>
      'has more digits than a number holds: use the decimal or bigint cast',
    /** `explanation` is the message of the error that `convert` threw. A secret field gives none. */
    convertThrew: ({ explanation }: { explanation?: string }) =>
      `made convert throw${explanation === undefined ? '' : `: ${explanation}`}`,
    unreadableOldValue: ({ cause }: { cause: Error }) =>
      `can't be read (${cause.message})`,

    // Rows that are written through the `Content` model.
    rowGone: ({ id }: { id: unknown }) => `${id} is gone: create the row again`,
    unknownType: () => 'must be the id of a ContentType',
    typeOfOtherModel: ({
      model,
      ownerModel,
    }: {
      model: string;
      ownerModel: string;
    }) => `is a field of ${model}, not of ${ownerModel}`,
    missingOwner: () =>
      'must name an owner: to remove a value, destroy its row or call reset()',
    copiedCiphertext: () =>
      'is encrypted for its own owner and field: give the plain value',
    notFieldOfOwner: () => 'is not a field of this owner',
    secondRow: () =>
      'can hold one value for each owner: only an array holds more',
    positionTaken: () => 'has an item at that position already',
    invalidPosition: () => 'needs a position that is a whole number from 0',
    positionNotZero: () =>
      'is not an array, so its value must be at position 0',
    valueInObject: () =>
      'is an object, and holds no value itself: write to its children',
    reservedPosition: () =>
      `can't have an item at position ${MARKER}, which is reserved for marking an empty or null array`,
    markerBesideValues: () =>
      "has values, so it can't also have a row that marks it as empty or null: replace them with set()",

    // The router and its forms.
    withheld: () => 'breaks a rule of a field that you may not see',
    repeatedKey: () => 'has the same key as another item',
    missingKey: () => 'needs a key',
  }),

  ...defineReasons('UNKNOWN_PATH', {
    unknownPath: () =>
      'is not a field: check its spelling, or add it with define() or migrate()',
    pathNotText: () => `is not a path: pass a string, such as 'office.room'`,
    patchAsPath: () =>
      'needs a path and a value for set(): to write the keys of an object, use update()',
    missingPath: () =>
      'this call needs a path: to read the whole content, use all()',
    pathInsideValue: ({ field }: { field: string }) =>
      `is not a field: "${field}" is read and written whole`,
    pathLacksItem: ({ field, isMap }: { field: string; isMap: boolean }) =>
      `is inside "${field}", so its path must include the ${isMap ? 'key' : 'index'} of an item`,
    pathToSubfield: ({ field }: { field: string }) =>
      `is a part of "${field}", and this call takes only whole fields`,
  }),

  ...defineReasons('LOCKED', {
    locked: () => 'is locked: unlock() it first',
    /** The router's clients can't call `unlock()`. */
    lockedForClient: () => 'is locked',
  }),

  ...defineReasons('NOT_UNIQUE', {
    notUnique: () => 'must be unique, and another owner has this value',
    /** Two owners store one value already. A secret field gives no `value`. */
    storedTwice: ({ owner, value }: { owner: string; value?: string }) =>
      `must be unique, but owner ${owner} has ${value === undefined ? 'the same value' : JSON.stringify(value)} too`,
  }),

  ...defineReasons('LIMIT_EXCEEDED', {
    valueTooLarge: ({ limit }: { limit: number }) =>
      `is larger than ${limit} bytes (limits.valueBytes)`,
    tooManyItems: ({ limit }: { limit: number }) =>
      `has more than ${limit} items (limits.items)`,
    defaultsTooLarge: () =>
      'is too large once the defaults of its subfields are filled in: use fewer items, or smaller defaults',
    slowRuleCheck: () => 'takes too long to check against its rules',
  }),
};
