import { OrreryError } from "@orrery/protocol";

/**
 * The results of a query. Await this object to get an array, or iterate over it with `for await`. The search starts
 * when the results are first requested, and leaving the loop stops it.
 */
export class QueryResults<T> implements PromiseLike<T[]>, AsyncIterable<T> {
  private all: Promise<T[]> | undefined;

  /** @internal The search starts when the results are first asked for. */
  constructor(
    private readonly search: () => AsyncIterable<readonly T[]>,
    private readonly limit = Infinity,
  ) {}

  /** Runs the search and yields the results as they arrive. Each iteration runs a new search. */
  async *[Symbol.asyncIterator](): AsyncIterator<T> {
    for await (const page of this.pages()) yield* page;
  }

  /** Collects all results in an array, which makes this object awaitable. Later calls share the same array. */
  then<A = T[], B = never>(
    fulfilled?: ((results: T[]) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.all ??= this.collect();
    return this.all.then(fulfilled, rejected);
  }

  /** Collects all results in an array, and calls `rejected` if the search fails. */
  catch<B>(rejected: (reason: unknown) => B | PromiseLike<B>): Promise<T[] | B> {
    return this.then(undefined, rejected);
  }

  private async collect(): Promise<T[]> {
    const pages: (readonly T[])[] = [];
    for await (const page of this.pages()) pages.push(page);
    return pages.flat();
  }

  private async *pages(): AsyncIterable<readonly T[]> {
    let wanted = this.limit;
    if (!(wanted === Infinity || (Number.isInteger(wanted) && wanted >= 0))) {
      throw new OrreryError("INVALID_ARGUMENT", `The limit is ${wanted}. Give a whole number, or leave it out.`);
    }
    if (wanted === 0) return;
    for await (const page of this.search()) {
      yield page.slice(0, wanted);
      wanted -= page.length;
      if (wanted <= 0) return;
    }
  }
}

/** Converts a limit or a timeout for an unsigned 32-bit field in which 0 means that there is none. */
export function wireBound(bound: number | undefined): number {
  if (Number.isNaN(bound))
    throw new OrreryError("INVALID_ARGUMENT", "A limit or timeout cannot be NaN. Give a number, or leave it out.");
  return bound === undefined ? 0 : Math.min(Math.max(1, Math.ceil(bound)), 2 ** 32 - 1);
}
