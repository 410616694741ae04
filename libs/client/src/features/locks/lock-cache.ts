import { typeName } from "@orrery/locks";
import { lockMethods, type pb } from "@orrery/protocol";
import type { EditableView } from "../../edits/state/editable-view.js";
import { lossName } from "../../events/lock-events.js";
import type { Lease } from "../../session/lease.js";
import { newId } from "../../support/ids.js";
import { Listeners } from "../../support/listeners.js";
import { LockMap, sameOwner, type KnownLock } from "./lock-map.js";
import type { LockInfo, LockNotice, LostLocks } from "./types.js";

/** The events of `view.locks`, by name. */
export interface LockEvents {
  /** Another view on the same branch has first taken a lock, or finally released it. */
  change: LockNotice;
  /** The view's own locks have expired, been broken or been taken over. */
  lost: LostLocks;
}

/**
 * What one view knows about locks. It learns even of its own locks from the log, so it stays correct after lost
 * responses and restarts. It receives events when the session does, even while the view's objects stay behind.
 */
export class LockCache {
  readonly listeners = new Listeners<LockEvents & { areaClosed: undefined }>();
  readonly own = new LockMap(false);
  /** The other views' locks, on the objects whose state has been requested. */
  readonly others = new LockMap(true);
  /** The objects whose locks were lost, and that the program may still believe to be locked. */
  readonly lost = new Set<string>();
  /** The most recent loss, with which a commit's error is explained. */
  lastLoss: LostLocks | undefined;
  owner: pb.LockOwner;
  private readonly lease: Lease;

  constructor(private readonly view: EditableView) {
    this.lease = view.session.lease;
    this.owner = { session: this.lease.session, view: newId(), area: "" };
    view.listeners.on("received", (event) => this.receive(event));
    view.listeners.on("point", () => this.others.byId.clear());
    view.listeners.on("close", () => this.lease.keepFor(this, false));
  }

  /** Whether the server has a record of this view. */
  get registered(): boolean {
    return this.own.byId.size > 0 || this.owner.area !== "";
  }

  /** Takes over an area that has been opened for this owner. */
  async adopt(owner: pb.LockOwner, signal: AbortSignal | undefined): Promise<void> {
    this.owner = owner;
    this.lease.keepFor(this, true);
    await this.load({ area: owner.area }, signal, (holdings, later) => {
      this.own.byId.clear();
      for (const holding of holdings) this.own.restore(holding);
      for (const [change, time] of later) if (this.isMine(change.holder?.owner)) this.own.apply(change, time);
    });
  }

  /** Reads the other views' locks on these objects again, and keeps them up to date from then on. */
  async watch(ids: string[], signal: AbortSignal | undefined): Promise<void> {
    const { branch } = this.view.timeline.point;
    await this.load({ branch, ids }, signal, (holdings, later) => {
      if (this.view.timeline.point.branch !== branch) return;
      const fresh = new LockMap(true);
      for (const id of ids) fresh.byId.set(id, []);
      for (const holding of holdings) fresh.restore(holding);
      for (const [change, time] of later) if (change.holder?.point?.branch === branch) fresh.apply(change, time);
      const isForeign = ({ owner }: KnownLock): boolean => !this.isMine(owner);
      for (const [id, locks] of fresh.byId) this.others.byId.set(id, locks.filter(isForeign));
    });
  }

  describe(id: string, { owner, user, type, count, since }: KnownLock): LockInfo {
    const mine = this.isMine(owner);
    return { id, type: typeName(type), count, user, since: new Date(since), area: owner.area || null, mine };
  }

  /** Continues as a new owner without locks, after another view has taken over the area. */
  abandonArea(user: string | null): void {
    const ids = [...this.own.byId.keys()];
    this.own.byId.clear();
    this.others.byId.clear();
    this.owner = { ...this.owner, view: newId(), area: "" };
    this.lease.keepFor(this, false);
    this.lose({ reason: "taken", ids, user });
  }

  private isMine(owner: pb.LockOwner | undefined): boolean {
    return owner !== undefined && sameOwner(owner, this.owner);
  }

  /** Lists locks, and passes the listing to `take` with the changes that were received after its position. */
  private async load(
    request: Partial<pb.ListLocksRequest>,
    signal: AbortSignal | undefined,
    take: (holdings: pb.Holding[], later: [pb.LockChange, number][]) => void,
  ): Promise<void> {
    const { listeners, session } = this.view;
    const received: pb.Event[] = [];
    const stop = listeners.on("received", (event) => received.push(event));
    try {
      const whole = { branch: 0, ids: [], area: "", ...request };
      const responses = await session.client.readAll(lockMethods.listLocks, whole, signal);
      const listedAt = responses[0]?.position ?? 0;
      if (listedAt > session.position) await session.client.head(signal);
      const later = received.flatMap(({ position, time, body }): [pb.LockChange, number][] =>
        position > listedAt && body?.$case === "locksChanged" ? body.value.changes.map((change) => [change, time]) : [],
      );
      const holdings = responses.flatMap((response) => response.holdings);
      take(holdings, later);
    } finally {
      stop();
    }
  }

  private receive(event: pb.Event): void {
    if (event.body?.$case !== "locksChanged") return;
    for (const change of event.body.value.changes) {
      if (this.isMine(change.holder?.owner)) this.receiveOwn(change, event);
      else if (change.holder?.point?.branch === this.view.timeline.point.branch) this.receiveOthers(change, event);
    }
  }

  private receiveOwn(change: pb.LockChange, { time, user }: pb.Event): void {
    const { becomes, counts } = change;
    const { session, view } = this.owner;
    if (becomes?.session && (becomes.session !== session || becomes.view !== view)) return this.abandonArea(user);
    this.own.apply(change, time);
    if (becomes) this.owner = { session, view, area: becomes.area };
    this.lease.keepFor(this, this.registered && !this.view.closed);
    const reason = lossName(change.loss);
    if (reason === "expired" && this.owner.area !== "") this.listeners.emit("areaClosed", undefined);
    else if (reason) this.lose({ reason, ids: [...new Set(counts.flatMap(({ ids }) => ids))], user: user || null });
  }

  private receiveOthers(change: pb.LockChange, { position, time }: pb.Event): void {
    if (this.others.byId.size > 0) this.others.apply(change, time);
    if (!this.listeners.has("change")) return;
    const user = change.holder?.user ?? "";
    for (const { type, ids, before, after } of change.counts) {
      if (before > 0 && after > 0) continue;
      const kind = before === 0 ? "locked" : "unlocked";
      this.listeners.emit("change", { kind, ids, type: typeName(type), user, position, time: new Date(time) });
    }
  }

  private lose(lost: LostLocks): void {
    this.lastLoss = lost;
    for (const id of lost.ids) this.lost.add(id);
    this.listeners.emit("lost", lost);
  }
}
