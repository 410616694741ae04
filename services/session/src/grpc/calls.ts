import { once, setMaxListeners } from "node:events";
import type { Writable } from "node:stream";
import type * as grpc from "@grpc/grpc-js";
import { OrreryError } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { traceOf } from "./observation.js";
import { Quota } from "./quota.js";
import { statusOf } from "./status.js";

interface Call {
  readonly metadata: grpc.Metadata;
  once(event: "cancelled", listener: () => void): unknown;
  getPath(): string;
  getPeer(): string;
}

/** Turns async functions and generators into gRPC handlers. Their signal fires when the client goes away. */
export class Calls {
  private readonly logger: Logger;
  private readonly quota = new Quota();

  constructor(logger: Logger) {
    this.logger = logger;
  }

  single<C extends Call, Response>(
    handle: (call: C, signal: AbortSignal) => Promise<Response>,
  ): (call: C, done: grpc.sendUnaryData<Response>) => void {
    return (call, done) => {
      const signal = signalOf(call);
      const answer = async (): Promise<void> => {
        this.quota.take(call);
        done(null, await handle(call, signal));
      };
      answer().catch((error: unknown) => done(statusOf(this.report(call, error))));
    };
  }

  /** Creates a handler that streams responses. The generator is paused while the client is behind. */
  streaming<C extends Call & Writable>(
    handle: (call: C, signal: AbortSignal) => AsyncIterable<object>,
  ): (call: C) => void {
    return (call) => {
      const signal = signalOf(call);
      const send = async (): Promise<void> => {
        this.quota.take(call);
        for await (const response of handle(call, signal)) {
          if (signal.aborted) return;
          if (!call.write(response)) await once(call, "drain", { signal });
        }
        call.end();
      };
      send().catch((error: unknown) => {
        if (!signal.aborted) call.emit("error", statusOf(this.report(call, error)));
      });
    };
  }

  /** Converts a thrown value to the error for the client, and logs it if it is an internal error. */
  report(call: Call, thrown: unknown): OrreryError {
    const error = OrreryError.from(thrown);
    if (error.code === "INTERNAL")
      this.logger.error({ err: thrown, method: call.getPath(), trace: traceOf(call.metadata) }, "A call failed");
    return error;
  }
}

function signalOf(call: Call): AbortSignal {
  const controller = new AbortController();
  // The many calls of an Attach stream share one signal, so Node.js must not warn about its number of listeners.
  setMaxListeners(0, controller.signal);
  call.once("cancelled", () => controller.abort());
  return controller.signal;
}
