import type { Channel } from "@orrery/io";
import { OrreryError } from "@orrery/protocol";
import { Empty, type Msg, type MsgHdrs } from "nats";
import { marker, TICK_MS, type Connection, type CallSide } from "./connection.js";
import {
  FINISHED,
  HEARTBEAT_MS,
  onlyMessage,
  openCallChannel,
  SILENT_HEARTBEATS,
  type CallChannel,
} from "./call-channel.js";

export interface StreamOptions {
  signal?: AbortSignal;
  /**
   * Set this for long work that is costly to repeat. The handler may then be silent for as long as with a large
   * request.
   */
  patient?: boolean;
}

export interface RequestOptions extends StreamOptions {
  /** The time limit for the whole call. By default the call lasts as long as its handler is alive. */
  timeoutMs?: number;
}

const LARGE_REQUEST = marker("large");

/** Sends a request and waits for its one answer. */
export function request(
  connection: Connection,
  subject: string,
  payload: Uint8Array,
  options: RequestOptions & { headers?: MsgHdrs } = {},
): Promise<Uint8Array> {
  // An async function would hold a large payload for as long as the call lasts.
  return answerTo(new OutgoingCall(connection, subject, payload, options), options.headers);
}

async function answerTo(call: OutgoingCall, headers: MsgHdrs | undefined): Promise<Uint8Array> {
  try {
    const answer = await call.send(headers);
    return answer instanceof Uint8Array ? answer : await onlyMessage(answer);
  } finally {
    call.finish();
  }
}

/** Sends the request when the first answer is read. */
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
class OutgoingCall implements CallSide {
  readonly subject: string;
  readonly #connection: Connection;
  readonly #large: boolean;
  readonly #signal: AbortSignal | undefined;
  readonly #deadlineMs: number;
  readonly #silentHeartbeats: number;
  #payload: Uint8Array;
  #address = "";
  #peer: string | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #silentTicks = 0;
  #answer: { resolve: (answer: Uint8Array | Channel) => void; reject: (error: OrreryError) => void } | undefined;
  #callChannel: CallChannel | undefined;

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
    this.#silentHeartbeats = patient || this.#large ? SILENT_HEARTBEATS.long : SILENT_HEARTBEATS.usual;
  }

  /** Resolves with the whole answer, or with the channel that it comes on. */
  send(headers?: MsgHdrs): Promise<Uint8Array | Channel> {
    if (this.#signal?.aborted) throw cancelled(this.#signal);
    this.#connection.requireUp();
    const reply = this.#connection.join(this);
    this.#address = reply;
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
      this.#giveUp(this.#callChannel || !headers.hasError ? "has gone away" : "is not running");
    } else if (!reply) {
      this.#answer?.resolve(data);
    } else if (this.#peer === undefined || this.#peer === reply) {
      this.#peer = reply;
      this.#callChannel ??= this.#acceptChannel(reply);
      this.#callChannel.multiplexer.receive(data);
    } else {
      // A leader and its successor both have the request.
      this.#connection.sendGone(reply);
    }
  }

  /** Counting ticks instead of time keeps a pause of this process from being blamed on the handler. */
  tick(): void {
    if (this.#callChannel) return;
    this.#silentTicks++;
    if (this.#silentTicks * TICK_MS > SILENT_HEARTBEATS.usual * HEARTBEAT_MS) this.#giveUp("gives no sign of life");
  }

  fail(error: OrreryError): void {
    this.#answer?.reject(error);
    this.#callChannel?.multiplexer.close(error);
  }

  finish(): void {
    clearTimeout(this.#deadline);
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.#callChannel?.multiplexer.close(FINISHED);
    this.#connection.leave(this.#address);
  }

  #giveUp(cause: string): void {
    this.fail(new OrreryError("UNAVAILABLE", `The service for ${this.subject} ${cause}. Try again.`));
  }

  #acceptChannel(peer: string): CallChannel {
    const opened = openCallChannel(this.#connection, this.#address, peer, this.#silentHeartbeats, () => {
      this.#connection.leave(this.#address);
      this.#connection.sendGone(peer);
    });
    // If sending fails then so does reading the answer, which is where the caller hears of it.
    if (this.#large) Promise.all([opened.channel.send(this.#payload), opened.channel.end()]).catch(() => undefined);
    this.#payload = Empty;
    this.#answer?.resolve(opened.channel);
    return opened;
  }

  readonly #onAbort = (): void => {
    this.fail(cancelled(this.#signal));
  };
}

function cancelled(signal: AbortSignal | undefined): OrreryError {
  return new OrreryError("CANCELLED", "The call was cancelled.", { cause: signal?.reason });
}
