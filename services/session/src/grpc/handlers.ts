import type * as grpc from "@grpc/grpc-js";

/** A call with one request and one response. */
export type Unary<Request> = grpc.ServerUnaryCall<Request, unknown>;
/** A call with one request and a stream of responses. */
export type Download<Request> = grpc.ServerWritableStream<Request, unknown>;
/** A call with a stream of requests and one response. */
export type Upload<Request> = grpc.ServerReadableStream<Request, unknown>;

/** A handler for each of a service's methods. */
export type Handlers<Methods> = Record<keyof Methods, grpc.UntypedHandleCall>;
