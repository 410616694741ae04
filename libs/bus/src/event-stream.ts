import { randomUUID } from "node:crypto";
import { OrreryError } from "@orrery/protocol";
import { headers, nanos, NatsError, StorageType, type JetStreamManager, type MsgHdrs, type StreamInfo } from "nats";
import type { Connection } from "./connection.js";
import { request } from "./outgoing-call.js";

/** A repository's JetStream stream, as its one writer sees it. */
export interface EventStream {
  /** The last message when the stream was opened. */
  readonly last: Uint8Array | undefined;
  /**
   * Resolves when JetStream has the parts. Each names the message that it follows, so there is no gap and no second
   * writer, and only the last needs an answer. Await it before the next call. After a failure, open again.
   */
  append(parts: Uint8Array[]): Promise<void>;
  /** Whether the stream still holds what was appended. If not, the append in progress fails: open again. */
  intact(): Promise<boolean>;
}

const STREAM_NOT_FOUND = 10059;
/** The log is the truth, so the stream need only reach back as far as a consumer is likely to. */
const MAX_MESSAGES = 1_000_000;
/** NATS drops a subscriber that falls far behind, so a huge event is not sent in one burst. */
const MAX_BYTES_IN_FLIGHT = 8 * 1024 * 1024;

/** Creates the stream if it is missing, and anew if it is of another incarnation or has been emptied. */
export function openEventStream(
  connection: Connection,
  { name, subject, incarnation, replicas }: { name: string; subject: string; incarnation: string; replicas: number },
): Promise<EventStream> {
  return manage(connection, name, async ({ streams }) => {
    // Metadata would be the place for it, but needs NATS 2.10.
    const description = `Orrery events of incarnation ${incarnation}`;
    let info = await streams.info(name).catch(ignoreMissing);
    if (info && (info.config.description !== description || isEmptied(info))) {
      await streams.delete(name).catch(ignoreMissing);
      info = undefined;
    }
    if (info && info.config.num_replicas !== replicas) info = await streams.update(name, { num_replicas: replicas });
    info ??= await streams.add({
      name,
      description,
      subjects: [subject],
      storage: StorageType.File,
      num_replicas: replicas,
      max_msgs: MAX_MESSAGES,
      // Message ids only chain the parts, so NATS need not remember them.
      duplicate_window: nanos(1000),
    });
    const seq = info.state.last_seq;
    const last = seq > 0 ? await streams.getMessage(name, { seq }) : undefined;
    return new OpenEventStream(connection, subject, info, last?.data);
  });
}

export async function deleteEventStream(connection: Connection, name: string): Promise<void> {
  await manage(connection, name, ({ streams }) => streams.delete(name).catch(ignoreMissing));
}

class OpenEventStream implements EventStream {
  readonly last: Uint8Array | undefined;
  readonly #connection: Connection;
  readonly #subject: string;
  readonly #name: string;
  readonly #description: string | undefined;
  readonly #writer = randomUUID();
  /** Nothing refuses an append to a deleted stream while anybody listens to its subject. */
  readonly #broken = new AbortController();
  #lastId: string | undefined;
  #sent: number;
  #acknowledged: number;
  #failure: OrreryError | undefined;

  constructor(connection: Connection, subject: string, { config, state }: StreamInfo, last: Uint8Array | undefined) {
    this.last = last;
    this.#connection = connection;
    this.#subject = subject;
    this.#name = config.name;
    this.#description = config.description;
    this.#sent = this.#acknowledged = state.last_seq;
  }

  async append(parts: Uint8Array[]): Promise<void> {
    let inFlight = 0;
    for (const [index, part] of parts.entries()) {
      this.#check(part);
      inFlight += part.length;
      if (index < parts.length - 1 && inFlight < MAX_BYTES_IN_FLIGHT) {
        this.#connection.publish(this.#subject, part, { headers: this.#nextHeaders() });
      } else {
        await this.#sendAnswered(part);
        inFlight = 0;
      }
    }
  }

  async intact(): Promise<boolean> {
    const acknowledged = this.#acknowledged;
    const info = await manage(this.#connection, this.#name, ({ streams }) => streams.info(this.#name)).catch(
      () => undefined,
    );
    const same = info && info.config.description === this.#description && !isEmptied(info);
    if (same && info.state.last_seq >= acknowledged && info.state.last_seq <= this.#sent) return !this.#failure;
    this.#failure ??= streamFailure(this.#name, "it is lost or has been changed");
    this.#broken.abort();
    return false;
  }

  /** The sequence alone would let a part in behind another writer's, when the part before it has been refused. */
  #nextHeaders(): MsgHdrs {
    const result = headers();
    result.set("Nats-Expected-Last-Sequence", String(this.#sent++));
    if (this.#lastId) result.set("Nats-Expected-Last-Msg-Id", this.#lastId);
    this.#lastId = `${this.#writer}.${this.#sent}`;
    result.set("Nats-Msg-Id", this.#lastId);
    return result;
  }

  #check(part: Uint8Array): void {
    if (this.#failure) throw this.#failure;
    if (part.length > this.#connection.maxPayload) {
      throw (this.#failure = new OrreryError(
        "LIMIT_EXCEEDED",
        `A part of an event has ${part.length} bytes, more than NATS takes. Raise its max_payload.`,
      ));
    }
  }

  async #sendAnswered(part: Uint8Array): Promise<void> {
    try {
      const options = { headers: this.#nextHeaders(), signal: this.#broken.signal };
      const answer = await request(this.#connection, this.#subject, part, options);
      const ack = JSON.parse(new TextDecoder().decode(answer)) as { seq: number; error?: { description: string } };
      if (ack.error) throw new Error(ack.error.description);
      this.#acknowledged = Math.max(this.#acknowledged, ack.seq);
    } catch (cause) {
      throw (this.#failure ??= streamFailure(this.#name, cause));
    }
  }
}

async function manage<Result>(
  connection: Connection,
  name: string,
  work: (manager: JetStreamManager) => Promise<Result>,
): Promise<Result> {
  connection.requireUp();
  try {
    return await work(await connection.nats.jetstreamManager({ checkAPI: false }));
  } catch (cause) {
    throw streamFailure(name, cause);
  }
}

function isEmptied({ state }: StreamInfo): boolean {
  return state.messages === 0 && state.last_seq > 0;
}

function ignoreMissing(thrown: unknown): undefined {
  if (thrown instanceof NatsError && thrown.api_error?.err_code === STREAM_NOT_FOUND) return undefined;
  throw thrown;
}

function streamFailure(name: string, cause: unknown): OrreryError {
  const reason = OrreryError.from(cause).message;
  return new OrreryError(
    "UNAVAILABLE",
    `The event stream ${name} cannot be used (${reason}). Check that NATS runs with JetStream, and open it again.`,
    { cause },
  );
}
