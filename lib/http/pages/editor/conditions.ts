// "Only when": a field's `when` as one set of checkboxes for each field or attribute that it names.
import { isEqual, sortBy, uniq } from 'lodash';
import { isRecord } from '../../../fields/json';
import type { FormBody } from '../../request/body';
import { sentence, type Translate } from '../words';
import type { Decider } from './deciders';
import { put, valueAt } from './draft';
import { Mistake, rowsSent, ticked, type Input } from './input';

/** A name, and the texts of the values that satisfy it. Null stands for unset. */
type Condition = [name: string, texts: (string | null)[]];

const inOrder = (texts: (string | null)[]): (string | null)[] =>
  sortBy(uniq(texts), (text) => JSON.stringify(text));

const textsOf = (given: unknown): (string | null)[] =>
  inOrder(
    [given].flat().map((value) => (value === null ? null : String(value))),
  );

function whenOf(definition: object): Record<string, unknown> {
  const when = valueAt(definition, 'when');
  return isRecord(when) ? when : {};
}

// A checkbox carries its text percent-encoded, because a browser would alter a line end in it.
const boxValue = (text: string | null): string =>
  text === null ? 'unset' : String(new URLSearchParams({ is: text }));

/** The conditions that a form has sent, but for the row `without`. A newly picked name has no values yet. */
function conditionsSent(body: FormBody, without?: string): Condition[] {
  const conditions = rowsSent(body, 'when', 'name')
    .filter((row) => row !== without)
    .map((row): Condition => {
      const other = body.get(`when:${row}:other`)?.trim();
      const texts = ticked(body, `when:${row}:is`).map((value) =>
        new URLSearchParams(value).get('is'),
      );
      return [
        body.get(`when:${row}:name`) ?? '',
        inOrder(other ? [...texts, other] : texts),
      ];
    });
  const picked = body.get('when:new');
  const isNew = picked && !conditions.some(([name]) => name === picked);
  return isNew ? [...conditions, [picked, []]] : conditions;
}

/** The text of the conditions after a press of `when:add` or `when:1:remove`. */
export const pressConditionButton = (body: FormBody, action: string): string =>
  JSON.stringify(conditionsSent(body, action.split(':')[1]));

export function conditionsInput(t: Translate, deciders: Decider[]): Input {
  const deciderAt = (name: string): Decider | undefined =>
    deciders.find((each) => each.name === name);

  function valuesOf([name, texts]: Condition): unknown {
    const decider = deciderAt(name);
    const field = decider?.label ?? name;
    if (!decider)
      throw new Mistake(sentence('This field cannot depend on {field}.'), {
        field,
      });
    if (texts.length === 0)
      throw new Mistake(
        sentence('Choose the values of {field} for which this field applies.'),
        { field },
      );
    const values = texts.map((text) => {
      const value = text === null ? null : decider.valueOf(text);
      if (value !== undefined) return value;
      throw new Mistake(
        sentence('“{value}” is not a value that {field} can have.'),
        { field, value: text },
      );
    });
    return values.length === 1 ? values[0] : values;
  }

  async function rowOf(
    [name, texts]: Condition,
    index: number,
  ): Promise<object> {
    const decider = deciderAt(name);
    const { options = [], isOpen = false } = (await decider?.offer()) ?? {};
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
      label: decider?.label ?? name,
      isOpen,
      boxes: offered.map((text, box) => ({
        name: `when:${index}:is:${box}`,
        value: boxValue(text),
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
        Object.entries(whenOf(definition)).map(([name, given]) => [
          name,
          textsOf(given),
        ]),
      ),
    collect: (body) => JSON.stringify(conditionsSent(body)),
    write(draft, text) {
      const old = whenOf(draft);
      const entries = (JSON.parse(text) as Condition[]).map(([name, texts]) => {
        const isKept =
          Object.hasOwn(old, name) && isEqual(textsOf(old[name]), texts);
        return [name, isKept ? old[name] : valuesOf([name, texts])];
      });
      put(
        draft,
        'when',
        entries.length > 0 ? Object.fromEntries(entries) : undefined,
      );
    },
    async view(text) {
      const conditions = JSON.parse(text) as Condition[];
      const rows = [];
      for (const [index, condition] of conditions.entries())
        rows.push(await rowOf(condition, index));
      const others = deciders.filter(
        (each) => !conditions.some(([name]) => name === each.name),
      );
      return { template: 'editor/conditions', rows, others };
    },
  };
}
