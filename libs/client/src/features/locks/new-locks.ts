import { LOCK_TYPES } from "@orrery/locks";
import type { pb } from "@orrery/protocol";
import type { Handle } from "../../objects/handle.js";

interface NewLock {
  readonly handle: Handle;
  readonly type: pb.LockType;
  readonly since: number;
  count: number;
}

/** The locks on NEW objects, which nobody else can know of before the commit. */
export class NewLocks {
  private readonly byHandle = new Map<Handle, Map<pb.LockType, NewLock>>();

  /** All of these locks, except those on objects that have been detached again. */
  get all(): NewLock[] {
    return [...this.byHandle.keys()].flatMap((handle) => this.on(handle));
  }

  on(handle: Handle | undefined): NewLock[] {
    return handle?.attached ? [...(this.byHandle.get(handle)?.values() ?? [])] : [];
  }

  lock(handle: Handle, type: pb.LockType): void {
    const locks = this.byHandle.get(handle) ?? new Map<pb.LockType, NewLock>();
    const lock = locks.get(type) ?? { handle, type, since: Date.now(), count: 0 };
    lock.count++;
    this.byHandle.set(handle, locks.set(type, lock));
  }

  /** Decrements the count of one type of lock, or of every type if none is given. */
  unlock(handle: Handle, type: pb.LockType | undefined): void {
    const locks = this.byHandle.get(handle);
    for (const each of type ? [type] : LOCK_TYPES) {
      const lock = locks?.get(each);
      if (!lock) continue;
      lock.count--;
      if (lock.count === 0) locks?.delete(each);
    }
    if (locks?.size === 0) this.byHandle.delete(handle);
  }

  free(test: (lock: NewLock) => boolean): void {
    for (const [handle, locks] of this.byHandle) {
      for (const lock of locks.values()) if (test(lock)) locks.delete(lock.type);
      if (locks.size === 0) this.byHandle.delete(handle);
    }
  }

  /** Returns the locks to store with the commit that creates these objects. */
  termsFor(handles: Iterable<Handle>): pb.Locks[] {
    const groups = new Map<string, pb.Locks>();
    for (const handle of this.byHandle.size > 0 ? handles : []) {
      for (const { type, count } of this.on(handle)) {
        const group = groups.get(`${type} ${count}`) ?? { type, count, since: 0, ids: [] };
        groups.set(`${type} ${count}`, group);
        group.ids.push(handle.id);
      }
    }
    return [...groups.values()];
  }
}
