import { setTimeout } from "node:timers/promises";
import { OrreryError } from "@orrery/protocol";
import { Connection } from "./connection.js";
import type { EventStream } from "./event-stream.js";
import { EventStreams, type StreamSettings } from "./event-streams.js";
import { IncomingCall, type Handler } from "./incoming-call.js";
import { requireJetStream } from "./jetstream.js";
import { request, requestStream, type RequestOptions, type StreamOptions } from "./outgoing-call.js";
import type { StreamKind } from "./stream-kinds.js";

export type { RequestOptions };

export interface BusOptions {
  /** One URL or several, in the form that `urls.ts` describes. */
  url: string;
  /** The prefix of every subject and stream name, which lets installations share a NATS account. */
  namespace: string;
  /** The connection's name in NATS's monitoring. */
  name: string;
}

export interface Subscription {
  stop(): void;
}

export interface ServeOptions {
  /**
   * Set this for a leader's subjects. A frozen predecessor may still be subscribed, so both get every request and the
   * first answer counts. A deposed leader must therefore answer only with UNAVAILABLE. Calls that are waiting for the
   * predecessor fail at once.
   */
  sole?: boolean;
}

const QUEUE_GROUP = "orrery";
const TAKEOVER = "takeover";

/** Fails if NATS cannot be reached now. Once the bus is connected, it reconnects for ever. */
export async function connectBus({ url, namespace, name }: BusOptions): Promise<Bus> {
  if (!/^[\w-]+$/.test(namespace)) {
    throw new OrreryError("INVALID_ARGUMENT", `"${namespace}" is no namespace. Use letters, digits, "_" and "-".`);
  }
  return new Bus(await Connection.open(url, namespace, name), namespace);
}

/**
 * The bus carries all messages between the services. Subjects are relative to the namespace. `call-channel.ts`
 * describes how a call travels.
 */
export class Bus {
  readonly #connection: Connection;
  readonly #namespace: string;
  readonly #streams: EventStreams;
  readonly #serving = new Map<IncomingCall, Promise<void>>();

  constructor(connection: Connection, namespace: string) {
    this.#connection = connection;
    this.#namespace = namespace;
    this.#streams = new EventStreams(connection, namespace);
    this.subscribe(TAKEOVER, (payload) => {
      const subject = Buffer.from(payload).toString();
      connection.failCallers(subject, new OrreryError("UNAVAILABLE", `${subject} has a new leader. Try again.`));
    });
  }

  /** The reason why nothing can be sent at the moment, if there is one. */
  get problem(): string | undefined {
    return this.#connection.problem?.message;
  }

  /** Says so if NATS has refused a subscription. The others still work, so this is not a `problem`. */
  get refusal(): string | undefined {
    if (!this.#connection.lacksSubscription) return undefined;
    return (
      "NATS has refused a subscription, so some requests are not served. " +
      "Raise its max_subscriptions or the user's permissions, and restart the service."
    );
  }

  /** The largest payload of one message. */
  get maxPayload(): number {
    return this.#connection.maxPayload;
  }

  /**
   * Sends a request and returns its answer. Both may have any size. An error that the handler throws is thrown here.
   * The call fails with UNAVAILABLE if there is no handler, if the handler is dead or frozen, or if the connection is
   * lost.
   */
  request(subject: string, payload: Uint8Array, options?: RequestOptions): Promise<Uint8Array> {
    return request(this.#connection, this.#absolute(subject), payload, options);
  }

  /**
   * Sends a request and streams its answers. The handler runs only a little ahead of the reader, and is stopped when
   * the reader leaves its loop.
   */
  requestStream(subject: string, payload: Uint8Array, options?: StreamOptions): AsyncIterable<Uint8Array> {
    return requestStream(this.#connection, this.#absolute(subject), payload, options);
  }

  /** Serves a subject. Each request goes to one of the subject's handlers. Calls in progress continue after `stop`. */
  serve(subject: string, handler: Handler<Promise<Uint8Array>>, options?: ServeOptions): Subscription {
    return this.#serve(subject, (call) => call.answer(handler), options);
  }

  serveStream(subject: string, handler: Handler<AsyncIterable<Uint8Array>>, options?: ServeOptions): Subscription {
    return this.#serve(subject, (call) => call.answerStream(handler), options);
  }

  /** Delivers the payload to every subscriber, at most once. It must fit in one message. */
  publish(subject: string, payload: Uint8Array): void {
    if (payload.length > this.#connection.maxPayload) {
      throw new OrreryError("LIMIT_EXCEEDED", `${payload.length} bytes are too many to publish. Split them.`);
    }
    this.#connection.publish(this.#absolute(subject), payload);
  }

  /** The listener must not throw. It is not called after `stop`. */
  subscribe(subject: string, listener: (payload: Uint8Array) => void): Subscription {
    let stopped = false;
    const unsubscribe = this.#connection.subscribe(this.#absolute(subject), ({ data }) => {
      if (!stopped) listener(data);
    });
    return {
      stop: () => {
        stopped = true;
        unsubscribe();
      },
    };
  }

  /** Resolves when NATS has handled everything sent so far, subscriptions included. */
  flush(): Promise<void> {
    return this.#connection.flush();
  }

  /** Fails if NATS has no JetStream, or too few nodes for this many replicas of a stream. */
  requireJetStream(replicas = 1): Promise<void> {
    return requireJetStream(this.#connection, replicas);
  }

  openEventStream(repository: string, incarnation: string, settings?: StreamSettings): Promise<EventStream> {
    return this.#streams.open(repository, incarnation, settings);
  }

  deleteEventStream(repository: string, kind: StreamKind = "log"): Promise<void> {
    return this.#streams.delete(repository, kind);
  }

  /**
   * Call this after a failure to open a stream or append to it. It makes room if the store was full, and returns
   * whether the stream itself caused the failure.
   */
  examineEventStream(repository: string, kind: StreamKind, failure: unknown): Promise<boolean> {
    return this.#streams.examine(repository, kind, failure);
  }

  /** Fails the calls that are being served as UNAVAILABLE, and aborts their handlers' signals. */
  abandonCalls(): void {
    for (const call of this.#serving.keys()) call.fail(new OrreryError("UNAVAILABLE", "The call was given up."));
    this.#serving.clear();
  }

  /** Waits until the calls that are being served have ended, or the time is up. */
  async drain(timeoutMs: number): Promise<void> {
    const served = this.flush()
      .catch(() => undefined)
      .then(() => Promise.all(this.#serving.values()));
    await Promise.race([served, setTimeout(timeoutMs, undefined, { ref: false })]);
  }

  /** Closes the connection. Incoming and outgoing calls in progress fail with UNAVAILABLE. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  #serve(subject: string, answer: (call: IncomingCall) => Promise<void>, options?: ServeOptions): Subscription {
    // The notice goes first, so the only calls of this handler that it fails are those that cross it on the way.
    if (options?.sole) this.publish(TAKEOVER, Buffer.from(this.#absolute(subject)));
    const stop = this.#connection.subscribe(
      this.#absolute(subject),
      (message) => {
        if (!message.reply) return;
        const call = new IncomingCall(this.#connection, message, message.reply);
        this.#serving.set(
          call,
          answer(call).then(() => void this.#serving.delete(call)),
        );
      },
      options?.sole ? undefined : QUEUE_GROUP,
    );
    return { stop };
  }

  #absolute(subject: string): string {
    return `${this.#namespace}.${subject}`;
  }
}
