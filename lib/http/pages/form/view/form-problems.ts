import { groupBy, uniqBy } from 'lodash';
import type { Problem } from '../../../../../models/errors';
import { toProblemSentence } from '../../text/problem-sentences';
import type { Translate } from '../../text/translate';

/** A problem in words, with the address of the control that it concerns. */
interface PlacedProblem {
  text: string;
  address?: string;
}

/** Hands each of a failed save's problems to the innermost control that it concerns, as the form is laid out. */
export class FormProblems {
  /** Each problem is filed under its own path, and in `#beneath` under each path above it. */
  readonly #byPath: Record<string, Problem[] | undefined>;
  readonly #beneath = new Map<string, Problem[]>();
  readonly #placed = new Map<Problem, PlacedProblem>();
  readonly #byRow = new Map<string, Set<string>>();

  constructor(
    private readonly t: Translate,
    private readonly all: Problem[],
  ) {
    this.#byPath = groupBy(all, ({ path }) => `.${path}`);
    for (const problem of all) {
      for (const { index } of problem.path.matchAll(/\./g)) {
        const above = problem.path.slice(0, index);
        if (!this.#beneath.has(above)) this.#beneath.set(above, []);
        this.#beneath.get(above)?.push(problem);
      }
    }
  }

  /** Checks whether any problem is at or beneath a path. */
  hasAny(path: string): boolean {
    return `.${path}` in this.#byPath || this.#beneath.has(path);
  }

  /**
   * Gives a row the problems at a path, and with `deep` those beneath it that no inner row took. It returns whether
   * there are any.
   */
  place(
    location: {
      path: string | undefined;
      title: string;
      address: string;
      row: string;
    },
    deep: boolean,
  ): boolean {
    const { path, title, address, row } = location;
    if (path === undefined) return false;
    const found = [
      ...(this.#byPath[`.${path}`] ?? []),
      ...((deep && this.#beneath.get(path)) || []),
    ].filter((problem) => !this.#placed.has(problem));
    for (const problem of found) {
      const rest = problem.path
        .slice(path.length + 1)
        .replace(/^\d+/, (index) =>
          this.t('item {number}', { number: String(Number(index) + 1) }),
        );
      const text = toProblemSentence(
        this.t,
        problem,
        rest ? `${title}, ${rest}` : title,
      );
      this.#placed.set(problem, { text, address });
      this.#byRow.set(
        row,
        (this.#byRow.get(row) ?? new Set<string>()).add(text),
      );
    }
    return found.length > 0;
  }

  getTexts(row: string): string[] {
    return [...(this.#byRow.get(row) ?? [])];
  }

  /** Returns every problem, in the form's order, and then those that have no control. */
  get summary(): PlacedProblem[] {
    const others = this.all
      .filter((problem) => !this.#placed.has(problem))
      .map((problem): PlacedProblem => ({
        text: toProblemSentence(this.t, problem, problem.path),
      }));
    return uniqBy(
      [...this.#placed.values(), ...others],
      ({ text, address }) => `${address} ${text}`,
    );
  }
}
