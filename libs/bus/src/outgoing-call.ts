import type { Channel } from "@orrery/io";
import { OrreryError } from "@orrery/protocol";
import { Empty, type Msg, type MsgHdrs } from "nats";
import { marker, TICK_MS, type Connection, type Party } from "./connection.js";
import { FINISHED, HEARTBEAT_MS, onlyMessage, openLink, PATIENCE, type Link } from "./link.js";

export interface StreamOptions {
  signal?: AbortSignal;
  /** For long work that is costly to repeat: bears a handler's silence as long as a large request does. */
  patient?: boolean;
}

export interface RequestOptions extends StreamOptions {
  /** The time for the whole call. By default it has as long as its handler lives. */
  timeoutMs?: number;
}

const LARGE_REQUEST = marker("large");

/** Sends a request and waits for its one answer. */
export async function request(
  connection: Connection,
  subject: string,
  payload: Uint8Array,
  options: RequestOptions & { headers?: MsgHdrs } = {},
): Promise<Uint8Array> {
  const call = new OutgoingCall(connection, subject, payload, options);
  try {
    const answer = await call.send(options.headers);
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
  { signal, patient }: StreamOptions = {},
): AsyncGenerator<Uint8Array, void> {
  const call = new OutgoingCall(connection, subject, payload, { signal, patient });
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
  readonly subject: string;
  readonly #connection: Connection;
  readonly #payload: Uint8Array;
  readonly #large: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #deadlineMs: number;
  readonly #patience: number;
  #address = "";
  #peer: string | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #silentTicks = 0;
  #answer: { resolve: (answer: Uint8Array | Channel) => void; reject: (error: OrreryError) => void } | undefined;
  #link: Link | undefined;

  constructor(
    connection: Connection,
    subject: string,
    payload: Uint8Array,
    { signal, patient, timeoutMs = Infinity }: RequestOptions,
  ) {
    this.#connection = connection;
    this.subject = subject;
    this.#payload = payload;
    this.#large = payload.length > connection.maxPayload;
    this.#signal = signal;
    this.#deadlineMs = timeoutMs;
    this.#patience = patient || this.#large ? PATIENCE.long : PATIENCE.short;
  }

  /** Resolves with the whole answer, or with the channel that it comes on. */
  send(headers?: MsgHdrs): Promise<Uint8Array | Channel> {
    if (this.#signal?.aborted) throw cancelled(this.#signal);
    this.#connection.requireUp();
    const reply = (this.#address = this.#connection.join(this));
    this.#signal?.addEventListener("abort", this.#onAbort);
    const deadlineMs = this.#deadlineMs;
    if (deadlineMs < Infinity)
      this.#deadline = setTimeout(() => this.#giveUp(`has not answered in ${deadlineMs} ms`), deadlineMs);
    return new Promise((resolve, reject) => {
      this.#answer = { resolve, reject };
      if (this.#large) this.#connection.publish(this.subject, Empty, { reply, headers: LARGE_REQUEST });
      else this.#connection.publishSoon(this.subject, this.#payload, { reply, headers });
    });
  }

  receive({ headers, reply, data }: Msg): void {
    if (headers) {
      this.#giveUp(this.#link || !headers.hasError ? "has gone away" : "is not running");
    } else if (!reply) {
      this.#answer?.resolve(data);
    } else if (reply === (this.#peer ??= reply)) {
      (this.#link ??= this.#acceptLink(reply)).multiplexer.receive(data);
    } else {
      // A leader and its successor both have the request.
      this.#connection.sayGone(reply);
    }
  }

  /** Counting ticks instead of time keeps a pause of this process from being blamed on the handler. */
  tick(): void {
    if (!this.#link && ++this.#silentTicks * TICK_MS > PATIENCE.short * HEARTBEAT_MS)
      this.#giveUp("gives no sign of life");
  }

  fail(error: OrreryError): void {
    this.#answer?.reject(error);
    this.#link?.multiplexer.close(error);
  }

  finish(): void {
    clearTimeout(this.#deadline);
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.#link?.multiplexer.close(FINISHED);
    this.#connection.leave(this.#address);
  }

  #giveUp(cause: string): void {
    this.fail(new OrreryError("UNAVAILABLE", `The service for ${this.subject} ${cause}. Try again.`));
  }

  #acceptLink(peer: string): Link {
    const link = openLink(this.#connection, this.#address, peer, this.#patience, () => {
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
