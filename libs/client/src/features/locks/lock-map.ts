import type { pb } from "@orrery/protocol";

export interface KnownLock {
  readonly owner: pb.LockOwner;
  readonly user: string;
  readonly type: pb.LockType;
  readonly count: number;
  readonly since: number;
}

export function sameOwner(a: pb.LockOwner, b: pb.LockOwner): boolean {
  return a.area !== "" && b.area !== "" ? a.area === b.area : a.session === b.session && a.view === b.view;
}

/** Some of a branch's locks, by object. */
export class LockMap {
  readonly byId = new Map<string, readonly KnownLock[]>();

  /** A `watched` map tracks only the objects that have an entry, and keeps an entry when its last lock is released. */
  constructor(private readonly watched: boolean) {}

  restore({ holder, locks }: pb.Holding): void {
    for (const { ids, type, count, since } of locks) this.set(holder, ids, type, count, since);
  }

  apply({ holder, counts, becomes }: pb.LockChange, time: number): void {
    for (const { ids, type, after } of counts) this.set(holder, ids, type, after, time);
    const before = holder?.owner;
    if (!becomes || !before) return;
    const renamed = (lock: KnownLock): KnownLock =>
      sameOwner(lock.owner, before) ? { ...lock, owner: becomes } : lock;
    for (const [id, locks] of this.byId) if (locks.length > 0) this.byId.set(id, locks.map(renamed));
  }

  private set(holder: pb.LockHolder | undefined, ids: string[], type: pb.LockType, count: number, since: number): void {
    if (!holder?.owner) return;
    const { owner, user } = holder;
    const fresh: readonly KnownLock[] = count > 0 ? [{ owner, user, type, count, since }] : [];
    for (const id of ids) {
      const before = this.byId.get(id);
      if (!before && this.watched) continue;
      const held = before?.find((lock) => lock.type === type && sameOwner(lock.owner, owner));
      const others = before?.filter((lock) => lock !== held) ?? [];
      const own = held && count > 0 ? [{ ...held, count }] : fresh;
      const after = others.length > 0 ? [...others, ...own] : own;
      if (after.length > 0 || this.watched) this.byId.set(id, after);
      else this.byId.delete(id);
    }
  }
}
