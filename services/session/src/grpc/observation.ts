import { randomBytes } from "node:crypto";
import * as grpc from "@grpc/grpc-js";
import { histogram, type Logger } from "@orrery/runtime";

const TRACE_KEY = "orrery-trace";
const TRACE = /^[\w.-]{1,64}$/;
const PROCESS = randomBytes(6).toString("hex");

const durations = histogram("grpc_call_seconds", "How long gRPC calls took, streams included.", "method", "code");
let calls = 0;

/** The id under which every service logs what a call causes. Empty: the server does not observe its calls. */
export function traceOf(metadata: grpc.Metadata): string {
  return metadata.get(TRACE_KEY)[0]?.toString() ?? "";
}

/** Gives each call a trace, unless it brings one, tells it to the caller in the trailer, and records how the call ends. */
export function observeCalls(logger: Logger): grpc.ServerInterceptor {
  return ({ path: method }, call) => {
    const started = performance.now();
    let trace = "";
    let code = grpc.status.CANCELLED;
    return new grpc.ServerInterceptingCall(call, {
      start(next) {
        next({
          onReceiveMetadata(metadata, pass) {
            trace = traceOf(metadata);
            if (!TRACE.test(trace)) metadata.set(TRACE_KEY, (trace = `${PROCESS}-${++calls}`));
            pass(metadata);
          },
          // At the end of every call, however it ends.
          onCancel() {
            const ms = performance.now() - started;
            durations.observe({ method, code: grpc.status[code] }, ms / 1000);
            logger.debug({ trace, method, code: grpc.status[code], ms: Math.round(ms) }, "A call ended");
          },
        });
      },
      sendStatus(status, next) {
        code = status.code;
        const metadata = status.metadata ?? new grpc.Metadata();
        metadata.set(TRACE_KEY, trace);
        next({ ...status, metadata });
      },
    });
  };
}
