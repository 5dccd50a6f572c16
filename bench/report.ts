// Prints each result as it comes, with its target, and at the end all of them as the tables of docs/reference/performance.md.
import { DATABASE_TITLES, type DatabaseName } from './databases';
import { figure } from './measure';

/** We take at most this many times the baseline's time, or `orMore` ms beyond it. */
export interface Target {
  atMost: number;
  orMore?: number;
}

const TITLE_WIDTH = 76;

/** Each table's cells, by the titles of its rows and then of its columns. */
const tables = new Map<string, Map<string, Map<string, string>>>();

function printVerdict(ours: number, baseline: number, target?: Target): string {
  if (!target) return '';
  const { atMost, orMore } = target;
  const isMet =
    ours <= baseline * atMost ||
    (orMore !== undefined && ours <= baseline + orMore);
  return `${isMet ? 'meets' : 'MISSES'} <= ${figure(atMost)}`;
}

function ratioCell(ratio: number): string {
  const text = `${ratio.toFixed(ratio < 2 ? 2 : 1)}×`;
  return ratio >= 1.005 ? `**${text}**` : text;
}

/** One column of one table. */
export class Report {
  constructor(
    private readonly table: string,
    private readonly column: string,
  ) {}

  static of(table: string, name: DatabaseName): Report {
    return new Report(table, DATABASE_TITLES[name]);
  }

  #add(title: string, cell: string, verdict: string): void {
    const rows = tables.get(this.table) ?? new Map();
    tables.set(this.table, rows);
    rows.set(title, (rows.get(title) ?? new Map()).set(this.column, cell));
    console.log(
      `${title.padEnd(TITLE_WIDTH)}${cell.replaceAll('*', '').padStart(22)}  ${verdict}`,
    );
  }

  /** Our figure, the baseline's, and their ratio. */
  compare(
    title: string,
    ours: number,
    baseline: number,
    target?: Target,
  ): void {
    this.#add(
      title,
      `${figure(ours)} / ${figure(baseline)}, ${ratioCell(ours / baseline)}`,
      printVerdict(ours, baseline, target),
    );
  }

  ratio(title: string, ratio: number, target?: Target): void {
    this.#add(title, ratioCell(ratio), printVerdict(ratio, 1, target));
  }
}

/** All the results so far, as Markdown. */
export function markdownTables(): string {
  return [...tables]
    .map(([table, rows]) => {
      const columns = [
        ...new Set([...rows.values()].flatMap((cells) => [...cells.keys()])),
      ];
      const lines = [
        [table, ...columns],
        [table, ...columns].map(() => '---'),
        ...[...rows].map(([title, cells]) => [
          title,
          ...columns.map((column) => cells.get(column) ?? ''),
        ]),
      ];
      return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
    })
    .join('\n\n');
}
