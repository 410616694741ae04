import type { Channel } from "@orrery/io";
import { OrreryError } from "@orrery/protocol";
import { Empty, type Msg, type MsgHdrs } from "nats";
import { marker, type Connection, type Party } from "./connection.js";
import { FINISHED, onlyMessage, openLink, type Link } from "./link.js";

export interface RequestOptions {
  signal?: AbortSignal;
  /**
   * The time for the whole call. By default a request that fits one message has 10 seconds, and a larger one has as
   * long as its handler lives.
   */
  timeoutMs?: number;
}

const DEFAULT_TIMEOUT_MS = 10_000;
const LARGE_REQUEST = marker("large");

/** Sends a request and waits for its one answer. */
export async function request(
  connection: Connection,
  subject: string,
  payload: Uint8Array,
  { signal, timeoutMs, headers }: RequestOptions & { headers?: MsgHdrs } = {},
): Promise<Uint8Array> {
  const deadline = timeoutMs ?? (payload.length <= connection.maxPayload ? DEFAULT_TIMEOUT_MS : undefined);
  const call = new OutgoingCall(connection, subject, payload, signal, deadline);
  try {
    const answer = await call.send(headers);
    return answer instanceof Uint8Array ? answer : await onlyMessage(answer);
  } finally {
    call.finish();
  }
}

/** Sends a request when the first answer is asked for. */
export async function* requestStream(
  connection: Connection,
  subject: string,
  payload: Uint8Array,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array, void> {
  const call = new OutgoingCall(connection, subject, payload, signal, undefined);
  try {
    const answer = await call.send();
    for await (const message of answer instanceof Uint8Array ? [answer] : answer) {
      if (signal?.aborted) throw cancelled(signal);
      yield message;
    }
  } finally {
    call.finish();
  }
}

/** The caller's side of a call. */
class OutgoingCall implements Party {
  readonly #connection: Connection;
  readonly #subject: string;
  readonly #payload: Uint8Array;
  readonly #large: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #deadlineMs: number | undefined;
  #address = "";
  #timer: NodeJS.Timeout | undefined;
  #answer: { resolve: (answer: Uint8Array | Channel) => void; reject: (error: OrreryError) => void } | undefined;
  #link: Link | undefined;

  constructor(
    connection: Connection,
    subject: string,
    payload: Uint8Array,
    signal: AbortSignal | undefined,
    deadlineMs: number | undefined,
  ) {
    this.#connection = connection;
    this.#subject = subject;
    this.#payload = payload;
    this.#large = payload.length > connection.maxPayload;
    this.#signal = signal;
    this.#deadlineMs = deadlineMs;
  }

  /** Resolves with the whole answer, or with the channel that it comes on. */
  send(headers?: MsgHdrs): Promise<Uint8Array | Channel> {
    if (this.#signal?.aborted) throw cancelled(this.#signal);
    this.#connection.requireUp();
    const reply = (this.#address = this.#connection.join(this));
    this.#signal?.addEventListener("abort", this.#onAbort);
    const waitMs = this.#deadlineMs ?? DEFAULT_TIMEOUT_MS;
    this.#timer = setTimeout(() => {
      this.fail(new OrreryError("UNAVAILABLE", `No answer to ${this.#subject} came in ${waitMs} ms. Try again.`));
    }, waitMs);
    return new Promise((resolve, reject) => {
      this.#answer = { resolve, reject };
      if (this.#large) this.#connection.publish(this.#subject, Empty, { reply, headers: LARGE_REQUEST });
      else this.#connection.publish(this.#subject, this.#payload, { reply, headers });
    });
  }

  receive({ headers, reply, data }: Msg): void {
    if (headers) {
      const cause = this.#link || !headers.hasError ? "has gone away" : "is not running";
      this.fail(new OrreryError("UNAVAILABLE", `The service for ${this.#subject} ${cause}. Try again.`));
    } else if (reply) {
      (this.#link ??= this.#acceptLink(reply)).multiplexer.receive(data);
    } else {
      this.#answer?.resolve(data);
    }
  }

  fail(error: OrreryError): void {
    this.#answer?.reject(error);
    this.#link?.multiplexer.close(error);
  }

  finish(): void {
    clearTimeout(this.#timer);
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.#link?.multiplexer.close(FINISHED);
    this.#connection.leave(this.#address);
  }

  #acceptLink(peer: string): Link {
    // Without a deadline the timer only waited for a sign of life, and the link's heartbeats take over.
    if (this.#deadlineMs === undefined) clearTimeout(this.#timer);
    const link = openLink(this.#connection, this.#address, peer, () => {
      this.#connection.leave(this.#address);
      this.#connection.sayGone(peer);
    });
    // If sending fails then so does reading the answer, which is where the caller hears of it.
    if (this.#large) Promise.all([link.channel.send(this.#payload), link.channel.end()]).catch(() => undefined);
    this.#answer?.resolve(link.channel);
    return link;
  }

  readonly #onAbort = (): void => {
    this.fail(cancelled(this.#signal));
  };
}

function cancelled(signal: AbortSignal | undefined): OrreryError {
  return new OrreryError("CANCELLED", "The call was cancelled.", { cause: signal?.reason });
}
