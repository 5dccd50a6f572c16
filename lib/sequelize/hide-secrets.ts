import { Model, type FindOptions, type ModelStatic } from 'sequelize';
import type { ContentInstance, ContentTypeInstance } from '../../models/rows';

/** Which types are hidden or encrypted, themselves or through a parent. */
export interface Secrecy {
  /** `undefined` for a type that has not been seen. */
  isSecret(typeId: number): boolean | undefined;
  /** Brings `isSecret` up to date for these types. */
  learn(typeIds: number[], options: FindOptions): Promise<void>;
}

/** Keeps secrets out of the rows' JSON, however the rows were loaded. */
export function hideSecrets(
  ContentType: ModelStatic<ContentTypeInstance>,
  Content: ModelStatic<ContentInstance>,
  secrecy: Secrecy,
): void {
  const { get } = Model.prototype as {
    get(key?: unknown, options?: unknown): unknown;
  };
  // An owner's toJSON calls `get` on its rows, not their toJSON.
  Object.assign(Content.prototype, {
    get(
      this: ContentInstance,
      key?: string | { plain?: boolean },
      options?: unknown,
    ): unknown {
      const found = get.call(this, key, options);
      if (typeof key !== 'object' || !key.plain) return found;
      const { type, ...plain } = found as Record<string, unknown>;
      if (
        secrecy.isSecret(this.dataValues.content_type_id) ??
        !this.isNewRecord
      )
        delete plain.value;
      if (type !== undefined)
        plain.type = type instanceof Model ? type.get(key) : type;
      return plain;
    },
  });

  const typeIdsIn = (found: unknown): number[] => {
    if (Array.isArray(found)) return found.flatMap(typeIdsIn);
    if (!(found instanceof Model)) return [];
    const {
      content_type_id: id,
      contents,
      children,
      parent,
      type,
    } = found.dataValues;
    return [
      ...(id === undefined ? [] : [id]),
      ...typeIdsIn([contents, children, parent, type]),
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
        const typeIds = [...new Set(typeIdsIn(found))];
        if (typeIds.length > 0) await secrecy.learn(typeIds, options);
        return found;
      },
    });
  }
}
