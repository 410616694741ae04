import type { Bus } from "@orrery/bus";
import { securitySubject } from "@orrery/policy/calls";
import { hasCode, OrreryError, type GrpcMethod } from "@orrery/protocol";
import { callOf, type Scope } from "../auth/scope.js";

/** Calls the security service. */
export class Security {
  constructor(private readonly bus: Bus) {}

  async ask<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response> {
    try {
      const call = callOf(scope, method.requestSerialize(request));
      return method.responseDeserialize(await this.bus.request(securitySubject(method), call, { signal }));
    } catch (cause) {
      if (!hasCode(cause, "UNAVAILABLE")) throw cause;
      throw new OrreryError("UNAVAILABLE", `The security service cannot answer. ${cause.message}`, { cause });
    }
  }
}
