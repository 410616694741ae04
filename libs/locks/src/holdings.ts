/** Converts a lock table's contents to messages, for listings and for snapshots. */
import type { pb } from "@orrery/protocol";
import type { Holder, Lock, LockTable } from "./table.js";

const LOCKS_PER_HOLDING = 4096;

export function describeHolder({ owner, user, point, readOnly }: Holder): pb.LockHolder {
  return { owner, user, point, readOnly };
}

/** Returns a holder's locks as one or more holdings, each small enough for a message. */
export function holdingsOf(holder: Holder, locks: Iterable<Lock> = holder.locks): pb.Holding[] {
  const pages = [new Map<string, pb.Locks>()];
  let size = 0;
  for (const { id, type, count, since } of locks) {
    const index = Math.floor(size / LOCKS_PER_HOLDING);
    const page = pages[index] ?? new Map<string, pb.Locks>();
    pages[index] = page;
    size++;
    const key = `${type} ${count} ${since}`;
    const alike = page.get(key);
    if (alike) alike.ids.push(id);
    else page.set(key, { type, count, since, ids: [id] });
  }
  const { intactSince } = holder;
  return pages.map((page) => ({ holder: describeHolder(holder), locks: [...page.values()], intactSince }));
}

/** Returns the locks on these objects, grouped by holder. */
export function locksOn(table: LockTable, branch: number, ids: Iterable<string>): Map<Holder, Lock[]> {
  const found = new Map<Holder, Lock[]>();
  for (const id of new Set(ids)) {
    for (const lock of table.on(branch, id)) {
      if (!found.has(lock.holder)) found.set(lock.holder, []);
      found.get(lock.holder)?.push(lock);
    }
  }
  return found;
}
