/** Copies a repository's log to its JetStream stream. `stream-keeper.ts` handles lost and broken streams. */
import { setTimeout } from "node:timers/promises";
import { listenForFlushHints, progressSubject, type EventStream } from "@orrery/bus";
import { pb } from "@orrery/protocol";
import { gauge } from "@orrery/runtime";
import { readParts, type EventPart } from "../storage/log.js";
import { fitPart } from "./fit-part.js";
import type { Lease } from "./leases.js";
import type { Replica } from "./replica.js";
import { StreamKeeper } from "./stream-keeper.js";

/** A part of an event, numbered as on the stream. `lastPart` is known only in the middle of an event. */
type StreamCursor = Pick<pb.Event, "position" | "part" | "lastPart">;

const TICK_MS = 1000;
/**
 * The pause between two sends. Sending events in batches saves NATS and every consumer most of their wake-ups. The
 * pause is shorter after a flush hint, which another service sends when it is waiting for events.
 */
const PAUSE_MS = { usual: 15, hinted: 3 };
const MAX_BUFFERED_BYTES = 4 * 1024 * 1024;

const backlog = gauge("store_unpublished_events", "Events that are stored, and not on their stream yet.");

export class Publisher {
  private readonly untrack = backlog.track(() => Math.max(0, this.head + 1 - this.next.position));
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private readonly flushHints: ReturnType<typeof listenForFlushHints>;
  private readonly keeper: StreamKeeper;
  private head: number;
  /** The first part that the stream lacks. */
  private next = startOf(1);
  /** The newest parts are kept here so that they need not be read back from the database. */
  private buffered: EventPart[] = [];
  private bufferedBytes = 0;
  private running: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    private readonly lease: Lease,
  ) {
    this.head = lease.position;
    const resume = (last: Uint8Array | undefined): number => this.resume(last);
    this.keeper = new StreamKeeper(replica, lease, { kind: "log", identity: lease.incarnation, resume });
    this.flushHints = listenForFlushHints(replica.bus, lease.name);
    this.wake();
  }

  /** The reason why events are not reaching the stream, if there is one. */
  get problem(): string | undefined {
    return this.keeper.problem;
  }

  publish(parts: readonly EventPart[]): void {
    for (const part of parts) {
      this.head = part.position;
      this.buffered.push(part);
      this.bufferedBytes += part.bytes.length;
    }
    if (this.bufferedBytes > MAX_BUFFERED_BYTES) this.takeBuffered();
    if (this.problem === undefined) this.wake();
  }

  async stop(): Promise<void> {
    this.ended = true;
    this.keeper.stop();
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
    void this.keeper.check().then(() => this.wake());
  }

  private wake(): void {
    if (!this.ended) this.running ??= this.run();
  }

  private async run(): Promise<void> {
    try {
      const stream = await this.keeper.open();
      while (stream && !this.ended && this.next.position <= this.head) {
        await this.sendUpTo(stream, this.head);
        await setTimeout(this.flushHints.asked() ? PAUSE_MS.hinted : PAUSE_MS.usual);
      }
      if (stream) this.keeper.recovered();
    } catch (error) {
      await this.keeper.failed(error);
    }
    this.running = undefined;
  }

  private resume(last: Uint8Array | undefined): number {
    const { position, part, lastPart } = lastOf(last, this.lease.incarnation);
    if (position < Infinity)
      this.next = part < lastPart ? { position, part: part + 1, lastPart } : startOf(position + 1);
    return position;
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
        await this.keeper.replace("The stream ends within an event that was cut for another max_payload");
        throw new Error("NATS's max_payload has changed.");
      }
      alreadySent -= messages.splice(0, alreadySent).length;
      if (messages.length === 0) continue;
      await stream.append(messages);
      this.keeper.recovered();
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
function lastOf(last: Uint8Array | undefined, incarnation: string): pb.Event {
  if (!last) return pb.Event.fromPartial({});
  try {
    const event = pb.Event.decode(last);
    if (event.incarnation === incarnation) return event;
  } catch {
    // The message is not an event at all.
  }
  return pb.Event.fromPartial({ position: Infinity });
}
