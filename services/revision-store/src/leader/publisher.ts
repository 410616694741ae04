/**
 * Copies a repository's log to its JetStream stream.
 *
 * The log is the outbox, and the stream's last message says where to continue. Nothing therefore needs to be remembered
 * across a crash, and a lost stream is filled again from the start. A stream that keeps failing while JetStream itself
 * works is deleted and filled again too, whatever is wrong with it.
 */
import { setTimeout } from "node:timers/promises";
import { listenForFlushHints, progressSubject, type EventStream } from "@orrery/bus";
import { OrreryError, pb } from "@orrery/protocol";
import { explain, gauge } from "@orrery/runtime";
import { readParts, type EventPart } from "../storage/log.js";
import { fitPart } from "./fit-part.js";
import { headIfLeading, type Lease } from "./leases.js";
import type { Replica } from "./replica.js";

/** A part of an event, numbered as on the stream. `lastPart` is known only in the middle of an event. */
type StreamCursor = Pick<pb.Event, "position" | "part" | "lastPart">;

interface Outage {
  message: string;
  loggedAt: number;
  /** The time since which every attempt has failed although JetStream itself works. */
  brokenSince: number | undefined;
}

const TICK_MS = 1000;
/**
 * The pause between two sends. Sending events in batches saves NATS and every consumer most of their wake-ups. The
 * pause is shorter after a flush hint, which another service sends when it is waiting for events.
 */
const PAUSE_MS = { usual: 15, hinted: 3 };
const MAX_BUFFERED_BYTES = 4 * 1024 * 1024;
const REPEAT_WARNING_MS = 10_000;
/** Replacing a stream disturbs its consumers, so the publisher waits about twice as long as NATS's slowest election. */
const REPLACE_AFTER_MS = 20_000;

const backlog = gauge("store_unpublished_events", "Events that are stored, and not on their stream yet.");

export class Publisher {
  private readonly untrack = backlog.track(() => Math.max(0, this.head + 1 - this.next.position));
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly flushHints: ReturnType<typeof listenForFlushHints>;
  private stream: EventStream | undefined;
  private head: number;
  /** The first part that the stream lacks. */
  private next = startOf(1);
  /** The newest parts are kept here so that they need not be read back from the database. */
  private buffered: EventPart[] = [];
  private bufferedBytes = 0;
  private checking = false;
  private outage: Outage | undefined;
  private running: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    private readonly lease: Lease,
  ) {
    this.head = lease.position;
    this.flushHints = listenForFlushHints(replica.bus, lease.name);
    this.wake();
  }

  /** The reason why events are not reaching the stream, if there is one. */
  get problem(): string | undefined {
    return this.outage?.message;
  }

  publish(parts: readonly EventPart[]): void {
    for (const part of parts) {
      this.head = part.position;
      this.buffered.push(part);
      this.bufferedBytes += part.bytes.length;
    }
    if (this.bufferedBytes > MAX_BUFFERED_BYTES) this.takeBuffered();
    if (!this.outage) this.wake();
  }

  async stop(): Promise<void> {
    this.ended = true;
    clearInterval(this.timer);
    this.untrack();
    this.flushHints.stop();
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

  /**
   * Checks that the stream is intact. This runs beside any append in progress, which gets no answer from a deleted
   * stream.
   */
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
        await setTimeout(this.flushHints.asked() ? PAUSE_MS.hinted : PAUSE_MS.usual);
      }
      if (stream) this.recovered();
    } catch (error) {
      this.stream = undefined;
      if (!this.ended) await this.failed(error);
    }
    this.running = undefined;
  }

  private recovered(): void {
    if (!this.outage) return;
    this.outage = undefined;
    this.replica.logger.info("Events are reaching the stream again");
  }

  private async failed(error: unknown): Promise<void> {
    const { bus, logger } = this.replica;
    const now = performance.now();
    const { message } = explain(error);
    this.outage ??= { message, loggedAt: -Infinity, brokenSince: undefined };
    const { outage } = this;
    if (now - outage.loggedAt >= REPEAT_WARNING_MS || message !== outage.message) {
      logger.warn({ err: error }, "Events are not reaching the stream; retrying");
      outage.loggedAt = now;
    }
    outage.message = message;

    // Only the bus throws OrreryError here. Any other error comes from the database, and is no sign of a broken stream.
    const isBroken = error instanceof OrreryError && (await bus.examineEventStream(this.lease.name, error));
    outage.brokenSince = isBroken ? (outage.brokenSince ?? now) : undefined;
    if (now - (outage.brokenSince ?? now) < REPLACE_AFTER_MS) return;
    outage.brokenSince = undefined;
    await this.replace("The stream does not recover").catch((thrown: unknown) =>
      logger.debug({ err: thrown }, "The stream was not deleted"),
    );
  }

  /**
   * Deletes the stream so that it is filled again. Only the current leader may, since the stream could be its
   * successor's.
   */
  private async replace(reason: string): Promise<void> {
    if (this.ended || (await headIfLeading(this.replica.sql, this.lease)) === undefined) return;
    this.replica.logger.warn(`${reason}; filling it anew`);
    await this.replica.bus.deleteEventStream(this.lease.name);
  }

  /**
   * Opens the stream and finds where to continue. Returns undefined if the lease is lost, because the stream may then
   * belong to a successor or to a new repository of the same name.
   */
  private async open(): Promise<EventStream | undefined> {
    if (this.stream) return this.stream;
    if ((await headIfLeading(this.replica.sql, this.lease)) === undefined) return undefined;

    const { name, incarnation } = this.lease;
    const { bus, streamReplicas: replicas, streamMaxBytes: maxBytes } = this.replica;
    const stream = await bus.openEventStream(name, incarnation, { replicas, maxBytes });
    const { position, part, lastPart } = lastOf(stream, incarnation);
    if (position > this.head && position > ((await headIfLeading(this.replica.sql, this.lease)) ?? Infinity)) {
      await this.replace("The stream ends with something that is not in the log");
      // A publisher that has been stopped does not replace the stream, and would find the same message again.
      return this.ended ? undefined : this.open();
    }
    this.next = part < lastPart ? { position, part: part + 1, lastPart } : startOf(position + 1);
    this.stream = stream;
    return stream;
  }

  private async sendUpTo(stream: EventStream, head: number): Promise<void> {
    const { sql, bus } = this.replica;
    const { key, incarnation } = this.lease;
    const { position, part, lastPart } = this.next;
    const buffered = this.takeBuffered();
    const pages = buffered[0]?.position === position ? [buffered] : readParts(sql, key, { position, part: 0 }, head);
    const { maxPayload } = bus;
    // If the stream ends in the middle of an event, the messages that it already has are skipped.
    let alreadySent = part;
    for await (const page of pages) {
      const messages = page.flatMap(({ bytes }) => fitPart(bytes, incarnation, maxPayload));
      if (alreadySent > 0 && pb.Event.decode(messages[0] as Uint8Array).lastPart !== lastPart) {
        await this.replace("The stream ends within an event that was cut for another max_payload");
        throw new Error("NATS's max_payload has changed.");
      }
      alreadySent -= messages.splice(0, alreadySent).length;
      if (messages.length === 0) continue;
      await stream.append(messages);
      this.recovered();
      if (this.ended) return;
    }
    this.next = startOf(head + 1);
  }

  private takeBuffered(): EventPart[] {
    this.bufferedBytes = 0;
    return this.buffered.splice(0);
  }
}

function startOf(position: number): StreamCursor {
  return { position, part: 0, lastPart: 0 };
}

/** Returns the stream's last event. A message that is no event of this incarnation gets the position Infinity. */
function lastOf({ last }: EventStream, incarnation: string): pb.Event {
  if (!last) return pb.Event.fromPartial({});
  try {
    const event = pb.Event.decode(last);
    if (event.incarnation === incarnation) return event;
  } catch {
    // The message is not an event at all.
  }
  return pb.Event.fromPartial({ position: Infinity });
}
