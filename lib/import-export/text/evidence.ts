/** One of a column's texts. */
export interface Sample {
  text: string;
  /** Describes where the text is in the source, and quotes it unless it is a secret. */
  cite(): string;
}

/** How a column's texts fit two rival conventions, such as day first and month first. */
export class Evidence<Convention extends string> {
  fits = 0;
  /** The first text that fits neither. */
  unreadable?: Sample;
  /** The first text that fits both, with two meanings. */
  ambiguous?: Sample;
  /** The first text that fits each convention and not its rival. */
  readonly only = new Map<Convention, Sample>();

  constructor(private readonly conventions: readonly Convention[]) {}

  add(
    sample: Sample,
    read: (convention: Convention) => string | undefined,
  ): void {
    const readings = this.conventions.map(read);
    const fitting = this.conventions.filter(
      (_, index) => readings[index] !== undefined,
    );
    if (fitting.length === 0) {
      this.unreadable ??= sample;
      return;
    }
    this.fits++;
    if (fitting.length < this.conventions.length) {
      if (!this.only.has(fitting[0])) this.only.set(fitting[0], sample);
    } else if (new Set(readings).size > 1) {
      this.ambiguous ??= sample;
    }
  }

  /** Describes two texts that need different conventions, if there are any. */
  get conflict(): string | undefined {
    const [first, second] = this.only.values();
    return (
      second && `${first.cite()} is spelt differently from ${second.cite()}`
    );
  }

  /** Whether one convention reads every text. */
  get fitsAll(): boolean {
    return this.fits > 0 && !this.unreadable && this.only.size < 2;
  }
}

/** Returns the convention that some of these columns need, if none needs the other one. */
export function findAgreedConvention<Convention extends string>(
  columns: Evidence<Convention>[],
): Convention | undefined {
  const proven = new Set(columns.flatMap(({ only }) => [...only.keys()]));
  return proven.size === 1 ? [...proven][0] : undefined;
}
