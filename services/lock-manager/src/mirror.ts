/**
 * The leader's copy of the lock table. It is correct as of its position, but may lag behind. It listens to the
 * repository's events only while a request is waiting, so that other commits do not pay for it, and reads the rest from
 * the log.
 */
import { eventSubject, flushHintSender, type Bus, type Subscription } from "@orrery/bus";
import { LockTable } from "@orrery/locks";
import { EventAssembler } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { Reruns } from "./reruns.js";
import type { Store } from "./store.js";

export interface MirrorListener {
  /** Is called when locks may have been freed. */
  changed(): void;
  /** Is called for each grant to a session, including those that did not pass through the lock-manager. */
  granted(session: string): void;
}

export class Mirror {
  table = new LockTable();
  position = 0;
  private readonly reads = new Reruns(() => this.read());
  private readonly sendFlushHint: () => void;
  private subscription: Subscription | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly store: Store,
    private readonly listener: MirrorListener,
  ) {
    this.sendFlushHint = flushHintSender(bus, store.repository);
  }

  /** Resolves when the mirror has every event that was acknowledged before the call. */
  catchUp(): Promise<void> {
    return this.reads.run();
  }

  async reach(position: number): Promise<void> {
    if (this.position < position) await this.catchUp();
  }

  follow(): void {
    this.sendFlushHint();
    if (this.subscription) return;
    this.subscription = this.bus.subscribe(eventSubject(this.store.repository), (part) => this.offer(part));
    // The read is sent after the subscription and on the same connection, so no event can be missed in between.
    this.catchUpSoon();
  }

  unfollow(): void {
    this.subscription?.stop();
    this.subscription = undefined;
  }

  /** Accepts a part of any event. It may be late, early or a duplicate. */
  offer(part: Uint8Array): void {
    const event = pb.Event.decode(part);
    const { position, incarnation, body } = event;
    if (position <= this.position || event.part > 0 || incarnation !== this.store.incarnation) return;
    if (position > this.position + 1 || body?.$case === "slice" || this.position === 0) return this.catchUpSoon();
    this.apply(this.table, event);
    this.position = position;
    if (body?.$case === "locksChanged" || body?.$case === "branchChanged") this.listener.changed();
  }

  /** Catches up in the background. If that fails, the leader's next tick notices that the mirror is behind. */
  private catchUpSoon(): void {
    this.catchUp().catch(() => undefined);
  }

  private async read(): Promise<void> {
    // The first read fills a separate table, so that a half-loaded snapshot is never visible.
    const first = this.position === 0;
    const table = first ? new LockTable() : this.table;
    const assembler = new EventAssembler();
    for await (const { holdings, parts, position } of this.store.readLocks(this.position)) {
      for (const holding of holdings) table.restore(holding);
      for (const event of parts.flatMap((part) => assembler.push(part) ?? [])) {
        if (event.position <= this.position) continue;
        this.apply(table, event);
        if (!first) this.position = event.position;
      }
      if (position > this.position) {
        this.table = table;
        this.position = position;
      }
    }
    this.listener.changed();
  }

  private apply(table: LockTable, event: pb.Event): void {
    table.evolve(event);
    if (event.body?.$case !== "locksChanged") return;
    for (const { counts, holder } of event.body.value.changes) {
      if (counts.some(({ before, after }) => after > before)) this.listener.granted(holder?.owner?.session ?? "");
    }
  }
}
