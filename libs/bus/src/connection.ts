import { BufferProvider } from "@orrery/io";
import { OrreryError } from "@orrery/protocol";
import { connect, createInbox, Empty, ErrorCode, Events, headers } from "nats";
import type { Msg, MsgHdrs, NatsConnection, PublishOptions } from "nats";
import { parseUrls } from "./urls.js";

/** One side of a call in progress. */
export interface CallSide {
  /** The subject that was requested. Only the caller's side has one. */
  readonly subject?: string;
  receive(message: Msg): void;
  fail(error: OrreryError): void;
  /** This is called every `TICK_MS`. One timer serves all calls, most of which end before they get a tick. */
  tick?(): void;
}

export const TICK_MS = 125;

/** The bytes of a message that are reserved for its headers. */
const HEADER_ROOM = 512;
/** A smaller limit leaves too little room for the messages of a call. */
const MIN_PAYLOAD = 2048;
const CLOSE_FLUSH_MS = 1000;
const GONE = marker("gone");

/** Returns headers for a message that carries no payload, only this meaning. */
export function marker(meaning: string): MsgHdrs {
  const result = headers();
  result.set("Orrery", meaning);
  return result;
}

/** The connection to NATS, with one inbox in which each call in progress has an address. */
export class Connection {
  readonly nats: NatsConnection;
  readonly buffers = new BufferProvider();
  readonly #inbox: string;
  readonly #sides = new Map<string, CallSide>();
  #outbox: [subject: string, payload: Uint8Array, options?: PublishOptions][] = [];
  #ticker: NodeJS.Timeout | undefined;
  #addresses = 0;
  #down: OrreryError | undefined;
  #lacksSubscription = false;
  /** Whether the last message of a call was sent while no other call was in progress. */
  #isAlone = false;

  static async open(url: string, namespace: string, name: string): Promise<Connection> {
    const connection = await Connection.#connect(url, namespace, name);
    const limit = connection.maxPayload + HEADER_ROOM;
    if (limit >= MIN_PAYLOAD) return connection;
    await connection.close();
    const message = `NATS's max_payload is ${limit} bytes, which is too small. Raise it to at least ${MIN_PAYLOAD}.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }

  static async #connect(url: string, namespace: string, name: string): Promise<Connection> {
    const server = parseUrls(url);
    try {
      const nats = await connect({
        ...server,
        name,
        inboxPrefix: `${namespace}.inbox`,
        noAsyncTraces: true,
        maxReconnectAttempts: -1,
        reconnectTimeWait: 250,
        ignoreAuthErrorAbort: true,
        // A node that has frozen is left for another within seconds.
        pingInterval: 2000,
        maxPingOut: 3,
        timeout: 5000,
        // The addresses that a cluster advertises may be out of reach, or missing from its certificate.
        ignoreClusterUpdates: true,
      });
      return new Connection(nats, createInbox(`${namespace}.inbox`));
    } catch (cause) {
      const reason = OrreryError.from(cause).message;
      throw new OrreryError(
        "UNAVAILABLE",
        `Cannot connect to NATS at ${server.servers.join(", ")}: ${reason}. Check that it runs, and the URL's credentials.`,
        { cause },
      );
    }
  }

  private constructor(nats: NatsConnection, inbox: string) {
    this.nats = nats;
    this.#inbox = inbox;
    this.subscribe(`${inbox}.*`, (message) => {
      const side = this.#sides.get(message.subject);
      if (side) side.receive(message);
      else if (message.reply) this.sendGone(message.reply);
    });
    void this.#followStatus();
  }

  /** The largest payload of one message. */
  get maxPayload(): number {
    return (this.nats.info?.max_payload ?? 1024 * 1024) - HEADER_ROOM;
  }

  /** The reason why nothing can be sent at the moment, if there is one. */
  get problem(): OrreryError | undefined {
    return this.#down;
  }

  /** Whether NATS has refused a subscription since the connection was last made. */
  get lacksSubscription(): boolean {
    return this.#lacksSubscription;
  }

  requireUp(): void {
    if (this.#down) throw this.#down;
  }

  /** Returns an address at which this side receives messages until `leave` is called. */
  join(side: CallSide): string {
    const address = `${this.#inbox}.${this.#addresses}`;
    this.#addresses++;
    this.#sides.set(address, side);
    this.#ticker ??= setInterval(() => this.#tick(), TICK_MS).unref();
    return address;
  }

  leave(address: string): void {
    this.#sides.delete(address);
  }

  /** Fails the calls that wait for an answer from a subject. */
  failCallers(subject: string, error: OrreryError): void {
    for (const side of [...this.#sides.values()]) if (side.subject === subject) side.fail(error);
  }

  /** Sends a message at most once. While there is no connection, the message is dropped. */
  publish(subject: string, payload: Uint8Array, options?: PublishOptions): void {
    this.#sendOutbox();
    if (!this.#down && !this.nats.isClosed()) this.nats.publish(subject, payload, options);
  }

  /**
   * Publishes at the end of this turn of the event loop, so that the turn's messages share one write. Their order is
   * kept. While calls come one at a time, a message has nothing to wait for, and goes at once.
   */
  publishSoon(subject: string, payload: Uint8Array, options?: PublishOptions): void {
    const wasAlone = this.#isAlone;
    this.#isAlone = this.#sides.size === 1;
    if (wasAlone && this.#isAlone) return this.publish(subject, payload, options);
    this.#outbox.push([subject, payload, options]);
    if (this.#outbox.length === 1) setImmediate(() => this.#sendOutbox());
  }

  /** Tells the side at this address that its peer has left the call. */
  sendGone(address: string): void {
    this.publish(address, Empty, { headers: GONE });
  }

  /** Returns a function that ends the subscription, once the messages that are on their way have been handled. */
  subscribe(subject: string, onMessage: (message: Msg) => void, queue?: string): () => void {
    if (this.nats.isClosed()) this.requireUp();
    const literal = !subject.endsWith("*");
    const subscription = this.nats.subscribe(subject, {
      queue,
      callback: (error, message) => {
        // A push consumer can deliver a stream's messages anywhere, and they keep their own subject.
        if (!error && (!literal || message.subject === subject)) onMessage(message);
      },
    });
    return () => {
      if (subscription.isClosed() || subscription.isDraining()) return;
      if (this.#down) subscription.unsubscribe();
      else subscription.drain().catch(() => undefined);
    };
  }

  async flush(): Promise<void> {
    this.requireUp();
    this.#sendOutbox();
    let address = "";
    try {
      // Joining as a call makes the flush fail when the connection is lost.
      await new Promise<void>((resolve, reject) => {
        address = this.join({ receive: () => undefined, fail: reject });
        this.nats.flush().then(resolve, () => {
          reject(connectionLost());
        });
      });
    } finally {
      this.leave(address);
    }
  }

  async close(): Promise<void> {
    if (this.nats.isClosed()) return;
    const closed = new OrreryError("UNAVAILABLE", "The service is shutting down. Try again.");
    this.#failSides(closed);
    const timer = setTimeout(() => {
      this.#failSides(closed);
    }, CLOSE_FLUSH_MS);
    const flushed = this.flush().catch(() => undefined);
    this.#down = closed;
    await flushed;
    clearTimeout(timer);
    this.#down = closed;
    this.#failSides(closed);
    await this.nats.close();
  }

  #sendOutbox(): void {
    const messages = this.#outbox;
    if (messages.length === 0) return;
    this.#outbox = [];
    for (const message of messages) this.publish(...message);
  }

  #tick(): void {
    for (const side of [...this.#sides.values()]) side.tick?.();
    if (this.#sides.size > 0) return;
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  }

  async #followStatus(): Promise<void> {
    for await (const { type, data, permissionContext } of this.nats.status()) {
      if (this.nats.isClosed()) return;
      if (type === Events.Reconnect) this.#down = undefined;
      if (type === Events.Error) {
        // The client calls a limit on subscriptions a protocol error. After the other such errors, NATS disconnects.
        const isLimit = data === String(ErrorCode.ProtocolError);
        if (isLimit || permissionContext?.operation === "subscription") this.#lacksSubscription = true;
      }
      if (type === Events.Disconnect) {
        this.#lacksSubscription = false;
        this.#down = connectionLost();
        this.#failSides(this.#down);
      }
    }
  }

  #failSides(error: OrreryError): void {
    for (const side of [...this.#sides.values()]) side.fail(error);
  }
}

function connectionLost(): OrreryError {
  return new OrreryError("UNAVAILABLE", "The connection to NATS is lost and being restored. Try again.");
}
