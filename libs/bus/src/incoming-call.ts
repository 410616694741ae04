import { OrreryError } from "@orrery/protocol";
import { histogram } from "@orrery/runtime";
import type { Msg } from "nats";
import type { Connection, CallSide } from "./connection.js";
import { FINISHED, onlyMessage, openCallChannel, SILENT_HEARTBEATS, type CallChannel } from "./call-channel.js";

export interface Caller {
  /**
   * The signal is aborted when the caller has given up or is lost. It is created on first use, because that costs as
   * much as a small call.
   */
  readonly signal: AbortSignal;
}

export type Handler<Answer> = (payload: Uint8Array, caller: Caller) => Answer;

/** After this many ticks the handler opens a channel. Its heartbeats tell each side that the other is alive. */
const SLOW_TICKS = 2;

const served = histogram("bus_request_seconds", "How long requests from other services took.", "method", "code");

/** The handler's side of a call. */
export class IncomingCall implements CallSide, Caller {
  readonly #connection: Connection;
  readonly #request: Msg;
  readonly #caller: string;
  readonly #address: string;
  #abandonedBy: OrreryError | undefined;
  #controller: AbortController | undefined;
  #ticks = 0;
  #callChannel: CallChannel | undefined;
  #over = false;

  constructor(connection: Connection, request: Msg, caller: string) {
    this.#connection = connection;
    this.#request = request;
    this.#caller = caller;
    this.#address = connection.join(this);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abandonedBy) this.#controller.abort(this.#abandonedBy);
    return this.#controller.signal;
  }

  async answer(handler: Handler<Promise<Uint8Array>>): Promise<void> {
    await this.#run(async (payload) => {
      const answer = await handler(payload, this);
      if (this.#callChannel || answer.length > this.#connection.maxPayload)
        await this.#openChannel().channel.send(answer);
      else if (!this.#over) this.#connection.publishSoon(this.#caller, answer);
    });
  }

  async answerStream(handler: Handler<AsyncIterable<Uint8Array>>): Promise<void> {
    await this.#run(async (payload) => {
      const { channel } = this.#openChannel();
      for await (const message of handler(payload, this)) await channel.send(message);
    });
  }

  receive({ headers, data }: Msg): void {
    if (headers) this.#abandon(new OrreryError("CANCELLED", "The caller has gone away."));
    else this.#callChannel?.multiplexer.receive(data);
  }

  tick(): void {
    this.#ticks++;
    if (this.#ticks === SLOW_TICKS && !this.#over) this.#openChannel().multiplexer.heartbeat();
  }

  fail(error: OrreryError): void {
    if (this.#over) return;
    this.#connection.sendGone(this.#caller);
    this.#abandon(error);
  }

  #abandon(reason: OrreryError): void {
    this.#finish(reason);
    this.#abandonedBy ??= reason;
    this.#controller?.abort(reason);
  }

  async #run(work: (payload: Uint8Array) => Promise<void>): Promise<void> {
    const started = performance.now();
    let code = "OK";
    try {
      try {
        await work(this.#request.headers ? await this.#largeRequest() : this.#request.data);
      } catch (thrown) {
        const error = OrreryError.from(thrown);
        code = error.code;
        await this.#openChannel().channel.end(error);
        return;
      }
      await this.#callChannel?.channel.end();
    } catch (thrown) {
      this.fail(OrreryError.from(thrown));
    } finally {
      this.#finish(FINISHED);
      const { subject } = this.#request;
      served.observe(
        { method: subject.slice(subject.lastIndexOf(".") + 1), code },
        (performance.now() - started) / 1000,
      );
    }
  }

  #largeRequest(): Promise<Uint8Array> {
    const { multiplexer, channel } = this.#openChannel();
    multiplexer.heartbeat();
    return onlyMessage(channel);
  }

  #openChannel(): CallChannel {
    if (this.#abandonedBy) throw this.#abandonedBy;
    this.#callChannel ??= openCallChannel(
      this.#connection,
      this.#address,
      this.#caller,
      SILENT_HEARTBEATS.long,
      (reason) => {
        this.fail(reason);
      },
    );
    return this.#callChannel;
  }

  #finish(reason: OrreryError): void {
    this.#over = true;
    this.#connection.leave(this.#address);
    this.#callChannel?.multiplexer.close(reason);
  }
}
