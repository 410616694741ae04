/**
 * Limits each user's share of the store's connections to PostgreSQL. Reads beyond that share wait here, and only behind
 * the same user's reads. A stream counts while it computes a page, but not while its reader is busy.
 */
import { FairQueue } from "@orrery/runtime";
import type { ReadContext } from "../../api/read-context.js";

/** The reads that can take long. All others find their rows through an index. */
const SEARCHES = /^(Query|Validate$|Compare$|Merge$|ListCommits$|CheckReadable$)/;

/** One user's searches may occupy half of the connections. */
const searches = new FairQueue({ slots: Infinity, share: 4 });
/** This share keeps the connections busy, but is small enough that another user's read never waits long. */
const lookUps = new FairQueue({ slots: Infinity, share: 32 });

export function inShare<T>(
  method: { readonly name: string },
  { repository, call, signal }: ReadContext,
  read: () => T | Promise<T>,
): Promise<T> {
  return (SEARCHES.test(method.name) ? searches : lookUps).run(`${repository.incarnation} ${call.user}`, () => {
    signal.throwIfAborted();
    return read();
  });
}

export async function* streamInShare<T>(
  method: { readonly name: string },
  context: ReadContext,
  pages: AsyncIterable<T> | Iterable<T>,
): AsyncIterable<T> {
  const iterator = Symbol.asyncIterator in pages ? pages[Symbol.asyncIterator]() : pages[Symbol.iterator]();
  try {
    for (;;) {
      const page = await inShare(method, context, () => iterator.next());
      if (page.done) return;
      yield page.value;
    }
  } finally {
    await iterator.return?.();
  }
}
