import type { Problem } from './errors';
import { FORMATS } from './formats';
import { createProblem, type ProblemDetail } from './problems';
import type { TypeRow } from './rows';

interface TypeProblem {
  row: TypeRow;
  problem: Problem;
}

/** Lists a type's ancestors, nearest first. It stops at a missing parent, or once a cycle has closed. */
export function listAncestorRows(
  row: TypeRow,
  byId: Map<number, TypeRow>,
): TypeRow[] {
  const found = new Set<TypeRow>();
  let parent = byId.get(row.related_to as number);
  while (parent && !found.has(parent)) {
    found.add(parent);
    parent = byId.get(parent.related_to as number);
  }
  return [...found];
}

export const indexRows = (rows: TypeRow[]): Map<number, TypeRow> =>
  new Map(rows.map((row) => [row.id, row]));

export function getRowPath(row: TypeRow, byId: Map<number, TypeRow>): string {
  const ancestors = listAncestorRows(row, byId).filter(
    (ancestor) => ancestor !== row,
  );
  return [...ancestors.reverse(), row].map(({ name }) => name).join('.');
}

/** Rules 2 and 3: a child names a parent of its own model, and only an object has children. */
function findParentProblem(
  row: TypeRow,
  parent: TypeRow | undefined,
): ProblemDetail | undefined {
  if (row.related_to === null) return undefined;
  if (!parent || (parent.tenant !== '' && parent.tenant !== row.tenant)) {
    return { reason: 'missingParent', id: row.related_to };
  }
  if (parent.format === 'object') return undefined;
  return { reason: 'parentNotObject', format: parent.format };
}

/** Finds everything that is wrong with the shape of one model's types. */
export function findTypeProblems(
  rows: TypeRow[],
  limits: { depth: number; types: number },
): TypeProblem[] {
  const byId = indexRows(rows);
  const problems: TypeProblem[] = [];
  const report = (row: TypeRow, detail: ProblemDetail): void => {
    problems.push({
      row,
      problem: createProblem(getRowPath(row, byId), detail),
    });
  };
  const tenantsByName = new Map<string, Set<string>>();
  const countByTenant = new Map<string, number>();

  for (const row of rows) {
    if (!FORMATS.includes(row.format)) report(row, { reason: 'missingFormat' });
    const problem = findParentProblem(row, byId.get(row.related_to as number));
    if (problem) report(row, problem);

    const ancestors = listAncestorRows(row, byId);
    if (ancestors.includes(row)) report(row, { reason: 'insideItself' });
    else if (ancestors.length === limits.depth) {
      report(row, { reason: 'fieldTooDeep', limit: limits.depth });
    }

    // A tenant sees the shared names beside its own, so those two must not meet.
    const key = `${row.related_to}.${row.name}`;
    const tenants = tenantsByName.get(key) ?? new Set();
    if (
      tenants.has(row.tenant) ||
      tenants.has('') ||
      (row.tenant === '' && tenants.size > 0)
    ) {
      // Only an edit of the shared fields can meet a tenant's name, and it needs to know whose that is.
      const [tenant] = row.tenant === '' ? tenants : [];
      report(row, { reason: 'nameTaken', tenant });
    }
    tenantsByName.set(key, tenants.add(row.tenant));

    const count = (countByTenant.get(row.tenant) ?? 0) + 1;
    countByTenant.set(row.tenant, count);
    if (count === limits.types + 1) {
      report(row, { reason: 'tooManyFields', limit: limits.types });
    }
  }
  return problems;
}
