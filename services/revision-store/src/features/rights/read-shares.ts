/**
 * A user's share of the store's connections to PostgreSQL. What a user asks for beyond it waits here, behind that user's
 * own reads only. A stream counts while it works on a page, and not while its reader is busy.
 */
import { FairQueue } from "@orrery/runtime";
import type { ReadContext } from "../../api/read-context.js";

/** These can take long. The other reads find their rows by an index. */
const SEARCHES = /^(Query|Validate$|Compare$|Merge$|ListCommits$|CheckReadable$)/;

/** Half of the connections. */
const searches = new FairQueue({ slots: Infinity, share: 4 });
/** Enough to keep the connections busy, and few enough that another user's read is never far behind. */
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
