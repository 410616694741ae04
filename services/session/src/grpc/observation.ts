import { randomBytes } from "node:crypto";
import * as grpc from "@grpc/grpc-js";
import { histogram, type Logger } from "@orrery/runtime";

const TRACE_KEY = "orrery-trace";
const TRACE = /^[\w.-]{1,64}$/;
const PROCESS = randomBytes(6).toString("hex");

const durations = histogram("grpc_call_seconds", "How long gRPC calls took, streams included.", "method", "code");
let calls = 0;

/**
 * Returns the id under which every service logs a call's effects. It is empty if the server does not observe its calls.
 */
export function traceOf(metadata: grpc.Metadata): string {
  return metadata.get(TRACE_KEY)[0]?.toString() ?? "";
}

/**
 * Gives each call a trace id unless it already has one, returns the id in the trailer, and records how the call ended.
 */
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
            if (!TRACE.test(trace)) {
              calls++;
              trace = `${PROCESS}-${calls}`;
              metadata.set(TRACE_KEY, trace);
            }
            pass(metadata);
          },
          // grpc-js calls this at the end of every call, however it ends.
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
