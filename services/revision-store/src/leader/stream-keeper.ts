/**
 * Keeps one of a repository's JetStream streams usable for the leader that fills it.
 *
 * The log is the outbox, and the stream's last message says where to continue. Nothing therefore needs to be remembered
 * across a crash, and a lost stream is filled again from the start. A stream that keeps failing while JetStream itself
 * works is deleted and filled again too, whatever is wrong with it.
 */
import type { EventStream, StreamKind } from "@orrery/bus";
import { OrreryError } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import { headIfLeading, type Lease } from "./leases.js";
import type { Replica } from "./replica.js";

export interface StreamContent {
  readonly kind: StreamKind;
  /** Identifies the sequence of messages. A stream that was created for another one is replaced. */
  readonly identity: string;
  /**
   * Prepares to continue after the last message of a stream that has just been opened. Returns the position of that
   * message in the log, 0 if there is none, or Infinity if it does not belong to the log.
   */
  resume(last: Uint8Array | undefined): number;
}

interface Outage {
  message: string;
  loggedAt: number;
  /** The time since which every attempt has failed although JetStream itself works. */
  brokenSince: number | undefined;
}

const REPEAT_WARNING_MS = 10_000;
/** Replacing a stream disturbs its consumers, so the keeper waits about twice as long as NATS's slowest election. */
const REPLACE_AFTER_MS = 20_000;

export class StreamKeeper {
  private stream: EventStream | undefined;
  private checking = false;
  private outage: Outage | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    private readonly lease: Lease,
    private readonly content: StreamContent,
  ) {}

  /** The reason why events are not reaching the stream, if there is one. */
  get problem(): string | undefined {
    return this.outage?.message;
  }

  stop(): void {
    this.ended = true;
  }

  /**
   * Returns the stream, and opens it if necessary. Returns undefined if the lease is lost, because the stream may then
   * belong to a successor or to a new repository of the same name.
   */
  async open(): Promise<EventStream | undefined> {
    if (this.stream) return this.stream;
    const head = await this.headIfLeading();
    if (head === undefined) return undefined;

    const { bus, streamReplicas: replicas, streamMaxBytes: maxBytes } = this.replica;
    const { kind, identity } = this.content;
    const stream = await bus.openEventStream(this.lease.name, identity, { kind, replicas, maxBytes });
    const position = this.content.resume(stream.last);
    if (position > head && position > ((await this.headIfLeading()) ?? Infinity)) {
      await this.replace("The stream ends with something that is not in the log");
      // A keeper that has been stopped does not replace the stream, and would find the same message again.
      return this.ended ? undefined : this.open();
    }
    this.stream = stream;
    return stream;
  }

  /**
   * Checks that the stream is intact. This runs beside any append in progress, which gets no answer from a deleted
   * stream.
   */
  async check(): Promise<void> {
    const { stream } = this;
    if (!stream || this.checking) return;
    this.checking = true;
    if (!(await stream.intact()) && this.stream === stream) this.stream = undefined;
    this.checking = false;
  }

  recovered(): void {
    if (!this.outage) return;
    this.outage = undefined;
    this.replica.logger.info("Events are reaching the stream again");
  }

  /** Records that an attempt to fill the stream has failed. The next attempt opens the stream again. */
  async failed(error: unknown): Promise<void> {
    this.stream = undefined;
    if (this.ended) return;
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
    const isBroken =
      error instanceof OrreryError && (await bus.examineEventStream(this.lease.name, this.content.kind, error));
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
  async replace(reason: string): Promise<void> {
    if (this.ended || (await this.headIfLeading()) === undefined) return;
    this.replica.logger.warn(`${reason}; filling it anew`);
    await this.replica.bus.deleteEventStream(this.lease.name, this.content.kind);
  }

  private headIfLeading(): Promise<number | undefined> {
    return headIfLeading(this.replica.sql, this.lease);
  }
}
