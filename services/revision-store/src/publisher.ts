/**
 * Copies a repository's log to its JetStream stream. The log is the outbox: the stream's last message says where to go
 * on, so nothing needs remembering across a crash, and a stream that was lost is filled again from the start.
 */
import { setTimeout } from "node:timers/promises";
import { listenForHurry, progressSubject, type EventStream } from "@orrery/bus";
import { withIncarnation } from "@orrery/model";
import { pb } from "@orrery/protocol";
import { gauge } from "@orrery/runtime";
import type { Replica } from "./leadership.js";
import { headUnder, type Lease } from "./leases.js";
import { readParts, type Part } from "./log.js";

const TICK_MS = 1000;
/** Events that follow each other closely go out together, which spares NATS and every consumer most of their wake-ups. */
const PAUSE_MS = { usual: 15, hurried: 3 };
const MAX_HELD_BYTES = 4 * 1024 * 1024;

const backlog = gauge("store_unpublished_events", "Events that are stored, and not on their stream yet.");

export class Publisher {
  private readonly untrack = backlog.track(() => Math.max(0, this.head + 1 - this.next.position));
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly hurry: ReturnType<typeof listenForHurry>;
  private stream: EventStream | undefined;
  private head: number;
  /** The first part that the stream lacks. */
  private next = { position: 1, part: 0 };
  /** The newest parts, which saves reading them back. */
  private held: Part[] = [];
  private heldBytes = 0;
  private checking = false;
  private failing = false;
  private running: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    private readonly lease: Lease,
  ) {
    this.head = lease.position;
    this.hurry = listenForHurry(replica.bus, lease.name);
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
    this.untrack();
    this.hurry.stop();
    await this.running;
  }

  private tick(): void {
    const progress = pb.Progress.encode({ incarnation: this.lease.incarnation, position: this.head }).finish();
    try {
      this.replica.bus.publish(progressSubject(this.lease.name), progress);
    } catch (error) {
      this.replica.logger.debug({ err: error }, "A progress notice was not sent");
    }
    void this.check();
  }

  /** Beside any append in progress, which gets no answer from a stream that is gone. */
  private async check(): Promise<void> {
    const { stream } = this;
    if (stream && !this.checking) {
      this.checking = true;
      if (!(await stream.intact()) && this.stream === stream) this.stream = undefined;
      this.checking = false;
    }
    this.wake();
  }

  private wake(): void {
    if (!this.ended) this.running ??= this.run();
  }

  private async run(): Promise<void> {
    try {
      const stream = await this.open();
      while (stream && !this.ended && this.next.position <= this.head) {
        await this.sendUpTo(stream, this.head);
        await setTimeout(this.hurry.asked() ? PAUSE_MS.hurried : PAUSE_MS.usual);
      }
      this.failing = false;
    } catch (error) {
      if (!this.failing && !this.ended)
        this.replica.logger.warn({ err: error }, "Events are not reaching the stream; retrying");
      this.failing = true;
      this.stream = undefined;
    }
    this.running = undefined;
  }

  /** Undefined: the lease is lost, and the stream may belong to a successor or to a new repository of this name. */
  private async open(): Promise<EventStream | undefined> {
    if (this.stream) return this.stream;
    if ((await headUnder(this.replica.sql, this.lease)) === undefined) return undefined;

    const { name, incarnation } = this.lease;
    const stream = await this.replica.bus.openEventStream(name, incarnation, this.replica.streamReplicas);
    const { position, part, lastPart } = lastOf(stream, incarnation);
    if (position > this.head && position > ((await headUnder(this.replica.sql, this.lease)) ?? Infinity)) {
      this.replica.logger.warn("The stream ends with something that is not in the log; filling it anew");
      await this.replica.bus.deleteEventStream(name);
      return this.open();
    }
    this.next = part < lastPart ? { position, part: part + 1 } : { position: position + 1, part: 0 };
    return (this.stream = stream);
  }

  private async sendUpTo(stream: EventStream, head: number): Promise<void> {
    const held = this.takeHeld();
    const follows = held[0]?.position === this.next.position && this.next.part === 0;
    for await (const page of follows ? [held] : readParts(this.replica.sql, this.lease.key, this.next, head)) {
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

/** A message that this history's publishers cannot have written counts as beyond every position. */
function lastOf({ last }: EventStream, incarnation: string): pb.Event {
  if (!last) return pb.Event.fromPartial({});
  try {
    const event = pb.Event.decode(last);
    if (event.incarnation === incarnation) return event;
  } catch {
    // It is no event at all.
  }
  return pb.Event.fromPartial({ position: Infinity });
}
