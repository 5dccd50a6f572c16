import { inspect, type InspectOptionsStylized } from 'node:util';
import { Model, type FindOptions, type ModelStatic } from 'sequelize';
import type {
  ContentInstance,
  ContentTypeInstance,
  TypeRow,
} from '../../../models/rows';
import { parseOptions } from '../../fields/tree';

/** Tells which types are hidden or encrypted, themselves or through a parent. */
export interface Secrecy {
  /** Gives `undefined` for a type that has not been loaded. */
  isSecret(typeId: number): boolean | undefined;
  /** Brings `isSecret` up to date for these types. */
  learn(typeIds: number[], options: FindOptions): Promise<void>;
}

type Plain = Record<string, unknown>;

/** Passes each instance's plain form through `redact`. That form is what JSON and `util.inspect` show. */
function redactPlainForm(
  model: ModelStatic<Model>,
  redact: (plain: Plain, instance: Model) => void,
): void {
  const { get } = Model.prototype as {
    get(key?: unknown, options?: unknown): unknown;
  };
  Object.assign(model.prototype, {
    // An owner's toJSON calls `get` on its rows, not their toJSON.
    get(
      this: Model,
      key?: string | { plain?: boolean },
      options?: unknown,
    ): unknown {
      const found = get.call(this, key, options);
      if (typeof key !== 'object' || !key.plain) return found;
      const plain = { ...(found as Plain) };
      redact(plain, this);
      return plain;
    },
    [inspect.custom](
      this: Model,
      depth: number | null,
      options: InspectOptionsStylized,
    ): string {
      if (depth !== null && depth < 0)
        return options.stylize(`[${model.name}]`, 'special');
      const plain: unknown = this.get({ plain: true });
      return `${model.name} ${inspect(plain, { ...options, depth })}`;
    },
  });
}

/** Whether a type has a default, and only its ancestors can tell whether that is secret. */
const dependsOnAncestors = ({ options, related_to }: TypeRow): boolean =>
  related_to !== null && parseOptions({ options })?.default !== undefined;

/** Keeps secret values and defaults out of the rows' JSON and out of `util.inspect`, however the rows were loaded. */
export function hideSecrets(
  ContentType: ModelStatic<ContentTypeInstance>,
  Content: ModelStatic<ContentInstance>,
  secrecy: Secrecy,
): void {
  redactPlainForm(Content, (plain, { dataValues, isNewRecord }) => {
    if (secrecy.isSecret(dataValues.content_type_id) ?? !isNewRecord)
      delete plain.value;
    if (plain.type instanceof Model)
      plain.type = plain.type.get({ plain: true });
  });
  redactPlainForm(ContentType, (plain, { dataValues }) => {
    const { default: value, ...options } = parseOptions(dataValues) ?? {};
    const isSecret =
      options.hidden ||
      options.encrypted ||
      (dependsOnAncestors(dataValues) &&
        (secrecy.isSecret(dataValues.id) ?? true));
    if (isSecret && value !== undefined)
      plain.options = JSON.stringify(options);
  });

  /** Lists the types whose secrecy decides what these rows show. */
  const listTypeIds = (found: unknown): number[] => {
    if (Array.isArray(found)) return found.flatMap(listTypeIds);
    if (!(found instanceof Model)) return [];
    const { id, content_type_id, contents, children, parent, type } =
      found.dataValues;
    const own = dependsOnAncestors(found.dataValues) ? id : content_type_id;
    return [
      ...(own === undefined ? [] : [own]),
      ...listTypeIds([contents, children, parent, type]),
    ];
  };
  for (const model of [ContentType, Content] as ModelStatic<Model>[]) {
    const { findAll } = model;
    Object.assign(model, {
      async findAll(
        this: ModelStatic<Model>,
        options: FindOptions = {},
      ): Promise<unknown> {
        const found = await findAll.call(this, options);
        const typeIds = [...new Set(listTypeIds(found))];
        if (typeIds.length > 0) await secrecy.learn(typeIds, options);
        return found;
      },
    });
  }
}
