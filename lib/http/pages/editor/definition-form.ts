// The form of one field. It shows a definition as one text for each input, and turns posted texts back into a
// definition. Beside each input goes a marker, which is a digest of the text that it was shown with. The markers tell
// the administrator's edits from what someone else has changed meanwhile.
import type { FieldDefinition } from '../../../fields/definition';
import { LIMIT_PAIRS } from '../../services/unusable-fields';
import { toUnixLines, type FormBody } from '../../request/body';
import { controlView } from '../form/control-view';
import { digestOf } from '../wording';
import { sentence, translator } from '../words';
import { defaultInput, type DefaultInput } from './default-input';
import { choicesKey, draftOf, valueAt, type Draft } from './draft';
import { Mistake, type Input, type Texts } from './input';
import { ALWAYS_SENT, sectionsOf, type Sections } from './sections';
import type { Edited } from './subject';

/** Sentences about what was typed, by the key of the input that each belongs beside. */
export type Mistakes = ReadonlyMap<string, string>;

export class FormMistakes extends Error {
  constructor(readonly mistakes: Mistakes) {
    super('The form has mistakes.');
  }
}

export const inputId = (key: string): string => `definition:${key}`;

/** Settings that can't go together, which the store would refuse in a programmer's words. */
function* clashesOf(draft: Draft): Generator<[key: string, english: string]> {
  const choices = valueAt(draft, choicesKey(draft));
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
    Date.parse(String(valueAt(draft, `rules.format${end}`))),
  );
  if (earliest > latest)
    yield ['earliest', sentence('The earliest date is after the latest one.')];
  for (const keywords of LIMIT_PAIRS) {
    const [least, most] = keywords.map((keyword) =>
      Number(valueAt(draft, `rules.${keyword}`)),
    );
    if (least > most)
      yield [keywords[0], sentence('The lower limit is above the upper one.')];
  }
}

export class DefinitionForm {
  readonly #inputs: Input[];
  /** What the inputs hold before anything is typed. */
  readonly shown: Texts;

  private constructor(
    readonly edited: Edited,
    private readonly sections: Sections,
    private readonly defaultInput: DefaultInput,
  ) {
    const { advanced, unseen, basics, settings } = sections;
    // The JSON is written first, so that an ordinary control wins where both were edited.
    this.#inputs = [...advanced, ...unseen, ...basics, ...settings];
    this.shown = new Map(
      this.#inputs.map((input) => [
        input.key,
        toUnixLines(input.read(edited.base)),
      ]),
    );
  }

  static async of(edited: Edited): Promise<DefinitionForm> {
    const input = defaultInput(edited);
    return new DefinitionForm(edited, await sectionsOf(edited, input), input);
  }

  #marker(key: string): string {
    return digestOf(this.shown.get(key));
  }

  /** The texts of a post. An input that wasn't edited has its latest text, even if the page showed an older one. */
  typed(body: FormBody): Texts {
    const texts = new Map(this.shown);
    for (const { key, collect } of this.#inputs) {
      const marker = body.get(`was:${key}`);
      if (marker === undefined && !ALWAYS_SENT.has(key) && !body.has(key))
        continue;
      const text = collect?.(body) ?? body.get(key) ?? '';
      if (marker !== digestOf(text)) texts.set(key, text);
    }
    return texts;
  }

  /** Whether the field has changed since the page of this post was shown. */
  isStale(body: FormBody): boolean {
    return this.#inputs.some(({ key }) => {
      const marker = body.get(`was:${key}`);
      return marker === undefined
        ? ALWAYS_SENT.has(key)
        : marker !== this.#marker(key);
    });
  }

  /** Builds the definition from the inputs' texts. A setting that wasn't edited, or has no input, stays exactly as it is. */
  definition(texts: Texts): FieldDefinition {
    const t = translator(this.edited.call);
    const { base, node } = this.edited;
    const draft = draftOf(base);
    const mistakes = new Map<string, string>();
    for (const { key, label, write } of this.#inputs) {
      const text = texts.get(key) ?? '';
      try {
        if (text !== this.shown.get(key)) write(draft, text);
      } catch (error) {
        if (!(error instanceof Mistake)) throw error;
        mistakes.set(
          key,
          t(error.message, { ...error.values, label: t(label) }),
        );
      }
    }
    if (draft.format !== 'array') delete draft.items;
    if (draft.format !== 'object') delete draft.values;
    this.defaultInput.settle(draft, texts);
    // A clash that the stored field has already is ignored. Otherwise none of its other settings could be saved.
    const known = new Map(node && clashesOf({ ...node.definition }));
    for (const [key, english] of clashesOf(draft))
      if (!mistakes.has(key) && known.get(key) !== english)
        mistakes.set(key, t(english));
    if (mistakes.size > 0) throw new FormMistakes(mistakes);
    // The store checks the rest.
    return draft as unknown as FieldDefinition;
  }

  #controlView(input: Input, value: string, invalid: boolean): object {
    const { call } = this.edited;
    const t = translator(call);
    const { key, label, options, placeholder } = input;
    const id = inputId(key);
    const select = options && {
      kind: 'select' as const,
      choices: [...options.keys()],
      ui: {
        labels: Object.fromEntries(
          [...options].map(([text, english]) => [text, t(english)]),
        ),
      },
    };
    return controlView(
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

  async #rows(
    inputs: Input[],
    texts: Texts,
    mistakes: Mistakes,
  ): Promise<object[]> {
    const t = translator(this.edited.call);
    const rows = [];
    for (const input of inputs) {
      const { key, label, help } = input;
      const text = texts.get(key) ?? '';
      const parts = await input.view?.(text, texts);
      rows.push({
        id: inputId(key),
        label: t(label),
        help: help && t(help),
        error: mistakes.get(key),
        parts,
        control: !parts && this.#controlView(input, text, mistakes.has(key)),
      });
    }
    return rows;
  }

  /** What editor/definition.hbs is given. */
  async view(
    texts = this.shown,
    mistakes: Mistakes = new Map(),
  ): Promise<object> {
    const { basics, settings, advanced, unseen } = this.sections;
    const isEdited = ({ key }: Input): boolean =>
      texts.get(key) !== this.shown.get(key);
    return {
      basics: await this.#rows(basics, texts, mistakes),
      settings: await this.#rows(settings, texts, mistakes),
      advanced: await this.#rows(advanced, texts, mistakes),
      opensAdvanced: this.edited.kind === 'custom' || advanced.some(isEdited),
      hidden: [
        ...unseen.map(({ key }) => ({ name: key, value: texts.get(key) })),
        ...this.#inputs.map(({ key }) => ({
          name: `was:${key}`,
          value: this.#marker(key),
        })),
      ],
    };
  }
}
