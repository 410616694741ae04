import type { Bus } from "@orrery/bus";
import { hasCode, internal, repositoryMethods, storeSubjects, type GrpcMethod, type pb } from "@orrery/protocol";
import type { Scope } from "./scope.js";

export interface Appended<Response> {
  response: Response;
  /** The new events that have one part. */
  events: Uint8Array[];
}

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
    const call = callOf(scope, method.requestSerialize(request));
    return method.responseDeserialize(await this.bus.request(storeSubjects.read(method), call, { signal }));
  }

  async *read<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal: AbortSignal,
  ): AsyncIterable<Response> {
    const call = callOf(scope, method.requestSerialize(request));
    for await (const bytes of this.bus.requestStream(storeSubjects.read(method), call, { signal })) {
      yield method.responseDeserialize(bytes);
    }
  }

  /** Asks the repository's leader. */
  async append<Request, Response>(
    scope: Scope,
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Appended<Response>> {
    const call = callOf(scope, method.requestSerialize(request));
    try {
      const answer = await this.bus.request(storeSubjects.lead(scope.repository, method), call, { signal });
      const { response, events } = internal.Appended.decode(answer);
      return { response: method.responseDeserialize(response), events };
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE")) throw error;
      // A repository that does not exist has no leader to say so.
      const reason: unknown = await this.getHead(scope, signal).catch((thrown: unknown) => thrown);
      throw hasCode(reason, "NOT_FOUND") ? reason : error;
    }
  }

  async catalog<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): Promise<Response> {
    const answer = await this.bus.request(storeSubjects.catalog(method), method.requestSerialize(request));
    return method.responseDeserialize(answer);
  }
}

const NO_RIGHTS = new Uint8Array();

export function callOf(scope: Scope, request: Uint8Array): Uint8Array {
  return internal.Call.encode({ rights: NO_RIGHTS, trace: "", ...scope, request }).finish();
}
