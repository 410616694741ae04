/**
 * Fills the stream of readable events from the stored log, behind the commits.
 *
 * The messages for an event depend only on the log up to that event. Any leader therefore makes the same sequence of
 * them, and continues it exactly from the id of the stream's last message.
 */
import { setTimeout } from "node:timers/promises";
import type { EventStream, TopicMessage } from "@orrery/bus";
import { gauge } from "@orrery/runtime";
import { Pacer } from "../../api/pacer.js";
import type { Lease } from "../../leader/leases.js";
import type { Replica } from "../../leader/replica.js";
import { StreamKeeper } from "../../leader/stream-keeper.js";
import { MetadataReader } from "../../storage/metadata.js";
import { cloudEvent, cursorAfter, MAX_EVENT_BYTES, sourceOf, type Cursor } from "./cloud-event.js";
import { Describer } from "./describer.js";
import { readAbridged } from "./read-abridged.js";

const TICK_MS = 1000;
/** The pause before a batch. It keeps the work away from the commit's own answer, and lets events gather. */
const PAUSE_MS = 200;
const BATCH_BYTES = 512 * 1024;

const backlog = gauge(
  "store_unpublished_readable_events",
  "Events that are stored, and not published as readable events yet.",
);

export class ReadablePublisher {
  private readonly untrack = backlog.track(() => Math.max(0, this.head + 1 - this.next.position));
  private readonly timer = setInterval(() => void this.keeper.check().then(() => this.wake()), TICK_MS);
  private readonly keeper: StreamKeeper;
  private readonly source: string;
  private head: number;
  /** The first message that the stream lacks. */
  private next: Cursor;
  /** It has seen the log up to just before `next`. */
  private describer: Describer | undefined;
  private running: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    private readonly lease: Lease,
    /** The position of the event that turned readable events on. */
    private readonly since: number,
  ) {
    this.head = since;
    this.next = { position: since + 1, index: 0 };
    this.source = sourceOf(lease);
    this.keeper = new StreamKeeper(replica, lease, {
      kind: "readable",
      // A stream from an earlier time when they were on would have a gap, so it must not be continued.
      identity: `${lease.incarnation} after position ${since}`,
      resume: (last) => this.resume(last),
    });
  }

  get problem(): string | undefined {
    return this.keeper.problem;
  }

  /** Publishes the events up to this position, soon. */
  reach(head: number): void {
    this.head = head;
    if (this.problem === undefined) this.wake();
  }

  async stop(): Promise<void> {
    this.ended = true;
    this.keeper.stop();
    this.untrack();
    // The checks go on until then, because only a check ends an append to a deleted stream.
    await this.running;
    clearInterval(this.timer);
  }

  private wake(): void {
    if (!this.ended) this.running ??= this.run();
  }

  private async run(): Promise<void> {
    try {
      const stream = await this.keeper.open();
      while (stream && !this.ended && this.next.position <= this.head) {
        await setTimeout(PAUSE_MS);
        await this.sendUpTo(stream, this.head);
      }
      if (stream) this.keeper.recovered();
    } catch (error) {
      await this.keeper.failed(error);
    }
    this.running = undefined;
  }

  private resume(last: Uint8Array | undefined): number {
    const next = last ? cursorAfter(last, this.source) : { position: this.since + 1, index: 0 };
    if (!next || next.position <= this.since) return Infinity;
    this.next = next;
    this.describer = undefined;
    return last ? next.position : 0;
  }

  private async sendUpTo(stream: EventStream, head: number): Promise<void> {
    const { sql, bus } = this.replica;
    const { key } = this.lease;
    const { next: first, source } = this;
    this.describer ??= new Describer(sql, key, await new MetadataReader(sql, key).reach(first.position - 1));
    const { describer } = this;
    const maxBytes = Math.min(MAX_EVENT_BYTES, bus.maxPayload);
    const pacer = new Pacer();
    const batch: TopicMessage[] = [];
    let bytes = 0;
    for await (const event of readAbridged(sql, key, first.position, head)) {
      if (this.ended) return;
      for (const [index, description] of (await describer.describe(event)).entries()) {
        if (event.position === first.position && index < first.index) continue;
        const message = cloudEvent(description, { source, event, index }, maxBytes);
        batch.push(message);
        bytes += message.data.length;
      }
      if (bytes >= BATCH_BYTES || event.position === head) {
        bytes = 0;
        await stream.append(batch.splice(0));
        this.next = { position: event.position + 1, index: 0 };
        this.keeper.recovered();
      }
      await pacer.pause();
    }
    if (this.next.position <= head) throw new Error(`The log ends before position ${head}.`);
  }
}
