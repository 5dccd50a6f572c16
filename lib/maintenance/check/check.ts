// check() goes through every row without locks, and finds each owner's problems with row-problems.ts. With `fix`,
// repair.ts then mends those that have only one possible repair.
import { groupBy, uniqBy } from 'lodash';
import { ContentError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import {
  indexRows,
  getRowPath,
  findTypeProblems,
} from '../../../models/type-rules';
import { checkCall } from '../../options/calls';
import type { CheckOptions, CheckReport, Finding } from '../../types/contents';
import { listSubtree, buildTenantTrees, type Tree } from '../../fields/tree';
import type { StoredRow } from '../../content/stored-values';
import { createState, type OwnerState } from '../../content/owner-state';
import type { Executor } from '../../sql/executor';
import {
  scanRows,
  type RowsByOwner,
  groupByModel,
  filterOwnersWithRows,
} from '../../sql/tables/scan-values';
import { createExecutor } from '../../sql/transactions/transact';
import { findTypes } from '../../sql/tables/read-types';
import { StoredConstraintCheck } from '../../values/write/constraints';
import { knowsReferencedModel } from '../../values/write/references';
import { removeOrphans } from '../../values/write/orphans';
import {
  type Engine,
  type StoreContext,
  listStoreChain,
} from '../../values/context/store-context';
import { buildPartialTrees } from '../../field-changes/partial-trees';
import { findStrandedValues } from '../../field-changes/checks/when-check';
import { findDefinitionProblem } from '../../field-changes/checks/definition-check';
import { findRowProblems } from './row-problems';
import { scanMissingValues } from './missing-values';
import { removeLeftBehind, repair } from './repair';
import { findFormatConflicts } from '../../fields/tree/ancestor-stores';
import { readHistorySettings } from '../../sql/tables/history-settings';
import { scanOwnersWithHistory } from '../../sql/tables/history';
import { OwnerLoader } from '../../values/read/owner-loader';
import {
  loadTenantsOrRefuse,
  loadVisibility,
} from '../../sql/tables/row-security';

const MAX_FINDINGS = 1000;

class Checker {
  readonly report: CheckReport = {
    ok: true,
    rows: 0,
    found: 0,
    fixed: 0,
    findings: [],
  };
  readonly #trees = new Map<string, (tenant: string) => Tree>();
  /** The checks of definitions use these, so that they don't build every tenant's whole tree. */
  readonly #partialTrees = new Map<string, (tenant: string) => Tree>();
  /** The types whose definitions are broken, so that their values can't be checked. */
  readonly #broken = new Set<number>();
  readonly #constraintChecks = new Map<string, StoredConstraintCheck>();

  constructor(
    private readonly engine: Engine,
    private readonly types: Map<number, TypeRow>,
    private readonly executor: Executor,
    private readonly fix: boolean,
    private readonly removesLeftBehind: boolean,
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
      const getTree = buildPartialTrees(model, rows, registry);
      this.#partialTrees.set(model, getTree);
      this.#trees.set(model, buildTenantTrees(model, rows, registry));
      for (const {
        problem: { path, message },
      } of findTypeProblems(rows, registry.limits))
        this.#add({ kind: 'type', model, path, message, fixed: false });
      for (const { id, tenant } of rows) {
        const node = getTree(tenant).byId.get(id);
        const problem = node && findDefinitionProblem(getTree(tenant), node);
        if (!problem) continue;
        this.#add({ kind: 'type', model, ...problem, fixed: false });
        for (const each of listSubtree(node)) this.#broken.add(each.id);
      }
    }
  }

  /** Lists the trees that together have the fields which a tenant may inherit from a store's ancestors. */
  #listAncestorTrees(model: string, tenant: string): Tree[] {
    return listStoreChain(this.engine.getStore(model))
      .slice(1)
      .flatMap(({ name }) => {
        const getTree = this.#partialTrees.get(name);
        return getTree ? [getTree(''), getTree(tenant)] : [];
      });
  }

  /** Reports each `when` that names a value which is not, or no longer, a choice of its controlling field. */
  checkConditions(): void {
    for (const { id, model, tenant } of this.types.values()) {
      const node = this.#partialTrees.get(model)!(tenant).byId.get(id);
      if (!node?.clauses.length || this.#broken.has(id)) continue;
      const ancestors = this.#listAncestorTrees(model, tenant);
      for (const { path, message } of findStrandedValues(node, ancestors))
        this.#add({ kind: 'type', model, path, message, fixed: false });
    }
  }

  /** Reports the paths to which a store and one of its ancestors give different formats. */
  checkAncestorStores(): void {
    for (const [model, getTree] of this.#partialTrees) {
      const tenants = new Set(
        [...this.types.values()].flatMap((row) =>
          row.model === model ? row.tenant : [],
        ),
      );
      const conflicts = [...tenants].flatMap((tenant) =>
        this.#listAncestorTrees(model, tenant).flatMap((ancestor) =>
          findFormatConflicts(getTree(tenant), ancestor),
        ),
      );
      for (const { path, message } of uniqBy(
        conflicts,
        ({ path, message }) => `${path} ${message}`,
      ))
        this.#add({ kind: 'type', model, path, message, fixed: false });
    }
  }

  /** Builds the states of the owners that exist, with their parents. The rows of broken definitions are left out. */
  async #loadStates(
    store: StoreContext,
    batch: RowsByOwner,
    tenants: Map<string, string> | undefined,
  ): Promise<Map<string, OwnerState>> {
    const getTree = this.#trees.get(store.name);
    const states: OwnerState[] = [];
    for (const [id, rows] of batch) {
      if (!getTree || tenants?.has(id) === false) continue;
      const tenant =
        tenants?.get(id) ??
        rows
          .map((row) => this.types.get(row.content_type_id)!.tenant)
          .find(Boolean) ??
        '';
      const sound = rows.filter(
        (row) => !this.#broken.has(row.content_type_id),
      );
      states.push(createState(getTree(tenant), sound, id, tenant));
    }
    const finished = await new OwnerLoader(this.executor).complete(
      store,
      states,
      { parents: 'compatible', columns: false },
    );
    return new Map(finished.map((state) => [state.id!, state]));
  }

  async checkOwners(model: string, batch: RowsByOwner): Promise<void> {
    const { engine, executor, fix } = this;
    const store = engine.getStore(model);
    const tenants =
      store.owners &&
      (await loadTenantsOrRefuse(
        executor,
        store.owners,
        [...batch.keys()],
        'check()',
      ));
    const orphans: string[] = [];
    const movedOwners: string[] = [];
    const leftBehindTypes = new Map<number, TypeRow>();
    const repairable: OwnerState[] = [];
    const states = await this.#loadStates(store, batch, tenants);
    for (const [id, rows] of batch) {
      this.report.rows += rows.length;
      if (!this.#trees.has(model)) {
        this.#add({
          kind: 'type',
          model,
          path: '',
          id,
          message: `has ${rows.length} rows for a field that no longer exists`,
          fixed: false,
        });
      } else if (tenants && !tenants.has(id)) {
        orphans.push(id);
        this.#add({
          kind: 'orphan',
          model,
          path: '',
          id,
          message: `has ${rows.length} rows, but the record that they belong to no longer exists`,
          fixed: fix,
        });
      } else {
        const state = states.get(id)!;
        const leftBehind = this.#checkLeftBehind(store, id, state.tenant, rows);
        for (const type of leftBehind) leftBehindTypes.set(type.id, type);
        if (leftBehind.length > 0) movedOwners.push(id);
        if (this.#checkOwner(state)) repairable.push(state);
      }
    }
    await this.#checkConstraints(store, [...states.values()]);
    if (!fix) return;
    if (store.owners)
      await removeOrphans(store, store.owners, orphans, executor.callOptions);
    if (this.#canRemoveLeftBehind(store))
      await removeLeftBehind(store, movedOwners, leftBehindTypes, executor);
    for (const some of Object.values(
      groupBy(repairable, ({ tenant }) => `.${tenant}`),
    )) {
      await repair(
        engine.getStore(model, some[0].tenant),
        some.map(({ id }) => id!),
        executor,
      );
    }
  }

  /** Reports the owners that are gone and have left a history. `checkOwners` meets only those that have left rows. */
  async checkHistories(): Promise<void> {
    const { engine, executor, fix } = this;
    for (const model of (await readHistorySettings(executor)).keys()) {
      const store = engine.getStore(model);
      if (!store.owners) continue;
      const typeIds = [...this.types.values()].flatMap((row) =>
        row.model === model ? row.id : [],
      );
      for await (const ids of scanOwnersWithHistory(executor, model)) {
        const alive = await loadTenantsOrRefuse(
          executor,
          store.owners,
          ids,
          'check()',
        );
        const gone = ids.filter((id) => !alive.has(id));
        if (gone.length === 0) continue;
        const reported = await filterOwnersWithRows(executor, gone, typeIds);
        for (const id of gone.filter((each) => !reported.has(each)))
          this.#add({
            kind: 'orphan',
            model,
            path: '',
            id,
            message:
              'has a history, but the record that it belongs to no longer exists',
            fixed: fix,
          });
        if (fix)
          await removeOrphans(store, store.owners, gone, executor.callOptions);
      }
    }
  }

  async checkRequired(): Promise<void> {
    for (const [model, getTree] of this.#partialTrees) {
      const byTenant = groupBy(
        [...this.types.values()].filter((row) => row.model === model),
        ({ tenant }) => `.${tenant}`,
      );
      const store = this.engine.getStore(model);
      const tenants = Object.values(byTenant)
        .map(([{ tenant }]) => tenant)
        .filter((tenant) =>
          ['', tenant].some((each) => getTree(each).required.length > 0),
        );
      // With no model, an owner is a tenant's if it has a value in one of that tenant's own fields.
      for (const tenant of store.owners ? tenants.slice(0, 1) : tenants) {
        const typeIds = byTenant[`.${tenant}`].map(({ id }) => id);
        for await (const finding of scanMissingValues(
          this.engine.getStore(model, tenant),
          typeIds,
          this.executor,
        ))
          this.#add(finding);
      }
    }
  }

  /** Only an owner's record can say which tenant it has now. */
  #canRemoveLeftBehind({ owners }: StoreContext): boolean {
    return (
      this.fix && this.removesLeftBehind && owners?.tenantKey !== undefined
    );
  }

  /** Reports the values that an owner has left behind in other tenants' fields, and gives the types of those fields. */
  #checkLeftBehind(
    store: StoreContext,
    id: string,
    tenant: string,
    rows: StoredRow[],
  ): TypeRow[] {
    const types = new Set(
      rows.map((row) => this.types.get(row.content_type_id)!),
    );
    const leftBehind = [...types].filter(
      (type) => type.tenant !== '' && type.tenant !== tenant,
    );
    for (const type of leftBehind) {
      this.#add({
        kind: 'orphan',
        model: store.name,
        path: getRowPath(type, this.types),
        id,
        message: `has a stored value, but the field belongs to one tenant and the record to another`,
        fixed: this.#canRemoveLeftBehind(store),
      });
    }
    return leftBehind;
  }

  async #checkConstraints(
    store: StoreContext,
    states: OwnerState[],
  ): Promise<void> {
    const model = store.name;
    // Keys can be looked up only in a model that this engine has.
    if (!this.#constraintChecks.has(model))
      this.#constraintChecks.set(
        model,
        new StoredConstraintCheck(
          store,
          (node) =>
            !node.options.references || knowsReferencedModel(this.engine, node),
        ),
      );
    for (const { code, ...problem } of await this.#constraintChecks
      .get(model)!
      .findProblems(states, this.executor, false))
      this.#add({
        kind: code === 'NOT_UNIQUE' ? 'unique' : 'reference',
        model,
        ...problem,
        fixed: false,
      });
  }

  /** Reports an owner's problems, and returns whether any can be repaired. */
  #checkOwner(state: OwnerState): boolean {
    const {
      id,
      tree: { model },
    } = state;
    const problems = findRowProblems(state);
    for (const { repair, ...problem } of problems)
      this.#add({
        ...problem,
        model,
        id,
        fixed: this.fix && repair !== undefined,
      });
    return problems.some((problem) => problem.repair);
  }
}

async function mayHideOwners(
  { attached }: Engine,
  executor: Executor,
): Promise<boolean> {
  for (const { owners } of attached.values())
    if (owners && (await loadVisibility(executor, owners)) !== 'all')
      return true;
  return false;
}

/** Goes through every row, and reports its problems. It refuses to go on if it misses a record that may only be hidden. */
export async function check(
  engine: Engine,
  options: CheckOptions = {},
): Promise<CheckReport> {
  checkCall('contents.check', options);
  if (options.fix && 'dryRun' in options && options.dryRun)
    throw new ContentError(
      'INVALID_OPTION',
      `check({ fix: true }) doesn't support the option "dryRun": leave it out`,
    );
  const { db } = engine;
  const executor = createExecutor(db, options).primary();
  await executor.refreshStorage();
  // A check that would be refused halfway must repair nothing.
  if (options.fix && (await mayHideOwners(engine, executor)))
    await check(engine, executor.callOptions);
  const types = indexRows(await findTypes(executor, 'all'));
  const checker = new Checker(
    engine,
    types,
    executor,
    options.fix === true,
    options.removeLeftBehind === true,
  );
  checker.checkTypes();
  checker.checkConditions();
  checker.checkAncestorStores();
  for await (const batch of scanRows(
    executor,
    [{ typeIds: 'all' }],
    options.onProgress,
  )) {
    for (const [model, owners] of groupByModel(batch, types))
      await checker.checkOwners(model, owners);
  }
  await checker.checkHistories();
  await checker.checkRequired();
  return checker.report;
}
