// Tells the field editor where each field comes from: the code, an administrator or a tenant.
import { getItemDefinition, listSubfields, isItem } from '../fields/tree';
import type { Field, Fields } from '../fields/definition';
import { buildPartialTrees } from './partial-trees';
import { createExecutor } from '../sql/transactions/transact';
import { loadDeclared } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import type { FieldOrigin } from '../types/field-origin';
import type { StoreContext } from '../values/context/store-context';
import { loadTypesForEdit } from './apply-edit';

/** Gives the fields directly inside a field. For a list or a map, those are the fields of its items. */
function getNestedFields(field: Field | undefined): Fields {
  if (typeof field !== 'object') return {};
  const item = getItemDefinition(field.format, field) as Field | undefined;
  return field.children ?? getNestedFields(item);
}

const listDeclaredPaths = (fields: Fields, prefix = ''): string[] =>
  Object.entries(fields).flatMap(([name, field]) => [
    prefix + name,
    ...listDeclaredPaths(getNestedFields(field), `${prefix}${name}.`),
  ]);

/**
 * Loads the origin of each field that an edit through this store can affect. With no tenant, that includes every
 * tenant's fields.
 */
export async function loadOrigins(
  store: StoreContext,
  options: CallOptions = {},
): Promise<FieldOrigin[]> {
  const { db, registry } = store.engine;
  const executor = createExecutor(db, options).primary();
  const rows = await loadTypesForEdit(store, executor);
  const remembered = await loadDeclared(executor, store.name);
  const inCode = new Set(
    store.declared.flatMap((each) => listDeclaredPaths(each)),
  );
  const getTree = buildPartialTrees(store.name, rows, registry);
  return rows.flatMap(({ id, tenant }) => {
    const node = getTree(tenant).byId.get(id);
    if (!node) return [];
    const named = listSubfields(node).filter((each) => !isItem(each));
    return [node, ...named].map(({ path, options: { when = {} } }) => {
      // A tool that attaches the store with no fields, as the command line does, goes by what the tables remember.
      const declared =
        inCode.size > 0
          ? tenant === '' && inCode.has(path)
          : remembered.has(id);
      const overwritten = declared && !remembered.has(id);
      const dependsOn = Object.keys(when ?? {});
      const editable = tenant === (store.tenant ?? '');
      return { path, tenant, editable, declared, overwritten, dependsOn };
    });
  });
}
