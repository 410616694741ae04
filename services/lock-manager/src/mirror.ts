/**
 * The leader's copy of the lock table. It is right as of its position, and is allowed to lag: it listens to the
 * repository's events only while somebody waits, so that other commits do not pay for it, and reads the rest from the log.
 */
import { eventSubject, flushHintSender, type Bus, type Subscription } from "@orrery/bus";
import { LockTable } from "@orrery/locks";
import { EventAssembler } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { Reruns } from "./reruns.js";
import type { Store } from "./store.js";

export class Mirror {
  table = new LockTable();
  position = 0;
  private readonly reads = new Reruns(() => this.read());
  private readonly sendFlushHint: () => void;
  private subscription: Subscription | undefined;

  /** `changed` is called when locks may have been freed. */
  constructor(
    private readonly bus: Bus,
    private readonly store: Store,
    private readonly changed: () => void,
  ) {
    this.sendFlushHint = flushHintSender(bus, store.repository);
  }

  /** Afterwards it has everything that was acknowledged before the call. */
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
    // The request leaves after the subscription, on the same connection, so nothing falls between the two.
    this.catchUpSoon();
  }

  unfollow(): void {
    this.subscription?.stop();
    this.subscription = undefined;
  }

  /** Takes a part of any event, which may be late, early or a repeat. */
  offer(part: Uint8Array): void {
    const event = pb.Event.decode(part);
    const { position, incarnation, body } = event;
    if (position <= this.position || event.part > 0 || incarnation !== this.store.incarnation) return;
    if (position > this.position + 1 || body?.$case === "slice" || this.position === 0) return this.catchUpSoon();
    this.table.evolve(event);
    this.position = position;
    if (body?.$case === "locksChanged" || body?.$case === "branchChanged") this.changed();
  }

  /** If it fails, the leader's next tick finds the mirror behind. */
  private catchUpSoon(): void {
    this.catchUp().catch(() => undefined);
  }

  private async read(): Promise<void> {
    // Half a snapshot is no table, so the first one is filled aside.
    const first = this.position === 0;
    const table = first ? new LockTable() : this.table;
    const assembler = new EventAssembler();
    for await (const { holdings, parts, position } of this.store.readLocks(this.position)) {
      for (const holding of holdings) table.restore(holding);
      for (const event of parts.flatMap((part) => assembler.push(part) ?? [])) {
        if (event.position <= this.position) continue;
        table.evolve(event);
        if (!first) this.position = event.position;
      }
      if (position > this.position) [this.table, this.position] = [table, position];
    }
    this.changed();
  }
}
