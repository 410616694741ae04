import type * as grpc from "@grpc/grpc-js";
import type { GrpcMethod } from "@orrery/protocol";
import type { Calls } from "../grpc/calls.js";
import type { Download, Unary } from "../grpc/handlers.js";
import type { Admit, Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

/** Transforms a stream of responses on its way to the client. */
export type Present<Request, Response> = (
  responses: AsyncIterable<Response>,
  call: { readonly request: Request; readonly scope: Scope; readonly signal: AbortSignal },
) => AsyncIterable<Response>;

/** Creates handlers that forward calls to the store. */
export class Forward {
  constructor(
    private readonly store: Store,
    private readonly calls: Calls,
    private readonly admit: Admit,
  ) {}

  ask<Request, Response>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall {
    return this.calls.single(async (call: Unary<Request>, signal) =>
      this.store.ask(await this.admit(call.metadata), method, call.request, signal),
    );
  }

  read<Request, Response extends object>(
    method: GrpcMethod<Request, Response>,
    present: Present<Request, Response> = (responses) => responses,
  ): grpc.UntypedHandleCall {
    const { store, admit } = this;
    return this.calls.streaming(async function* ({ metadata, request }: Download<Request>, signal) {
      const scope = await admit(metadata);
      yield* present(store.read(scope, method, request, signal), { request, scope, signal });
    });
  }

  append<Request, Response>(method: GrpcMethod<Request, Response>): grpc.UntypedHandleCall {
    return this.calls.single(async (call: Unary<Request>, signal) => {
      const { response } = await this.store.append(await this.admit(call.metadata), method, call.request, signal);
      return response;
    });
  }
}
