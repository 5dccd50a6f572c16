// The state of the list is its query string. Links change a part of it, and forms carry the rest in hidden inputs.
import { buildUrl } from '../../request/store-call';
import type { StoreCall } from '../../request/store-call';

type Parameter = [name: string, value: string];

/** The list's forms send this, to be redirected to an address without their blank inputs. */
export const APPLY = '_apply';
export const DOWNLOAD = '_download';
/** Names the filter whose menu is open, and whose values are counted however many owners there are. */
export const OPEN = '_open';

/** Checks whether a parameter narrows the list. */
export const narrows = (name: string): boolean =>
  name === 'search' || name.startsWith('filter');

export class ListAddress {
  readonly parameters: Parameter[];

  constructor(
    private readonly call: StoreCall,
    parameters: Iterable<Parameter>,
  ) {
    this.parameters = [...parameters];
  }

  get url(): string {
    const query = String(new URLSearchParams(this.parameters));
    return buildUrl(this.call, '_ui', this.call.name) + (query && `?${query}`);
  }

  getAll(name: string): string[] {
    return this.parameters.flatMap(([key, value]) =>
      key === name ? value : [],
    );
  }

  without(drops: (name: string, value: string) => boolean): ListAddress {
    return new ListAddress(
      this.call,
      this.parameters.filter((each) => !drops(...each)),
    );
  }

  with(...added: Parameter[]): ListAddress {
    return new ListAddress(this.call, [...this.parameters, ...added]);
  }

  /** Returns the hidden inputs of a form that has controls of its own for some parameters. */
  toHiddenInputs(controlled: string[]): { name: string; value: string }[] {
    return this.without((name) => controlled.includes(name))
      .with([APPLY, ''])
      .parameters.map(([name, value]) => ({ name, value }));
  }

  /**
   * Returns what a form has sent, without the inputs that were left blank. A blank `columns` alone stands for no
   * column.
   */
  get tidied(): ListAddress {
    const hasColumns = this.getAll('columns').some(Boolean);
    return this.without(
      (name, value) =>
        name === APPLY ||
        (value.trim() === '' &&
          (narrows(name) || (name === 'columns' && hasColumns))),
    );
  }
}
