import { typeName } from "@orrery/locks";
import { pb } from "@orrery/protocol";

/**
 * The type of a lock. A `read` lock is shared, a `write` lock is exclusive, and an `option` lock reserves the right to
 * take the write lock later.
 */
export type LockType = "read" | "write" | "option";

/** A change to the locks or the lock area of one holder. */
export interface LockChange {
  /** The user who holds the locks. */
  readonly user: string;
  /** The path of the branch that the locks apply to. */
  readonly branch: string;
  /** The id of the holder's lock area, or null if it has none. */
  readonly area: string | null;
  /** What happened to the lock area, or null if it did not change. */
  readonly areaWas: "created" | "opened" | "closed" | "deleted" | null;
  /** Why the holder lost the locks, or null if the holder asked for the change. */
  readonly loss: "expired" | "broken" | null;
  /** The lock counts that changed, in groups of objects that changed in the same way. */
  readonly counts: readonly {
    /** The type of the locks. */
    readonly type: LockType;
    /** The ids of the objects. */
    readonly ids: readonly string[];
    /** The lock count of each object before the change. */
    readonly before: number;
    /** The lock count of each object after the change. A count of 0 means that the lock was released. */
    readonly after: number;
  }[];
}

/** An event that reports changes to locks or lock areas. */
export interface LocksEvent {
  /** Identifies the kind of event. */
  readonly kind: "locks";
  /** The event's position in the log. */
  readonly position: number;
  /** The time of the event. */
  readonly time: Date;
  /** The user who caused the event. It is empty if a lease expired. */
  readonly user: string;
  /** The changes, by holder. */
  readonly changes: readonly LockChange[];
}

export function locksEvent(event: pb.Event, body: pb.LocksChanged, pathOf: (branch: number) => string): LocksEvent {
  const changes = body.changes.map(({ holder, counts, becomes, loss }): LockChange => {
    const area = holder?.owner?.area ?? "";
    return {
      user: holder?.user ?? "",
      branch: pathOf(holder?.point?.branch ?? 0),
      area: area || becomes?.area || null,
      areaWas: becomes ? areaChangeOf(area, becomes) : null,
      loss: lossName(loss),
      counts: counts.map((given) => ({ ...given, type: typeName(given.type) })),
    };
  });
  return { kind: "locks", position: event.position, time: new Date(event.time), user: event.user, changes };
}

export function lossName(loss: pb.LockLoss): LockChange["loss"] {
  if (loss === pb.LockLoss.EXPIRED) return "expired";
  return loss === pb.LockLoss.BROKEN ? "broken" : null;
}

function areaChangeOf(area: string, becomes: pb.LockOwner): LockChange["areaWas"] {
  if (area !== becomes.area) return area === "" ? "created" : "deleted";
  return becomes.session === "" ? "closed" : "opened";
}
