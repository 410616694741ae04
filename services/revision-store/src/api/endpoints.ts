import type { Bus, Caller, ServeOptions } from "@orrery/bus";
import { internal, storeSubjects, type GrpcMethod, type OrreryError } from "@orrery/protocol";
import { explain, type Logger } from "@orrery/runtime";
import { decodeRequest } from "../commit/decode-request.js";

interface EndpointOptions extends ServeOptions {
  /** Wraps the handling of each request that has a single response. */
  around?: (payload: Uint8Array, work: () => Promise<Uint8Array>) => Promise<Uint8Array>;
}

/** A set of NATS subjects that are served and stopped together. Errors reach the caller as an `OrreryError`. */
export class Endpoints {
  private readonly served: { stop(): void }[] = [];

  constructor(
    private readonly bus: Bus,
    private readonly logger: Logger,
    private readonly options: EndpointOptions = {},
  ) {}

  serve(subject: string, handle: (payload: Uint8Array, caller: Caller) => Promise<Uint8Array>): void {
    const { around } = this.options;
    const explained = async (payload: Uint8Array, caller: Caller): Promise<Uint8Array> => {
      try {
        const answer = await (around ? around(payload, () => handle(payload, caller)) : handle(payload, caller));
        this.log(subject, payload);
        return answer;
      } catch (thrown) {
        throw this.failure(subject, payload, thrown);
      }
    };
    this.served.push(this.bus.serve(subject, explained, this.options));
  }

  /** Serves a method that any replica answers, and whose request comes without a `Call` around it. */
  serveCatalog<Request, Response>(
    method: GrpcMethod<Request, Response>,
    answer: (request: Request, signal: AbortSignal) => Promise<Response>,
  ): void {
    this.serve(storeSubjects.catalog(method), async (payload, { signal }) => {
      const request = decodeRequest(method.requestDeserialize, payload);
      return method.responseSerialize(await answer(request, signal));
    });
  }

  serveStream(subject: string, handle: (payload: Uint8Array, caller: Caller) => AsyncIterable<Uint8Array>): void {
    const explained = (payload: Uint8Array, caller: Caller): AsyncIterable<Uint8Array> =>
      this.explained(subject, payload, handle(payload, caller));
    this.served.push(this.bus.serveStream(subject, explained, this.options));
  }

  /** Receives the messages that are published on a subject, and that need no answer. */
  listen(subject: string, listener: () => void): void {
    this.served.push(this.bus.subscribe(subject, listener));
  }

  stop(): void {
    for (const endpoint of this.served.splice(0)) endpoint.stop();
  }

  private async *explained(
    subject: string,
    payload: Uint8Array,
    messages: AsyncIterable<Uint8Array>,
  ): AsyncIterable<Uint8Array> {
    try {
      yield* messages;
      this.log(subject, payload);
    } catch (thrown) {
      throw this.failure(subject, payload, thrown);
    }
  }

  private failure(subject: string, payload: Uint8Array, thrown: unknown): OrreryError {
    const error = explain(thrown);
    if (error.code !== "INTERNAL") this.log(subject, payload, error.code);
    else this.logger.error({ err: error, subject, trace: traceOf(payload) }, "A request failed");
    return error;
  }

  private log(subject: string, payload: Uint8Array, code = "OK"): void {
    if (!this.logger.isLevelEnabled("debug")) return;
    // Requests without a trace are the services' own polling, which would drown out the rest.
    const trace = traceOf(payload);
    if (trace) this.logger.debug({ subject, trace, code }, "A request ended");
  }
}

/** Returns the trace id of a request, or undefined if it has none or is not a `Call`. */
function traceOf(payload: Uint8Array): string | undefined {
  try {
    return internal.Call.decode(payload).trace || undefined;
  } catch {
    return undefined;
  }
}
