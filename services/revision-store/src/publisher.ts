/**
 * Copies a repository's log to its JetStream stream. The log is the outbox: the stream's last message says where to go
 * on, so nothing needs remembering across a crash, and a stream that was lost is filled again from the start.
 */
import { progressSubject, type Bus, type EventStream } from "@orrery/bus";
import { withIncarnation } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import type { Sql } from "./database.js";
import { headUnder, type Lease } from "./leases.js";
import { readParts, type Part } from "./log.js";

const TICK_MS = 1000;
const MAX_HELD_BYTES = 4 * 1024 * 1024;

export class Publisher {
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private stream: EventStream | undefined;
  private head: number;
  /** The first part that the stream lacks. */
  private next = { position: 1, part: 0 };
  /** The newest parts, which saves reading them back. */
  private held: Part[] = [];
  private heldBytes = 0;
  private checkDue = false;
  private failing = false;
  private running: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly sql: Sql,
    private readonly bus: Bus,
    private readonly lease: Lease,
    private readonly logger: Logger,
  ) {
    this.head = lease.position;
    this.wake();
  }

  publish(parts: readonly Part[]): void {
    for (const part of parts) {
      this.head = part.position;
      this.held.push(part);
      this.heldBytes += part.bytes.length;
    }
    if (this.heldBytes > MAX_HELD_BYTES) this.takeHeld();
    if (!this.failing) this.wake();
  }

  async stop(): Promise<void> {
    this.ended = true;
    clearInterval(this.timer);
    await this.running;
  }

  private tick(): void {
    const progress = pb.Progress.encode({ incarnation: this.lease.incarnation, position: this.head }).finish();
    try {
      this.bus.publish(progressSubject(this.lease.name), progress);
    } catch (error) {
      this.logger.debug({ err: error }, "A progress notice was not sent");
    }
    this.checkDue = true;
    this.wake();
  }

  private wake(): void {
    if (!this.ended) this.running ??= this.run();
  }

  private async run(): Promise<void> {
    try {
      const stream = await this.open();
      while (stream && !this.ended && this.next.position <= this.head) await this.sendUpTo(stream, this.head);
      this.failing = false;
    } catch (error) {
      if (!this.failing && !this.ended)
        this.logger.warn({ err: error }, "Events are not reaching the stream; retrying");
      this.failing = true;
      this.stream = undefined;
    }
    this.running = undefined;
  }

  /** Undefined: the lease is lost, and the stream may belong to a successor or to a new repository of this name. */
  private async open(): Promise<EventStream | undefined> {
    const check = this.checkDue;
    this.checkDue = false;
    if (this.stream && (!check || (await this.stream.intact()))) return this.stream;
    this.stream = undefined;
    if ((await headUnder(this.sql, this.lease)) === undefined) return undefined;

    const { name, incarnation } = this.lease;
    const stream = await this.bus.openEventStream(name, incarnation);
    const { position, part, lastPart } = pb.Event.decode(stream.last ?? new Uint8Array());
    if (position > this.head && position > ((await headUnder(this.sql, this.lease)) ?? Infinity)) {
      this.logger.warn("The stream is ahead of the log, so the database was set back; filling the stream anew");
      await this.bus.deleteEventStream(name);
      return this.open();
    }
    this.next = part < lastPart ? { position, part: part + 1 } : { position: position + 1, part: 0 };
    return (this.stream = stream);
  }

  private async sendUpTo(stream: EventStream, head: number): Promise<void> {
    const held = this.takeHeld();
    const follows = held[0]?.position === this.next.position && this.next.part === 0;
    for await (const page of follows ? [held] : readParts(this.sql, this.lease.key, this.next, head)) {
      await stream.append(page.map(({ bytes }) => withIncarnation(bytes, this.lease.incarnation)));
      if (this.ended) return;
    }
    this.next = { position: head + 1, part: 0 };
  }

  private takeHeld(): Part[] {
    this.heldBytes = 0;
    return this.held.splice(0);
  }
}
