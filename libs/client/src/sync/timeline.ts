/**
 * Keeps all objects of a view at exactly one position (INV-5). Events wait while a load is under way, and a load waits
 * for the events that are due. Whatever is loaded therefore belongs to the position that the view shows.
 *
 * An event is due once its position is within `limit`. With passive updates on, there is no limit. Inside a `sync`
 * block, or with passive updates off, only `reach` raises the limit.
 */
import { OrreryError, pb } from "@orrery/protocol";
import type { Handle } from "../objects/handle.js";
import type { ViewPoint } from "../session/points.js";
import { Backlog } from "./backlog.js";
import type { ConnectedView } from "./connected-view.js";
import { CriticalSection } from "./critical-section.js";
import { fetchMissing } from "./fetching.js";
import { Waiters } from "./waiters.js";

/** A restored transaction's step from the point that it was saved at to a position of another branch. */
export interface Transfer {
  readonly from: pb.Point;
  readonly position: number;
}

/**
 * Changes a view's objects when the timeline tells it to. A higher layer implements it, because it involves uncommitted
 * edits.
 */
export interface Updater {
  /** Whether a caller is waiting for the view's own commit. */
  isCommitting(): boolean;
  /** Whether an event is that of the view's own commit. */
  isOwn(event: pb.Event): boolean;
  /**
   * Applies a commit, synchronously unless it must fetch objects. It calls `arrive` in the same turn of the event loop
   * in which it changes the objects.
   */
  applyCommit(event: pb.Event, commit: pb.Commit, arrive: () => void): Promise<void> | undefined;
  /**
   * Fetches every object that the view has loaded, as it is at a point. `apply` then installs the result in one step.
   */
  fetchAll(point: pb.Point, moves: boolean, signal?: AbortSignal): Promise<{ apply(): void }>;
}

export class Timeline {
  branch: number;
  position: number;
  historical: boolean;
  applying = false;
  transfers: readonly Transfer[] = [];
  private loads = 0;
  /** The number of reloads that are waiting or running. They take precedence over events. */
  private reloads = 0;
  private readonly backlog: Backlog;
  private readonly section = new CriticalSection();
  /** The positions that callers inside and outside the critical section have asked to reach. */
  private readonly wanted = { inside: 0, outside: 0 };
  private readonly waiters = new Waiters(() => this.view.requireOpen());

  constructor(
    private readonly view: ConnectedView,
    private readonly updater: Updater,
    start: ViewPoint,
  ) {
    this.branch = start.branch;
    this.position = start.position;
    this.historical = start.historical;
    this.backlog = new Backlog(start.position);
  }

  get point(): pb.Point {
    return { branch: this.branch, position: this.position };
  }

  get loading(): boolean {
    return this.loads > 0;
  }

  get passive(): boolean {
    return this.view.options.passiveUpdates;
  }

  /** Whether the caller runs in a `sync` block. */
  get inSync(): boolean {
    return this.section.inside;
  }

  /** Whether a `sync` block is running that the caller is not part of. */
  get blocked(): boolean {
    return this.section.occupied && !this.section.inside;
  }

  receive(event: pb.Event): void {
    const own = this.updater.isOwn(event);
    if (this.historical) this.backlog.dropUpTo(event.position);
    else if (own || event.position <= this.limit) this.backlog.push(event);
    else this.backlog.hold(event);
    void this.drain();
  }

  /** Tells a view that starts behind its session to read the events up to this position from the log. */
  skipTo(position: number): void {
    this.backlog.dropUpTo(position);
  }

  /**
   * Loads objects at the view's position. `request` is called once that position can no longer change. The returned
   * handles stay in memory only while the caller holds them.
   */
  load(request: () => Partial<pb.LoadRequest>, signal?: AbortSignal): Promise<Handle[]> {
    const { view } = this;
    const fetch = async (): Promise<Handle[]> => {
      this.loads++;
      if (this.loads === 1) view.objects.makeRoom();
      try {
        const revisions = await fetchMissing(view, request(), this.point, signal);
        view.requireOpen();
        const handles = view.objects.install(revisions);
        view.watcher?.report();
        return handles;
      } finally {
        this.loads--;
        this.resume();
      }
    };
    return this.waiters.when(this.caughtUp(), fetch, signal);
  }

  /** Runs one block at a time. A block starts after the events that are due, and after any commit in progress. */
  async sync<T>(block: () => T | Promise<T>, signal?: AbortSignal): Promise<T> {
    const nested = this.inSync;
    const caughtUp = this.caughtUp();
    const free = (): boolean => nested || (!this.section.occupied && !this.updater.isCommitting() && caughtUp());
    try {
      return await this.waiters.when(free, () => this.section.run(block), signal);
    } finally {
      this.resume();
    }
  }

  /** Applies all events up to a position, even with passive updates off. It waits for another caller's `sync` block. */
  async reach(position: number, signal?: AbortSignal): Promise<void> {
    if (this.position >= position || this.historical) return;
    const side = this.inSync ? "inside" : "outside";
    this.wanted[side] = Math.max(this.wanted[side], position);
    void this.drain();
    await this.until(() => this.position >= position || this.historical, signal);
  }

  /** Reaches every commit that was acknowledged before the call. */
  async reachHead(signal?: AbortSignal): Promise<void> {
    await this.reach(await this.view.session.client.head(signal), signal);
  }

  /**
   * Reads every loaded object again, at the view's own point or at the one that `move.to` returns. `move.check` runs
   * just before the result is installed, and can cancel the move by throwing.
   */
  async reload(signal?: AbortSignal, move?: { to: () => ViewPoint; check: () => void }): Promise<void> {
    const reload = async (): Promise<void> => {
      this.applying = true;
      try {
        const { branch, position, historical } = move?.to() ?? this;
        const fetched = await this.updater.fetchAll({ branch, position }, move !== undefined, signal);
        this.view.requireOpen();
        move?.check();
        if (position < this.position) this.backlog.dropUpTo(this.backlog.latest);
        this.branch = branch;
        this.position = position;
        this.historical = historical;
        fetched.apply();
      } finally {
        this.applying = false;
      }
    };
    this.reloads++;
    try {
      await this.waiters.when(() => !this.applying && this.loads === 0, reload, signal);
    } finally {
      this.reloads--;
      this.resume();
    }
  }

  /**
   * Moves the view to a position of another branch, by applying a commit that stands for the difference between the
   * two. Passive updates must be off.
   */
  async transfer(commit: pb.Commit, position: number, requestId: string): Promise<void> {
    this.transfers = [...this.transfers, { from: this.point, position }];
    this.branch = commit.branch;
    await this.apply({ ...pb.Event.fromPartial({ position, requestId }), body: { $case: "commit", value: commit } });
  }

  /** Returns the point that the view showed just before it applied the commit at a position. */
  pointBefore(position: number): pb.Point {
    const next = this.transfers.find((transfer) => transfer.position >= position);
    if (next?.position === position) return next.from;
    return { branch: next?.from.branch ?? this.branch, position: position - 1 };
  }

  /** Waits until a condition holds. It fails when the view closes or the signal aborts. */
  until(condition: () => boolean, signal?: AbortSignal): Promise<void> {
    return this.waiters.when(condition, () => undefined, signal);
  }

  /** Call this after a change that may unblock events or waiting callers. */
  resume(): void {
    void this.drain();
    this.waiters.wake();
  }

  private get limit(): number {
    if (this.historical || this.view.closed) return 0;
    if (this.section.occupied) return this.wanted.inside;
    return this.passive ? Infinity : Math.max(this.wanted.inside, this.wanted.outside);
  }

  private get due(): boolean {
    return this.reloads === 0 && this.position < Math.min(this.backlog.latest, this.limit);
  }

  /** Whether a load would start at once, at the present point. */
  get isCaughtUp(): boolean {
    return this.caughtUp()();
  }

  /**
   * Returns a test of whether the events that are due now have been applied. The test ignores later events, so that a
   * steady stream of them cannot starve the caller.
   */
  private caughtUp(): () => boolean {
    const { latest } = this.backlog;
    return () => !this.applying && this.reloads === 0 && this.position >= Math.min(latest, this.limit);
  }

  private async drain(): Promise<void> {
    if (this.applying || this.loads > 0 || !this.due) return;
    this.applying = true;
    try {
      while (this.due) {
        const event = this.backlog.dropped > this.position ? undefined : this.backlog.after(this.position);
        const rest = event ? this.apply(event) : this.replay();
        if (rest) await rest;
      }
      this.backlog.after(this.position);
    } catch (error) {
      this.view.close(OrreryError.from(error));
    } finally {
      this.applying = false;
      this.waiters.wake();
    }
  }

  /** Reads the events that the backlog has dropped from the log, and applies them. */
  private async replay(): Promise<void> {
    const until = Math.min(this.backlog.dropped, this.limit);
    for await (const event of this.view.session.client.subscribe({ from: this.position + 1, until })) {
      if (!this.due) return;
      if (typeof event !== "number") await this.apply(event);
    }
    this.position = until;
  }

  /** Applies one event. It returns a promise only if objects have to be fetched first. */
  private apply(event: pb.Event): Promise<void> | undefined {
    const { body, position } = event;
    if (body?.$case !== "commit" || body.value.branch !== this.branch) {
      this.position = position;
      return undefined;
    }
    return this.updater.applyCommit(event, body.value, () => {
      this.position = position;
    });
  }
}
