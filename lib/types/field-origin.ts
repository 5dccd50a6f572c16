/** Where one field comes from. */
export interface FieldOrigin {
  /** The path of its definition, which has no index or key. */
  path: string;
  /** The tenant that added it, or `''` for a shared field. */
  tenant: string;
  /** Whether this store can edit it. A tenant's store can't edit a shared field, nor the plain store a tenant's. */
  editable: boolean;
  /** Whether the code declares it. `migrate()` then restores its name and its format. */
  declared: boolean;
  /** Whether `migrate()` would undo every other edit of its definition too, as it does in tables of format 1. */
  overwritten: boolean;
  /** The paths and attributes that its `when` names. */
  dependsOn: string[];
}
