/**
 * Who holds which locks: a fold of the log's events, which tell the counts as they were applied, so nothing is judged
 * here. It is changed in place, since a copy for each event would cost as much as all the locks that are held.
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
  /** It has lost no lock after this position. */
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

  /** By its area if it names one, else by its view. */
  find(owner: pb.LockOwner): Holder | undefined {
    return owner.area === "" ? this.views.get(viewKey(owner)) : this.areas.get(owner.area);
  }

  on(branch: number, id: string): readonly Lock[] {
    return this.branches.get(branch)?.get(id) ?? NONE;
  }

  lockOf(holder: Holder | undefined, id: string, type: pb.LockType): Lock | undefined {
    return holder && this.on(holder.point.branch, id).find((lock) => lock.holder === holder && lock.type === type);
  }

  /** Takes any event of the log, in order. */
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

  /** Takes in what `holdingsOf` gave. */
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
    if (!objects) this.branches.set(branch, (objects = new Map<string, Lock[]>()));
    return objects;
  }
}
