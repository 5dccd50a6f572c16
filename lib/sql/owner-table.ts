import type { Model, ModelStatic } from 'sequelize';
import { ContentError } from '../../models/errors';
import { quotedTable } from '../sequelize/internals';
import type { Access, Database } from './database';
import type { KeyKind } from './dialects/dialect';

const INTEGER = /^(0|-?[1-9]\d{0,19})$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Such as `STRING`, `UUID` or `VIRTUAL`. */
export function typeNameOf(
  model: ModelStatic<Model>,
  attribute: string,
): string {
  const { type } = model.getAttributes()[attribute];
  return typeof type === 'string' ? type.toUpperCase() : type.key;
}

/** An attribute's column, and how it is typed; `undefined` for a type that can't be a key. */
export function columnOf(
  model: ModelStatic<Model>,
  attribute: string,
): { field: string; kind: KeyKind | undefined } {
  const { field = attribute } = model.getAttributes()[attribute];
  const name = typeNameOf(model, attribute);
  if (name === 'UUID') return { field, kind: 'uuid' };
  if (/^(TINY|SMALL|MEDIUM|BIG)?(INT(EGER)?|SERIAL)\b/.test(name))
    return { field, kind: 'integer' };
  return {
    field,
    kind: /^(STRING|CHAR|VARCHAR|TEXT|CITEXT)/.test(name)
      ? 'string'
      : undefined,
  };
}

/** Spelt plainly, the second test would make PostgreSQL expect 200 times too few rows, and choose a quadratic join. */
const rechecked = (indexed: string, exact: string): string =>
  `${indexed} AND CASE WHEN ${exact} THEN 1 ELSE 0 END <> 0`;

/** An attached model's table, as our statements see it. */
export class OwnerTable {
  /** The attribute that is the primary key. */
  readonly key: string;
  readonly kind: KeyKind;

  constructor(
    private readonly db: Database,
    readonly model: ModelStatic<Model>,
    readonly tenantKey: string | undefined,
  ) {
    const invalid = (message: string): ContentError =>
      new ContentError('INVALID_OPTION', message, { model: model.name });
    if (model.sequelize !== db.sequelize)
      throw invalid(
        'belongs to another Sequelize instance, or to none yet: use one engine for each',
      );
    const [key, ...others] = model.primaryKeyAttributes;
    const kind = key && others.length === 0 ? this.#kindOf(key) : undefined;
    if (!kind)
      throw invalid(
        'needs one primary key that is an integer, a UUID or a string',
      );
    if (
      tenantKey !== undefined &&
      !Object.hasOwn(model.getAttributes(), tenantKey)
    ) {
      throw invalid(`has no attribute "${tenantKey}" to be its tenantKey`);
    }
    this.key = key;
    this.kind = kind;
  }

  /** Whether a record is a row of this table. A scope or a schema makes a subclass, which shares the options. */
  holds(record: Model): boolean {
    const model = record.constructor as ModelStatic<Model>;
    return (
      model === this.model ||
      (model.options === this.model.options &&
        String(model.getTableName()) === String(this.model.getTableName()))
    );
  }

  /** An attribute's value as the database spells it in text. */
  asStored(attribute: string, text: string): string {
    const type = typeNameOf(this.model, attribute);
    if (type === 'UUID' && this.db.dialect.hasUuidType)
      return text.toLowerCase();
    return type === 'CHAR' && this.db.dialect.padsChar
      ? text.replace(/ +$/, '')
      : text;
  }

  get table(): string {
    return quotedTable(this.model);
  }

  column(alias: string, attribute = this.key): string {
    return `${alias}.${this.db.dialect.quote(columnOf(this.model, attribute).field)}`;
  }

  /** The key as `model_id` holds it. */
  idSql(alias: string): string {
    return this.db.dialect.asText(this.column(alias));
  }

  /** A bigint key as it must be selected, where the driver would round it. */
  exactKeySql(alias: string): string | undefined {
    const isBig = typeNameOf(this.model, this.key).startsWith('BIGINT');
    return isBig
      ? this.db.dialect.exactInteger?.(this.column(alias))
      : undefined;
  }

  tenantSql(alias: string): string {
    return this.db.dialect.asText(
      this.tenantKey ? this.column(alias, this.tenantKey) : `''`,
    );
  }

  /** The condition that a row has one of these ids. An id that can't be a key matches nothing. */
  hasId(alias: string, ids: readonly string[]): string {
    const indexed = this.#isOneOf(this.column(alias), this.kind, ids);
    // The column's collation may ignore case.
    return this.kind === 'string'
      ? rechecked(indexed, `${this.idSql(alias)} IN ${this.db.list(ids)}`)
      : indexed;
  }

  /** `hasId`, for a read that may feed a write. A deleted owner leaves no revision row to conflict with. */
  isLive(alias: string, ids: readonly string[], access: Access): string {
    const same = `SELECT 1 FROM ${this.table} _l WHERE ${this.column('_l')} = ${this.column(alias)}`;
    const guard = access.current && this.db.dialect.stillExists?.(same);
    return this.hasId(alias, ids) + (guard ? ` AND ${guard}` : '');
  }

  /** Exact, whatever the column's collation; and able to use an index on it. */
  inTenant(alias: string, tenant: string): string {
    const exact = `${this.tenantSql(alias)} = ${this.db.dialect.text(tenant)}`;
    const kind = this.#kindOf(this.tenantKey as string);
    return kind
      ? rechecked(
          this.#isOneOf(this.column(alias, this.tenantKey), kind, [tenant]),
          exact,
        )
      : exact;
  }

  /** A tenant as its attribute holds it. */
  tenantValue(tenant: string): string | number {
    const isNumber =
      this.#kindOf(this.tenantKey as string) === 'integer' &&
      String(Number(tenant)) === tenant &&
      Number.isSafeInteger(Number(tenant));
    return isNumber ? Number(tenant) : tenant;
  }

  /** A key as a literal. */
  literal(id: string): string {
    return this.kind === 'integer'
      ? String(BigInt(id))
      : this.db.dialect.text(id);
  }

  #kindOf(attribute: string): KeyKind | undefined {
    const { kind } = columnOf(this.model, attribute);
    return kind === 'uuid' && !this.db.dialect.hasUuidType ? 'string' : kind;
  }

  #isOneOf(column: string, kind: KeyKind, texts: readonly string[]): string {
    const pattern = { integer: INTEGER, uuid: UUID, string: undefined }[kind];
    const possible = pattern
      ? texts.filter((text) => pattern.test(text))
      : texts;
    if (possible.length === 0) return '1 = 0';
    return `${column} IN ${kind === 'integer' ? `(${possible.join(', ')})` : this.db.list(possible)}`;
  }

  /** The tenants of the owners that exist. */
  async tenantsOf(
    ids: readonly string[],
    access: Access,
  ): Promise<Map<string, string>> {
    const sql = `SELECT ${this.idSql('o')} AS id, ${this.tenantSql('o')} AS tenant FROM ${this.table} o WHERE ${this.hasId('o', ids)}`;
    const rows = await this.db.select<{ id: string; tenant: string | null }>(
      this.db.current(sql, access),
      access,
    );
    return new Map(rows.map(({ id, tenant }) => [id, tenant ?? '']));
  }
}
