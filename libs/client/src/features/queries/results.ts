import { OrreryError } from "@orrery/protocol";

/** Await it for an array, or go through it with `for await`; leaving that loop stops the search. */
export class QueryResults<T> implements PromiseLike<T[]>, AsyncIterable<T> {
  private all: Promise<T[]> | undefined;

  /** @internal The search starts when the results are first asked for. */
  constructor(
    private readonly search: () => AsyncIterable<readonly T[]>,
    private readonly limit = Infinity,
  ) {}

  async *[Symbol.asyncIterator](): AsyncIterator<T> {
    for await (const page of this.pages()) yield* page;
  }

  then<A = T[], B = never>(
    fulfilled?: ((results: T[]) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return (this.all ??= this.collect()).then(fulfilled, rejected);
  }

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
      if ((wanted -= page.length) <= 0) return;
    }
  }
}

/** For a field of 32 bits in which 0 means none. */
export function wireBound(bound: number | undefined): number {
  if (Number.isNaN(bound))
    throw new OrreryError("INVALID_ARGUMENT", "A limit or timeout cannot be NaN. Give a number, or leave it out.");
  return bound === undefined ? 0 : Math.min(Math.max(1, Math.ceil(bound)), 2 ** 32 - 1);
}
