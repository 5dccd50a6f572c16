import chunk from 'lodash/chunk';
import groupBy from 'lodash/groupBy';
import type { TypeRow } from '../../models/rows';
import { indexRows, pathOfRow, typeProblems } from '../../models/type-rules';
import type { CheckReport, Finding, ScanOptions } from '../types/contents';
import { subtree, treesOf, type Tree } from '../fields/tree';
import { RowChanges, type StoredRow } from '../content/slots';
import { stateOf } from '../content/state';
import type { Access } from '../sql/database';
import { scanRows, type RowsByOwner } from '../sql/scan';
import { accessFor, transact } from '../sql/transactions';
import { checkTables } from '../sql/tables';
import { findTypes } from '../sql/type-rows';
import { OWNERS_PER_STATEMENT, saveRows } from '../sql/value-rows';
import { removeOrphans } from '../sequelize/owner-hooks';
import type { Engine, StoreContext } from '../values/store-context';
import { lockAndRead } from '../values/write';
import { definitionFault } from '../evolve/definition-check';
import { examine } from './examine';

const MAX_FINDINGS = 1000;

/** A batch of rows by model, then by owner. */
export function byModel(
  batch: RowsByOwner,
  types: Map<number, TypeRow>,
): Map<string, RowsByOwner> {
  const models = new Map<string, RowsByOwner>();
  for (const [id, rows] of batch) {
    for (const ofModel of Object.values(
      groupBy(rows, (row) => `.${types.get(row.content_type_id)?.model}`),
    )) {
      const model = types.get(ofModel[0].content_type_id)?.model ?? '';
      models.set(model, (models.get(model) ?? new Map()).set(id, ofModel));
    }
  }
  return models;
}

/** Repairs owners under their locks, from their rows as they are by then. */
async function repair(
  store: StoreContext,
  ids: string[],
  { transaction }: Access,
): Promise<void> {
  const { engine, name } = store;
  for (const some of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
    await transact(engine.db, { transaction }, async (session) => {
      const changes = new RowChanges();
      for (const state of await lockAndRead(store, some, session)) {
        for (const { node, slot } of examine(state).flatMap(
          (fault) => fault.repair ?? [],
        )) {
          changes.add(
            state.id as string,
            state.rows,
            [node],
            new Map(slot === undefined ? [] : [[node.id, slot]]),
          );
        }
      }
      await saveRows(engine.db, changes, session);
      await engine.clearAfter(session, name, some);
    });
  }
}

class Checker {
  readonly report: CheckReport = {
    ok: true,
    rows: 0,
    found: 0,
    fixed: 0,
    findings: [],
  };
  readonly #trees = new Map<string, (tenant: string) => Tree>();
  /** Types whose definitions are broken, so that their values can't be judged. */
  readonly #broken = new Set<number>();

  constructor(
    private readonly engine: Engine,
    private readonly types: Map<number, TypeRow>,
    private readonly access: Access,
    private readonly fix: boolean,
  ) {}

  #add(finding: Finding): void {
    const { report } = this;
    if (report.found++ < MAX_FINDINGS) report.findings.push(finding);
    if (finding.fixed) report.fixed++;
    else report.ok = false;
  }

  checkTypes(): void {
    const { registry } = this.engine;
    for (const rows of Object.values(
      groupBy([...this.types.values()], ({ model }) => `.${model}`),
    )) {
      const { model } = rows[0];
      const treeOf = treesOf(model, rows, registry);
      this.#trees.set(model, treeOf);
      for (const { path, message } of typeProblems(rows, registry.limits))
        this.#add({ kind: 'type', model, path, message, fixed: false });
      for (const { id, tenant } of rows) {
        const node = treeOf(tenant).byId.get(id);
        const message = node && definitionFault(treeOf(tenant), node);
        if (!message) continue;
        this.#add({
          kind: 'type',
          model,
          path: node.path,
          message,
          fixed: false,
        });
        for (const each of subtree(node)) this.#broken.add(each.id);
      }
    }
  }

  async checkOwners(model: string, batch: RowsByOwner): Promise<void> {
    const { engine, access, fix } = this;
    const store = engine.store(model);
    const tenants = await store.owners?.tenantsOf([...batch.keys()], access);
    const orphans: string[] = [];
    const repairable: { id: string; tenant: string }[] = [];
    for (const [id, rows] of batch) {
      this.report.rows += rows.length;
      if (!this.#trees.has(model)) {
        this.#add({
          kind: 'type',
          model,
          path: '',
          id,
          message: `has ${rows.length} rows whose type is gone`,
          fixed: false,
        });
      } else if (tenants && !tenants.has(id)) {
        orphans.push(id);
        this.#add({
          kind: 'orphan',
          model,
          path: '',
          id,
          message: `has ${rows.length} rows, but no record`,
          fixed: fix,
        });
      } else {
        const tenant =
          tenants?.get(id) ??
          rows
            .map((row) => this.types.get(row.content_type_id)!.tenant)
            .find(Boolean) ??
          '';
        if (this.#checkOwner(model, id, tenant, rows))
          repairable.push({ id, tenant });
      }
    }
    if (!fix) return;
    if (store.owners) await removeOrphans(store, store.owners, orphans, access);
    for (const some of Object.values(
      groupBy(repairable, ({ tenant }) => `.${tenant}`),
    )) {
      await repair(
        engine.store(model, some[0].tenant),
        some.map(({ id }) => id),
        access,
      );
    }
  }

  /** Tells whether something can be repaired. */
  #checkOwner(
    model: string,
    id: string,
    tenant: string,
    rows: StoredRow[],
  ): boolean {
    const tree = this.#trees.get(model)!(tenant);
    const strays = new Set(
      rows
        .map((row) => this.types.get(row.content_type_id)!)
        .filter((type) => type.tenant !== '' && type.tenant !== tenant),
    );
    for (const type of strays) {
      this.#add({
        kind: 'orphan',
        model,
        path: pathOfRow(type, this.types),
        id,
        message: `is a field of another tenant than the owner's`,
        fixed: false,
      });
    }
    const faults = examine(
      stateOf(
        tree,
        rows.filter((row) => !this.#broken.has(row.content_type_id)),
        id,
        tenant,
      ),
    );
    for (const { repair, ...fault } of faults)
      this.#add({
        ...fault,
        model,
        id,
        fixed: this.fix && repair !== undefined,
      });
    return faults.some((fault) => fault.repair);
  }
}

export async function check(
  engine: Engine,
  options: ScanOptions & { fix?: boolean } = {},
): Promise<CheckReport> {
  const { db } = engine;
  const access = { ...accessFor(db, options), primary: true };
  await checkTables(db, access);
  const types = indexRows(await findTypes(db, 'all', access));
  const checker = new Checker(engine, types, access, options.fix === true);
  checker.checkTypes();
  for await (const batch of scanRows(db, 'all', access, options.onProgress)) {
    for (const [model, owners] of byModel(batch, types))
      await checker.checkOwners(model, owners);
  }
  return checker.report;
}
