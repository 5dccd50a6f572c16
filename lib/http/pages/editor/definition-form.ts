// The form of one field shows a definition as one text for each input, and turns posted texts back into a definition.
// Each input has a hidden marker, which is a digest of its initial text. The markers tell the administrator's edits
// from what someone else has changed meanwhile.
import type { FieldDefinition } from '../../../fields/definition';
import { LIMIT_PAIRS } from '../../services/unusable-fields';
import { toUnixLines, type FormBody } from '../../request/body';
import { buildControlView } from '../form/view/control-view';
import { toDigest } from '../digest';
import { sentence, getTranslator } from '../text/translate';
import { buildDefaultInput, type DefaultInput } from './inputs/default';
import {
  getChoicesKey,
  createDraft,
  getSetting,
  type DefinitionDraft,
} from './draft';
import { InvalidInputError, type Input, type InputTexts } from './inputs/input';
import { ALWAYS_SENT, buildSections, type Sections } from './inputs/sections';
import type { EditedField } from './editor-field';

/** The problems in what was typed, as sentences, by the key of the input that each concerns. */
export type InputProblems = ReadonlyMap<string, string>;

export class InvalidFormError extends Error {
  constructor(readonly inputProblems: InputProblems) {
    super('The form has problems.');
  }
}

export const getInputId = (key: string): string => `definition:${key}`;

/** Yields the settings that conflict. The store would refuse them too, but in a programmer's words. */
function* findConflicts(
  draft: DefinitionDraft,
): Generator<[key: string, english: string]> {
  const choices = getSetting(draft, getChoicesKey(draft));
  if (Array.isArray(choices) && choices.length === 0)
    yield ['choices', sentence('Add at least one choice.')];
  if (draft.references === '')
    yield ['references', sentence('Choose the kind of record to link to.')];
  if (draft.unique && draft.default !== undefined)
    yield [
      'unique',
      sentence(
        'A unique field cannot have a default, because records would share it.',
      ),
    ];
  if (draft.unique && draft.format === 'array')
    yield ['unique', sentence('A field with several values cannot be unique.')];
  const [earliest, latest] = ['Minimum', 'Maximum'].map((end) =>
    Date.parse(String(getSetting(draft, `rules.format${end}`))),
  );
  if (earliest > latest)
    yield ['earliest', sentence('The earliest date is after the latest one.')];
  for (const keywords of LIMIT_PAIRS) {
    const [least, most] = keywords.map((keyword) =>
      Number(getSetting(draft, `rules.${keyword}`)),
    );
    if (least > most)
      yield [keywords[0], sentence('The lower limit is above the upper one.')];
  }
}

export class DefinitionForm {
  readonly #inputs: Input[];
  /** What the inputs hold before anything is typed. */
  readonly initialTexts: InputTexts;

  private constructor(
    readonly edited: EditedField,
    private readonly sections: Sections,
    private readonly defaultInput: DefaultInput,
  ) {
    const { advanced, unseen, basics, settings } = sections;
    // The JSON is written first, so that an ordinary control wins where both were edited.
    this.#inputs = [...advanced, ...unseen, ...basics, ...settings];
    this.initialTexts = new Map(
      this.#inputs.map((input) => [
        input.key,
        toUnixLines(input.read(edited.base)),
      ]),
    );
  }

  static async create(edited: EditedField): Promise<DefinitionForm> {
    const input = buildDefaultInput(edited);
    return new DefinitionForm(
      edited,
      await buildSections(edited, input),
      input,
    );
  }

  #getMarker(key: string): string {
    return toDigest(this.initialTexts.get(key));
  }

  /**
   * Returns the texts of a post. An input that wasn't edited has its latest text, even if the page showed an older
   * one.
   */
  readTexts(body: FormBody): InputTexts {
    const texts = new Map(this.initialTexts);
    for (const { key, collect } of this.#inputs) {
      const marker = body.get(`was:${key}`);
      if (marker === undefined && !ALWAYS_SENT.has(key) && !body.has(key))
        continue;
      const text = collect?.(body) ?? body.get(key) ?? '';
      if (marker !== toDigest(text)) texts.set(key, text);
    }
    return texts;
  }

  /** Checks whether the field has changed since the page of this post was shown. */
  isStale(body: FormBody): boolean {
    return this.#inputs.some(({ key }) => {
      const marker = body.get(`was:${key}`);
      return marker === undefined
        ? ALWAYS_SENT.has(key)
        : marker !== this.#getMarker(key);
    });
  }

  /** Builds the definition from the inputs' texts. A setting that wasn't edited, or has no input, stays exactly as it is. */
  buildDefinition(texts: InputTexts): FieldDefinition {
    const t = getTranslator(this.edited.call);
    const { base, node } = this.edited;
    const draft = createDraft(base);
    const inputProblems = new Map<string, string>();
    for (const { key, label, write } of this.#inputs) {
      const text = texts.get(key) ?? '';
      try {
        if (text !== this.initialTexts.get(key)) write(draft, text);
      } catch (error) {
        if (!(error instanceof InvalidInputError)) throw error;
        inputProblems.set(
          key,
          t(error.message, { ...error.values, label: t(label) }),
        );
      }
    }
    if (draft.format !== 'array') delete draft.items;
    if (draft.format !== 'object') delete draft.values;
    this.defaultInput.adjust(draft, texts);
    // A conflict that the stored field has already is ignored. Otherwise none of its other settings could be saved.
    const known = new Map(node && findConflicts({ ...node.definition }));
    for (const [key, english] of findConflicts(draft))
      if (!inputProblems.has(key) && known.get(key) !== english)
        inputProblems.set(key, t(english));
    if (inputProblems.size > 0) throw new InvalidFormError(inputProblems);
    // The store checks the rest.
    return draft as unknown as FieldDefinition;
  }

  #buildControlView(input: Input, value: string, invalid: boolean): object {
    const { call } = this.edited;
    const t = getTranslator(call);
    const { key, label, options, placeholder } = input;
    const id = getInputId(key);
    const select = options && {
      kind: 'select' as const,
      choices: [...options.keys()],
      ui: {
        labels: Object.fromEntries(
          [...options].map(([text, english]) => [text, t(english)]),
        ),
      },
    };
    return buildControlView(
      {
        kind: 'text',
        choices: [],
        rules: {},
        ui: {},
        ...input.control,
        ...select,
      },
      {
        id,
        name: key,
        label: t(label),
        value,
        describedBy: `${id}:help ${id}:messages`,
        invalid,
        readOnly: false,
        optional: !options,
        placeholder: placeholder && t(placeholder),
      },
      call,
    );
  }

  async #buildRows(
    inputs: Input[],
    texts: InputTexts,
    inputProblems: InputProblems,
  ): Promise<object[]> {
    const t = getTranslator(this.edited.call);
    const rows = [];
    for (const input of inputs) {
      const { key, label, help } = input;
      const text = texts.get(key) ?? '';
      const parts = await input.buildView?.(text, texts);
      rows.push({
        id: getInputId(key),
        label: t(label),
        help: help && t(help),
        error: inputProblems.get(key),
        parts,
        control:
          !parts && this.#buildControlView(input, text, inputProblems.has(key)),
      });
    }
    return rows;
  }

  /** Builds what editor/templates/definition.hbs is given. */
  async buildView(
    texts = this.initialTexts,
    inputProblems: InputProblems = new Map(),
  ): Promise<object> {
    const { basics, settings, advanced, unseen } = this.sections;
    const isEdited = ({ key }: Input): boolean =>
      texts.get(key) !== this.initialTexts.get(key);
    return {
      basics: await this.#buildRows(basics, texts, inputProblems),
      settings: await this.#buildRows(settings, texts, inputProblems),
      advanced: await this.#buildRows(advanced, texts, inputProblems),
      opensAdvanced: this.edited.kind === 'custom' || advanced.some(isEdited),
      hidden: [
        ...unseen.map(({ key }) => ({ name: key, value: texts.get(key) })),
        ...this.#inputs.map(({ key }) => ({
          name: `was:${key}`,
          value: this.#getMarker(key),
        })),
      ],
    };
  }
}
