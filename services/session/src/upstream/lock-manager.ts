import { randomUUID } from "node:crypto";
import { lockSubjects } from "@orrery/locks";
import { hasCode, internal, lockMethods, OrreryError, type GrpcMethod, type pb } from "@orrery/protocol";
import type { Bus } from "@orrery/bus";
import { withRights } from "../auth/pass.js";
import { callOf, type Scope } from "../auth/scope.js";
import type { Appended, Store } from "./store.js";

/** The replica that is asked may be frozen, and by then the others have looked by themselves. */
const REFRESH_MS = 1000;

/** Calls the lock-manager that leads a repository. */
export class LockManager {
  constructor(
    private readonly bus: Bus,
    private readonly store: Store,
  ) {}

  async lock(scope: Scope, request: pb.LockRequest, signal: AbortSignal): Promise<Appended<pb.LockResponse>> {
    // It may be sent twice from here, and must be granted once.
    const named = { ...request, requestId: request.requestId || randomUUID() };
    const { response, events } = internal.Appended.decode(await this.request(scope, lockMethods.lock, named, signal));
    return { response: lockMethods.lock.responseDeserialize(response), events };
  }

  async ask<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal: AbortSignal,
  ): Promise<Response> {
    return method.responseDeserialize(await this.request(scope, method, request, signal));
  }

  list<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal: AbortSignal,
  ): Promise<Response[]> {
    return this.withLeader(scope, signal, async () => {
      const call = callOf(scope, method.requestSerialize(request));
      const stream = this.bus.requestStream(lockSubjects.lead(scope.repository, method), call, { signal });
      const responses: Response[] = [];
      for await (const bytes of stream) responses.push(method.responseDeserialize(bytes));
      return responses;
    });
  }

  private request<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal: AbortSignal,
  ): Promise<Uint8Array> {
    const subject = lockSubjects.lead(scope.repository, method);
    return this.withLeader(scope, signal, () =>
      this.bus.request(subject, callOf(scope, method.requestSerialize(request)), { signal }),
    );
  }

  /** A repository that is new, or whose leader has just stopped, gets one now instead of within a second. */
  private async withLeader<T>(scope: Scope, signal: AbortSignal, call: () => Promise<T>): Promise<T> {
    try {
      return await withRights(scope, call);
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE")) throw error;
    }
    // A repository that does not exist has no leader to say so.
    await this.store.getHead(scope, signal);
    const refreshed = await this.bus
      .request(lockSubjects.refresh, new Uint8Array(), { signal, timeoutMs: REFRESH_MS })
      .catch(() => undefined);
    try {
      return await withRights(scope, call);
    } catch (cause) {
      if (refreshed || !hasCode(cause, "UNAVAILABLE")) throw cause;
      throw new OrreryError("UNAVAILABLE", "No lock-manager answers. Start one: orrery serve lock-manager", { cause });
    }
  }
}
