// The input "Only when" edits a field's `when`. It has one set of checkboxes for each controlling field.
import { isEqual, sortBy, uniq } from 'lodash';
import { isPlainObject } from '../../../../fields/json';
import type { FormBody } from '../../../request/body';
import { sentence, type Translate } from '../../text/translate';
import type { ControllingField } from './controlling-fields';
import { setSetting, getSetting } from '../draft';
import {
  InvalidInputError,
  readRowNumbers,
  readTickedValues,
  type Input,
} from './input';

/** A name, and the texts of the values that satisfy it. Null stands for unset. */
type Condition = [name: string, texts: (string | null)[]];

const sortTexts = (texts: (string | null)[]): (string | null)[] =>
  sortBy(uniq(texts), (text) => JSON.stringify(text));

const toTexts = (given: unknown): (string | null)[] =>
  sortTexts(
    [given].flat().map((value) => (value === null ? null : String(value))),
  );

function getWhen(definition: object): Record<string, unknown> {
  const when = getSetting(definition, 'when');
  return isPlainObject(when) ? when : {};
}

// A checkbox carries its text percent-encoded, because a browser would alter a line end in it.
const encodeBoxValue = (text: string | null): string =>
  text === null ? 'unset' : String(new URLSearchParams({ is: text }));

/** Returns the conditions that a form has sent, but for the row `without`. A newly picked name has no values yet. */
function readConditions(body: FormBody, without?: string): Condition[] {
  const conditions = readRowNumbers(body, 'when', 'name')
    .filter((row) => row !== without)
    .map((row): Condition => {
      const other = body.get(`when:${row}:other`)?.trim();
      const texts = readTickedValues(body, `when:${row}:is`).map((value) =>
        new URLSearchParams(value).get('is'),
      );
      return [
        body.get(`when:${row}:name`) ?? '',
        sortTexts(other ? [...texts, other] : texts),
      ];
    });
  const picked = body.get('when:new');
  const isNew = picked && !conditions.some(([name]) => name === picked);
  return isNew ? [...conditions, [picked, []]] : conditions;
}

/** Returns the text of the conditions after a press of `when:add` or `when:1:remove`. */
export const pressConditionButton = (body: FormBody, action: string): string =>
  JSON.stringify(readConditions(body, action.split(':')[1]));

export function buildConditionsInput(
  t: Translate,
  candidates: ControllingField[],
): Input {
  const findControlling = (name: string): ControllingField | undefined =>
    candidates.find((each) => each.name === name);

  function parseValues([name, texts]: Condition): unknown {
    const controlling = findControlling(name);
    const field = controlling?.label ?? name;
    if (!controlling)
      throw new InvalidInputError(
        sentence('This field cannot depend on {field}.'),
        {
          field,
        },
      );
    if (texts.length === 0)
      throw new InvalidInputError(
        sentence('Choose the values of {field} for which this field applies.'),
        { field },
      );
    const values = texts.map((text) => {
      const value = text === null ? null : controlling.parseValue(text);
      if (value !== undefined) return value;
      throw new InvalidInputError(
        sentence('“{value}” is not a value that {field} can have.'),
        { field, value: text },
      );
    });
    return values.length === 1 ? values[0] : values;
  }

  async function buildRow(
    [name, texts]: Condition,
    index: number,
  ): Promise<object> {
    const controlling = findControlling(name);
    const { options = [], isOpen = false } =
      (await controlling?.loadOptions()) ?? {};
    const labels = new Map<string | null, string>(
      options.map(({ text, label }) => [text, label]),
    );
    const offered = uniq([
      ...labels.keys(),
      ...texts.filter((text) => text !== null),
      null,
    ]);
    return {
      row: `when:${index}`,
      name,
      label: controlling?.label ?? name,
      isOpen,
      boxes: offered.map((text, box) => ({
        name: `when:${index}:is:${box}`,
        value: encodeBoxValue(text),
        label:
          labels.get(text) ??
          (text === null ? t('Not set') : text || t('Empty')),
        checked: texts.includes(text),
        focus: texts.length === 0 && box === 0,
      })),
    };
  }

  return {
    key: 'when',
    label: sentence('Only when'),
    help: sentence(
      'The field appears only while every condition is met. With none, it always does.',
    ),
    read: (definition) =>
      JSON.stringify(
        Object.entries(getWhen(definition)).map(([name, given]) => [
          name,
          toTexts(given),
        ]),
      ),
    collect: (body) => JSON.stringify(readConditions(body)),
    write(draft, text) {
      const old = getWhen(draft);
      const entries = (JSON.parse(text) as Condition[]).map(([name, texts]) => {
        const isKept =
          Object.hasOwn(old, name) && isEqual(toTexts(old[name]), texts);
        return [name, isKept ? old[name] : parseValues([name, texts])];
      });
      setSetting(
        draft,
        'when',
        entries.length > 0 ? Object.fromEntries(entries) : undefined,
      );
    },
    async buildView(text) {
      const conditions = JSON.parse(text) as Condition[];
      const rows = [];
      for (const [index, condition] of conditions.entries())
        rows.push(await buildRow(condition, index));
      const others = candidates.filter(
        (each) => !conditions.some(([name]) => name === each.name),
      );
      return { template: 'editor/conditions', rows, others };
    },
  };
}
