import type { Bus } from "@orrery/bus";
import { hasCode, internal, repositoryMethods, storeSubjects, type GrpcMethod, type pb } from "@orrery/protocol";
import { withRights } from "../auth/pass.js";
import { callOf, type Scope } from "../auth/scope.js";

export interface Appended<Response> {
  response: Response;
  /** The new events that fit in one part. */
  events: Uint8Array[];
}

/**
 * The timeout of the check whether a repository exists. It is short, because the replica that gets it may be the frozen
 * one.
 */
const PROBE_MS = 500;

/** Calls the revision-store. Objects and events stay encoded inside the messages. */
export class Store {
  constructor(private readonly bus: Bus) {}

  getHead(scope: Scope, signal?: AbortSignal): Promise<pb.GetHeadResponse> {
    return this.ask(scope, repositoryMethods.getHead, {}, signal);
  }

  async ask<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response> {
    const answer = await this.request(scope, storeSubjects.read(method), method.requestSerialize(request), signal);
    return method.responseDeserialize(answer);
  }

  async *read<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): AsyncIterable<Response> {
    // The store checks the caller's rights before its first response, so only that one may need a retry.
    const { stream, first } = await withRights(scope, async () => {
      const call = callOf(scope, method.requestSerialize(request));
      const stream = this.bus.requestStream(storeSubjects.read(method), call, { signal })[Symbol.asyncIterator]();
      return { stream, first: await stream.next() };
    });
    try {
      for (let next = first; !next.done; next = await stream.next()) yield method.responseDeserialize(next.value);
    } finally {
      await stream.return?.();
    }
  }

  /** Sends a request to the repository's leader. */
  append<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Appended<Response>> {
    return this.appendEncoded(scope, method, method.requestSerialize(request), signal);
  }

  async appendEncoded<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Uint8Array,
    signal?: AbortSignal,
  ): Promise<Appended<Response>> {
    try {
      return await this.askLeader(scope, method, request, signal);
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE")) throw error;
      // A repository that does not exist has no leader, so ask any replica whether that is the cause.
      const reason: unknown = await this.getHead(scope, AbortSignal.timeout(PROBE_MS)).catch(
        (thrown: unknown) => thrown,
      );
      throw hasCode(reason, "NOT_FOUND") ? reason : error;
    }
  }

  /** Works like `appendEncoded`, but fails with UNAVAILABLE if there is no such repository. */
  async askLeader<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Uint8Array,
    signal?: AbortSignal,
  ): Promise<Appended<Response>> {
    const answer = await this.request(scope, storeSubjects.lead(scope.repository, method), request, signal);
    const { response, events } = internal.Appended.decode(answer);
    return { response: method.responseDeserialize(response), events };
  }

  async catalog<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): Promise<Response> {
    const answer = await this.bus.request(storeSubjects.catalog(method), method.requestSerialize(request));
    return method.responseDeserialize(answer);
  }

  private request(scope: Scope, subject: string, request: Uint8Array, signal?: AbortSignal): Promise<Uint8Array> {
    return withRights(scope, () => this.bus.request(subject, callOf(scope, request), { signal }));
  }
}
