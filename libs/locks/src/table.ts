/**
 * The lock table records who holds which locks. It is a fold over the log's events, which carry the counts as they were
 * applied, so it makes no decisions. It is changed in place, because copying it for each event would take time in
 * proportion to all held locks.
 */
import type { pb } from "@orrery/protocol";
import { viewKey } from "./owners.js";

export interface Lock {
  readonly holder: Holder;
  readonly id: string;
  readonly type: pb.LockType;
  count: number;
  readonly since: number;
}

/** An owner that has locks or an area. */
export interface Holder {
  owner: pb.LockOwner;
  readOnly: boolean;
  readonly user: string;
  readonly point: pb.Point;
  /** The position after which this holder has lost no lock. */
  intactSince: number;
  readonly locks: Set<Lock>;
}

export type LockEvent = Pick<pb.Event, "position" | "time" | "body">;

const NONE: readonly Lock[] = [];

export class LockTable {
  readonly holders = new Set<Holder>();
  /** The number of locks. */
  size = 0;
  private readonly views = new Map<string, Holder>();
  private readonly areas = new Map<string, Holder>();
  private readonly branches = new Map<number, Map<string, Lock[]>>();

  /** Finds the holder of an owner's area if the owner names one, and otherwise the holder of its view. */
  find(owner: pb.LockOwner): Holder | undefined {
    return owner.area === "" ? this.views.get(viewKey(owner)) : this.areas.get(owner.area);
  }

  on(branch: number, id: string): readonly Lock[] {
    return this.branches.get(branch)?.get(id) ?? NONE;
  }

  lockOf(holder: Holder | undefined, id: string, type: pb.LockType): Lock | undefined {
    return holder && this.on(holder.point.branch, id).find((lock) => lock.holder === holder && lock.type === type);
  }

  /** Applies the next event of the log, which may be of any kind. */
  evolve({ position, time, body }: LockEvent): void {
    if (body?.$case === "locksChanged") for (const change of body.value.changes) this.apply(change, position, time);
    if (body?.$case !== "branchChanged" || body.value.deleted.length === 0) return;
    const deleted = new Set(body.value.deleted);
    for (const holder of this.holders) {
      if (!deleted.has(holder.point.branch)) continue;
      this.size -= holder.locks.size;
      this.dismiss(holder);
    }
    for (const branch of deleted) this.branches.delete(branch);
  }

  /** Adds a holding that `holdingsOf` produced. */
  restore({ holder: described, locks, intactSince }: pb.Holding): void {
    const holder = this.holderOf(described, intactSince);
    for (const { type, ids, count, since } of locks) for (const id of ids) this.set(holder, id, type, count, since);
  }

  private apply({ holder: described, counts, becomes, loss }: pb.LockChange, position: number, time: number): void {
    const holder = this.holderOf(described, position);
    for (const { type, ids, after } of counts) for (const id of ids) this.set(holder, id, type, after, time);
    if (loss > 0 && counts.length > 0) holder.intactSince = position;
    if (becomes) {
      this.dismiss(holder);
      holder.owner = becomes;
      holder.readOnly = becomes.area !== "" && described?.readOnly === true;
      this.admit(holder);
    }
    if (holder.owner.area === "" && holder.locks.size === 0) this.dismiss(holder);
  }

  private holderOf(described: pb.LockHolder | undefined, intactSince: number): Holder {
    const { owner, user, point, readOnly } = described as pb.LockHolder & { owner: pb.LockOwner; point: pb.Point };
    return this.find(owner) ?? this.admit({ owner, user, point, readOnly, intactSince, locks: new Set() });
  }

  private admit(holder: Holder): Holder {
    const { owner } = holder;
    if (owner.session !== "") this.views.set(viewKey(owner), holder);
    if (owner.area !== "") this.areas.set(owner.area, holder);
    this.holders.add(holder);
    return holder;
  }

  private dismiss(holder: Holder): void {
    this.views.delete(viewKey(holder.owner));
    this.areas.delete(holder.owner.area);
    this.holders.delete(holder);
  }

  private set(holder: Holder, id: string, type: pb.LockType, count: number, since: number): void {
    const held = this.lockOf(holder, id, type);
    if (held && count > 0) held.count = count;
    else if (held) this.remove(held);
    else if (count > 0) this.add({ holder, id, type, count, since });
  }

  private add(lock: Lock): void {
    const objects = this.objectsOf(lock.holder);
    objects.set(lock.id, objects.get(lock.id)?.concat(lock) ?? [lock]);
    lock.holder.locks.add(lock);
    this.size++;
  }

  private remove(lock: Lock): void {
    const objects = this.objectsOf(lock.holder);
    const rest = objects.get(lock.id)?.filter((other) => other !== lock) ?? [];
    if (rest.length > 0) objects.set(lock.id, rest);
    else objects.delete(lock.id);
    lock.holder.locks.delete(lock);
    this.size--;
  }

  private objectsOf({ point: { branch } }: Holder): Map<string, Lock[]> {
    let objects = this.branches.get(branch);
    if (!objects) {
      objects = new Map();
      this.branches.set(branch, objects);
    }
    return objects;
  }
}
