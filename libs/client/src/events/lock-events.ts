import { typeName } from "@orrery/locks";
import { pb } from "@orrery/protocol";

export type LockType = "read" | "write" | "option";

/** What happened to the locks or the area of one owner. */
export interface LockChange {
  /** The holder. */
  readonly user: string;
  readonly branch: string;
  readonly area: string | null;
  readonly areaWas: "created" | "opened" | "closed" | "deleted" | null;
  /** Null: the holder asked for it. */
  readonly loss: "expired" | "broken" | null;
  /** The count of a lock went from `before` to `after` on each of these objects. */
  readonly counts: readonly {
    readonly type: LockType;
    readonly ids: readonly string[];
    readonly before: number;
    readonly after: number;
  }[];
}

export interface LocksEvent {
  readonly kind: "locks";
  readonly position: number;
  readonly time: Date;
  /** Empty: a lease ran out. */
  readonly user: string;
  readonly changes: readonly LockChange[];
}

export function locksEvent(event: pb.Event, body: pb.LocksChanged, pathOf: (branch: number) => string): LocksEvent {
  const changes = body.changes.map(({ holder, counts, becomes, loss }): LockChange => {
    const area = holder?.owner?.area ?? "";
    return {
      user: holder?.user ?? "",
      branch: pathOf(holder?.point?.branch ?? 0),
      area: area || becomes?.area || null,
      areaWas: becomes ? fateOf(area, becomes) : null,
      loss: lossName(loss),
      counts: counts.map((given) => ({ ...given, type: typeName(given.type) })),
    };
  });
  return { kind: "locks", position: event.position, time: new Date(event.time), user: event.user, changes };
}

export function lossName(loss: pb.LockLoss): LockChange["loss"] {
  return loss === pb.LockLoss.EXPIRED ? "expired" : loss === pb.LockLoss.BROKEN ? "broken" : null;
}

function fateOf(area: string, becomes: pb.LockOwner): LockChange["areaWas"] {
  if (area !== becomes.area) return area === "" ? "created" : "deleted";
  return becomes.session === "" ? "closed" : "opened";
}
