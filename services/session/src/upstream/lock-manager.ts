import { randomUUID } from "node:crypto";
import { lockSubjects, storedRequestOf } from "@orrery/locks";
import {
  hasCode,
  internal,
  lockMethods,
  lockStoreMethods,
  OrreryError,
  type GrpcMethod,
  type pb,
} from "@orrery/protocol";
import type { Bus } from "@orrery/bus";
import { withRights } from "../auth/pass.js";
import { callOf, type Scope } from "../auth/scope.js";
import type { Appended, Store } from "./store.js";

/**
 * The timeout of a refresh request. The replica that gets it may be frozen, and after this long the others have
 * refreshed by themselves.
 */
const REFRESH_MS = 1000;

/** Calls the lock-manager that leads a repository. */
export class LockManager {
  /** The store may refuse a later request sooner than an earlier one. They must still join the queue in their order. */
  private tries: Promise<void> | undefined;

  constructor(
    private readonly bus: Bus,
    private readonly store: Store,
  ) {}

  async lock(scope: Scope, request: pb.LockRequest, signal: AbortSignal): Promise<Appended<pb.LockResponse>> {
    // The request may be sent twice from here. Its id makes sure that it is granted only once.
    const named = { ...request, requestId: request.requestId || randomUUID() };
    const tried = this.tryAtStore(scope, named);
    const earlier = this.tries;
    this.tries = Promise.allSettled([earlier, tried]).then(() => undefined);
    const granted = await tried;
    if (granted) return granted;
    await earlier;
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

  /** Asks the store itself, which grants the locks only if they are free and no request is waiting for any lock. */
  private async tryAtStore(scope: Scope, request: pb.LockRequest): Promise<Appended<pb.LockResponse> | undefined> {
    const method = lockStoreMethods.tryLocks;
    try {
      const { response, events } = await this.store.askLeader(
        scope,
        method,
        method.requestSerialize(storedRequestOf(request)),
      );
      return response.attempt?.granted ? { response: { position: response.attempt.position }, events } : undefined;
    } catch (error) {
      if (hasCode(error, "UNAVAILABLE")) return undefined;
      throw error;
    }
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

  /**
   * Makes a call, and asks for a leader if there is none. A new repository, or one whose leader has just stopped, would
   * otherwise wait up to a second.
   */
  private async withLeader<T>(scope: Scope, signal: AbortSignal, call: () => Promise<T>): Promise<T> {
    try {
      return await withRights(scope, call);
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE")) throw error;
    }
    // A repository that does not exist has no leader, so the store must report NOT_FOUND.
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
