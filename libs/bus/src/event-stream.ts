import type { OrreryError } from "@orrery/protocol";
import { headers, type MsgHdrs, type NatsError, type StreamInfo } from "nats";
import type { Connection } from "./connection.js";
import { managerOf, refusal, streamFailure } from "./jetstream.js";
import { request } from "./outgoing-call.js";
import { trim } from "./trimming.js";

/** A message of a stream whose subject ends in `>`. The topic takes the place of that wildcard. */
export interface TopicMessage {
  readonly topic: string;
  readonly data: Uint8Array;
}

interface Outgoing {
  readonly subject: string;
  readonly data: Uint8Array;
}

/** A repository's JetStream stream, as its one writer sees it. */
export interface EventStream {
  /** The last message when the stream was opened. */
  readonly last: Uint8Array | undefined;
  /**
   * Resolves when JetStream has stored the parts. Each part names the sequence number that it follows, so there can be
   * no gap, and only the last part needs an answer. Two writers that copy the same log agree on the part for each
   * number, so they do no harm when they overlap. Await the result before the next call. After a failure, open the
   * stream again.
   */
  append(parts: readonly (Uint8Array | TopicMessage)[]): Promise<void>;
  /**
   * Returns whether the stream still holds what was appended. If it does not, the append in progress fails, and the
   * stream must be opened again.
   */
  intact(): Promise<boolean>;
}

interface Opening {
  readonly info: StreamInfo;
  readonly subject: string;
  readonly contentType: string | undefined;
  readonly last: Uint8Array | undefined;
  readonly maxBytes: () => number;
}

/** NATS drops a subscriber that falls far behind, so a huge event is not sent in one burst. */
const MAX_BYTES_IN_FLIGHT = 8 * 1024 * 1024;
/** An upper bound on what JetStream stores with each message besides its subject: its headers and a record's frame. */
const MESSAGE_OVERHEAD = 256;
/** A stream that has outgrown its size is cut to this share of it, so that it is not cut at every append. */
const TRIMMED_SHARE = 0.9;
const PAUSE_MS = 100;

export class OpenEventStream implements EventStream {
  readonly last: Uint8Array | undefined;
  readonly #connection: Connection;
  readonly #name: string;
  readonly #subject: string;
  readonly #contentType: string | undefined;
  readonly #description: string | undefined;
  readonly #maxBytes: () => number;
  /** Ends an append to a deleted stream, which NATS does not refuse while anybody listens to its subject. */
  readonly #broken = new AbortController();
  #sent: number;
  #acknowledged: number;
  #acknowledgedAt = -Infinity;
  /** An upper bound on the bytes that the stream holds. */
  #bytes: number;
  #failure: OrreryError | undefined;

  constructor(connection: Connection, { info, subject, contentType, last, maxBytes }: Opening) {
    this.#name = info.config.name;
    this.last = last;
    this.#connection = connection;
    this.#subject = subject;
    this.#contentType = contentType;
    this.#description = info.config.description;
    this.#maxBytes = maxBytes;
    this.#sent = info.state.last_seq;
    this.#acknowledged = info.state.last_seq;
    this.#bytes = info.state.bytes;
  }

  async append(messages: readonly (Uint8Array | TopicMessage)[]): Promise<void> {
    if (this.#failure) throw this.#failure;
    const parts = messages.map((message) => this.#addressed(message));
    try {
      // The stream is trimmed as soon as it has outgrown its size, since all the parts together may not fit in the store.
      let unsent = 0;
      for (const [index, { subject, data }] of parts.entries()) {
        this.#bytes += subject.length + data.length + MESSAGE_OVERHEAD;
        if (this.#bytes <= this.#maxBytes()) continue;
        await this.#send(parts.slice(unsent, index + 1));
        unsent = index + 1;
        const { streams } = await managerOf(this.#connection);
        this.#bytes = await trim(streams, this.#name, this.#maxBytes() * TRIMMED_SHARE);
      }
      await this.#send(parts.slice(unsent));
    } catch (cause) {
      this.#failure ??= streamFailure(cause);
      throw this.#failure;
    }
  }

  async intact(): Promise<boolean> {
    const acknowledged = this.#acknowledged;
    try {
      const info = await (await managerOf(this.#connection)).streams.info(this.#name);
      const { last_seq: seq } = info.state;
      const same = info.config.description === this.#description && !isEmptied(info);
      if (!same || seq < acknowledged || seq > this.#sent) throw new Error("it has been changed");
    } catch (cause) {
      this.#failure ??= streamFailure(cause);
      this.#broken.abort();
    }
    return !this.#failure;
  }

  #addressed(message: Uint8Array | TopicMessage): Outgoing {
    if (message instanceof Uint8Array) return { subject: this.#subject, data: message };
    return { subject: this.#subject.slice(0, -1) + message.topic, data: message.data };
  }

  async #send(parts: Outgoing[]): Promise<void> {
    // A writer that is new or has paused sends one part alone. That way it learns of a refusal, or that the stream has
    // moved on, before a later part can be stored behind another writer's message.
    let isCurrent = performance.now() - this.#acknowledgedAt < PAUSE_MS;
    let inFlight = 0;
    for (const [index, part] of parts.entries()) {
      if (part.data.length > this.#connection.maxPayload) throw new Error("a part is larger than NATS's max_payload");
      inFlight += part.data.length;
      if (isCurrent && index < parts.length - 1 && inFlight < MAX_BYTES_IN_FLIGHT) {
        this.#connection.publish(part.subject, part.data, { headers: this.#nextHeaders() });
      } else {
        await this.#sendAnswered(part);
        inFlight = 0;
        isCurrent = true;
      }
    }
  }

  /**
   * Only the sequence is checked. `Nats-Expected-Last-Msg-Id` must not be used: a node forgets the last id when it
   * restarts, then fails on the next message that it replays, and stops its copy of the stream for good.
   */
  #nextHeaders(): MsgHdrs {
    const result = headers();
    result.set("Nats-Expected-Last-Sequence", String(this.#sent));
    if (this.#contentType) result.set("Content-Type", this.#contentType);
    this.#sent++;
    return result;
  }

  async #sendAnswered({ subject, data }: Outgoing): Promise<void> {
    const options = { headers: this.#nextHeaders(), signal: this.#broken.signal };
    const answer = await request(this.#connection, subject, data, options).catch((cause: unknown) => {
      throw new Error(this.#connection.problem?.message ?? "it does not answer", { cause });
    });
    const ack = JSON.parse(new TextDecoder().decode(answer)) as { seq: number; error?: NatsError["api_error"] };
    if (ack.error) throw refusal(ack.error);
    this.#acknowledged = Math.max(this.#acknowledged, ack.seq);
    this.#acknowledgedAt = performance.now();
  }
}

export function isEmptied({ state }: StreamInfo): boolean {
  return state.messages === 0 && state.last_seq > 0;
}
