import type { ClientDuplexStream } from "@grpc/grpc-js";
import { EventAssembler } from "@orrery/model";
import { metadataKeys, OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import type { Connection } from "./connection.js";
import { TooLargeForProxy } from "./failures.js";
import { backoffMs } from "./retry.js";

const OPEN_TIMEOUT_MS = 10_000;

export interface ClientListener {
  /** Is called once for each event, in order, after all of its parts have arrived. */
  event(event: pb.Event): void;
  /** Is called when the user's rights have changed, before any event that was filtered with the new rights. */
  rightsChanged?(): void;
  /**
   * Is called when the connection has ended for good: the repository was stopped, deleted or created again, or the user
   * has lost access. It is not called after `close()`.
   */
  closed(error: OrreryError): void;
}

type Stream = ClientDuplexStream<pb.AttachRequest, pb.AttachResponse>;

interface Waiter {
  /** Whether this response ends the wait. */
  wants(response: pb.AttachResponse): boolean;
  resolve(response: pb.AttachResponse): void;
  reject(error: OrreryError): void;
}

/**
 * The Attach stream, which carries a session's events and its short calls. It is reopened whenever it breaks, and
 * resumes after the last event that it delivered. While it is broken, its calls fail with `UNAVAILABLE`.
 */
export class AttachStream {
  /** The position up to which the listener has received every event. It is 0 until the stream has opened. */
  position = 0;
  incarnation = "";
  /** Why the stream broke. It is undefined again once a new stream has delivered something. */
  outage: OrreryError | undefined;
  private readonly connection: Connection;
  private readonly listener: ClientListener;
  private readonly waiters = new Set<Waiter>();
  private state: { stream: Stream } | { error: OrreryError };
  private reopening: NodeJS.Timeout | undefined;
  private failures = 0;
  private lastCall = 0;
  private rights: string | undefined;

  constructor(connection: Connection, listener: ClientListener) {
    this.connection = connection;
    this.listener = listener;
    this.state = { stream: this.attach() };
    connection.onAbort(undefined, (error) => this.drop(error));
  }

  /** Waits until the stream is open, and returns the position at which it started. */
  async opened(signal: AbortSignal | undefined): Promise<number> {
    const timer = setTimeout(() => this.drop(this.connection.unreachable("timed out")), OPEN_TIMEOUT_MS);
    try {
      return (await this.until(() => true, signal)).subscription?.position ?? 0;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Makes a call on the stream. It settles after the listener has received every event up to the answer's position. */
  async call(request: pb.AttachRequest["request"], signal: AbortSignal | undefined): Promise<pb.Answer["response"]> {
    this.connection.check(signal);
    // Call numbers are unsigned 32-bit integers, and wrap around.
    this.lastCall = (this.lastCall + 1) >>> 0;
    const call = this.lastCall;
    const mine = (answer: pb.Answer): boolean => answer.call === call;
    if ("stream" in this.state) this.state.stream.write({ call, request });
    const { answers } = await this.until((response) => response.answers.some(mine), signal);
    const response = answers.find(mine)?.response;
    if (response?.$case === "error") throw this.connection.errorOf(response.value);
    return response;
  }

  async reach(position: number, signal: AbortSignal | undefined): Promise<void> {
    if (this.position < position) await this.until(() => this.position >= position, signal);
  }

  private async until(wants: Waiter["wants"], signal: AbortSignal | undefined): Promise<pb.AttachResponse> {
    this.connection.check(signal);
    if ("error" in this.state) throw this.state.error;
    return new Promise((resolve, reject) => {
      const settling =
        <T>(settle: (outcome: T) => void) =>
        (outcome: T): void => {
          this.waiters.delete(waiter);
          release();
          settle(outcome);
        };
      const waiter: Waiter = { wants, resolve: settling(resolve), reject: settling(reject) };
      const release = this.connection.onAbort(signal, (error) => waiter.reject(error));
      this.waiters.add(waiter);
    });
  }

  private attach(): Stream {
    const stream = this.connection.duplex(repositoryMethods.attach);
    const assembler = new EventAssembler();
    const current = (): boolean => "stream" in this.state && this.state.stream === stream;
    stream.on("data", (response: pb.AttachResponse) => {
      try {
        if (current() && response.subscription) this.noteRights(response.subscription.rights);
        for (const part of response.subscription?.events ?? []) if (current()) this.deliver(assembler.push(part));
        if (current()) this.note(response);
      } catch (error) {
        // The listener has missed an event, so nothing that follows would be right.
        this.end(OrreryError.from(error));
      }
    });
    stream.on("error", (error) => {
      if (current()) this.broken(this.connection.explain(error));
    });
    stream.on("end", () => {
      if (current()) this.broken(this.connection.unreachable("the stream ended"));
    });
    const value = pb.SubscribeRequest.fromPartial({ from: this.position === 0 ? 0 : this.position + 1 });
    stream.write({ call: 0, request: { $case: "subscribe", value } });
    return stream;
  }

  private deliver(event: pb.Event | undefined): void {
    if (!event) return;
    this.position = event.position;
    this.listener.event(event);
  }

  private noteRights(rights: string): void {
    const changed = this.rights !== undefined && this.rights !== rights;
    this.rights = rights;
    if (changed) this.listener.rightsChanged?.();
  }

  private note(response: pb.AttachResponse): void {
    this.failures = 0;
    this.outage = undefined;
    if (this.position === 0 && response.subscription) {
      this.position = response.subscription.position;
      this.incarnation = response.subscription.incarnation;
      this.connection.metadata.set(metadataKeys.incarnation, this.incarnation);
      // The pause lets the code that opened the client continue before the listener gets its first event.
      if ("stream" in this.state) {
        const stream = this.state.stream.pause();
        setImmediate(() => stream.resume());
      }
    }
    for (const waiter of this.waiters) if (waiter.wants(response)) waiter.resolve(response);
  }

  private broken(error: OrreryError): void {
    if (this.position === 0) this.drop(error);
    else if (!isRecoverable(error)) this.end(error);
    else {
      this.outage = new OrreryError("UNAVAILABLE", error.message, { cause: error.cause });
      this.drop(this.outage);
      this.reopening = setTimeout(() => {
        this.state = { stream: this.attach() };
      }, backoffMs(this.failures++));
    }
  }

  end(error: OrreryError): void {
    this.connection.close(error);
    this.listener.closed(error);
  }

  private drop(error: OrreryError): void {
    const before = this.state;
    this.state = { error };
    clearTimeout(this.reopening);
    if ("stream" in before) before.stream.cancel();
    for (const waiter of this.waiters) waiter.reject(error);
  }
}

/**
 * Returns whether a new stream may succeed. A proxy counts everything that a stream has sent as one request, so a new
 * stream starts below the proxy's size limit again.
 */
function isRecoverable(error: OrreryError): boolean {
  return error.code === "UNAVAILABLE" || error.code === "INTERNAL" || error instanceof TooLargeForProxy;
}
