import { OrreryError } from "@orrery/protocol";
import { Connection } from "./connection.js";
import { deleteEventStream, openEventStream, type EventStream } from "./event-stream.js";
import { IncomingCall, type Handler } from "./incoming-call.js";
import { request, requestStream, type RequestOptions } from "./outgoing-call.js";
import { eventSubject } from "./subjects.js";

export type { RequestOptions };

export interface BusOptions {
  /** `nats://[user:password@]host:port`, or `tls://…`. */
  url: string;
  /** Goes before every subject and stream name, so that installations can share a NATS. */
  namespace: string;
  /** What NATS's monitoring calls this connection. */
  name: string;
}

export interface Subscription {
  stop(): void;
}

const QUEUE_GROUP = "orrery";

/** Fails if NATS cannot be reached now. Once connected, it reconnects for ever. */
export async function connectBus({ url, namespace, name }: BusOptions): Promise<Bus> {
  if (!/^[\w-]+$/.test(namespace)) {
    throw new OrreryError("INVALID_ARGUMENT", `"${namespace}" is no namespace. Use letters, digits, "_" and "-".`);
  }
  return new Bus(await Connection.open(url, namespace, name), namespace);
}

/** How the services reach each other. Subjects are relative to the namespace. `link.ts` tells how a call travels. */
export class Bus {
  readonly #connection: Connection;
  readonly #namespace: string;

  constructor(connection: Connection, namespace: string) {
    this.#connection = connection;
    this.#namespace = namespace;
  }

  /**
   * Request and answer may have any size. What the handler throws is thrown here. No handler, no answer in time, a
   * lost handler and a lost connection are all UNAVAILABLE.
   */
  request(subject: string, payload: Uint8Array, options?: RequestOptions): Promise<Uint8Array> {
    return request(this.#connection, this.#absolute(subject), payload, options);
  }

  /** The handler runs only a little ahead of the reader, and is stopped when the reader leaves its loop. */
  requestStream(subject: string, payload: Uint8Array, options?: { signal?: AbortSignal }): AsyncIterable<Uint8Array> {
    return requestStream(this.#connection, this.#absolute(subject), payload, options?.signal);
  }

  /** Each request goes to one of those who serve the subject. Calls in progress outlive `stop`. */
  serve(subject: string, handler: Handler<Promise<Uint8Array>>): Subscription {
    return this.#serve(subject, (call) => call.answer(handler));
  }

  serveStream(subject: string, handler: Handler<AsyncIterable<Uint8Array>>): Subscription {
    return this.#serve(subject, (call) => call.answerStream(handler));
  }

  /** At most once, to every subscriber. The payload must fit one message. */
  publish(subject: string, payload: Uint8Array): void {
    if (payload.length > this.#connection.maxPayload) {
      throw new OrreryError("LIMIT_EXCEEDED", `${payload.length} bytes are too many to publish. Split them.`);
    }
    this.#connection.publish(this.#absolute(subject), payload);
  }

  /** The listener must not throw. It hears nothing after `stop`. */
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

  openEventStream(repository: string, incarnation: string): Promise<EventStream> {
    const subject = this.#absolute(eventSubject(repository));
    return openEventStream(this.#connection, this.#streamName(repository), subject, incarnation);
  }

  deleteEventStream(repository: string): Promise<void> {
    return deleteEventStream(this.#connection, this.#streamName(repository));
  }

  /** Calls in progress fail as UNAVAILABLE, whichever side of them this is. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  #serve(subject: string, answer: (call: IncomingCall) => Promise<void>): Subscription {
    const stop = this.#connection.subscribe(
      this.#absolute(subject),
      (message) => {
        if (message.reply) void answer(new IncomingCall(this.#connection, message, message.reply));
      },
      QUEUE_GROUP,
    );
    return { stop };
  }

  #absolute(subject: string): string {
    return `${this.#namespace}.${subject}`;
  }

  #streamName(repository: string): string {
    return `${this.#namespace}-${repository}`;
  }
}
