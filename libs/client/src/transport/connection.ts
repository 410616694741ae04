import { once } from "node:events";
import { readFileSync } from "node:fs";
import * as grpc from "@grpc/grpc-js";
import { metadataKeys, OrreryError, pb, type GrpcMethod } from "@orrery/protocol";
import type { Address } from "./address.js";
import { noAnswer, transportFailure } from "./failures.js";
import { REPLICA_OPTIONS, targetOf } from "./replicas.js";
import { abortError } from "./retry.js";

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  ...REPLICA_OPTIONS,
  "grpc.max_receive_message_length": -1,
  "grpc.initial_reconnect_backoff_ms": 50,
  "grpc.max_reconnect_backoff_ms": 500,
  // A shared pool would make a new connection wait out the backoff of an old one.
  "grpc.use_local_subchannel_pool": 1,
  "grpc.service_config_disable_resolution": 1,
  "grpc.enable_retries": 0,
  "grpc.enable_channelz": 0,
  "grpc-node.flow_control_window": 4 * 1024 * 1024,
};
const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\]):/;

/** Wraps the gRPC calls to one server as promises and iterators that fail with an `OrreryError`. It retries nothing. */
export class Connection {
  readonly metadata = new grpc.Metadata();
  /**
   * Is called to get a new token. While it is set, a rejected token is reported as `UNAVAILABLE`, so the call is
   * retried.
   */
  onRefusedToken: (() => void) | undefined;
  private readonly server: string;
  private readonly client: grpc.Client;
  private readonly aborts = new Set<(error: OrreryError) => void>();
  private closedBy: OrreryError | undefined;

  constructor({ server, tls }: Pick<Address, "server" | "tls">, ca?: string) {
    this.server = server;
    const credentials = tls ? grpc.credentials.createSsl(trustedRoots(ca)) : grpc.credentials.createInsecure();
    this.client = new grpc.Client(targetOf(server), credentials, {
      ...CHANNEL_OPTIONS,
      "grpc.enable_http_proxy": LOOPBACK.test(server) || server.includes(",") ? 0 : 1,
    });
  }

  unary<Request, Response>(
    { path, requestSerialize, responseDeserialize }: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.answered(signal, (done) =>
      this.client.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, this.metadata, done),
    );
  }

  upload<Request, Response>(
    { path, requestSerialize, responseDeserialize }: GrpcMethod<Request, Response>,
    requests: Iterable<Request> | AsyncIterable<Request>,
    moreMetadata: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<Response> {
    const metadata = this.metadata.clone();
    for (const [key, value] of Object.entries(moreMetadata)) metadata.set(key, value);
    return this.answered(signal, (done, fail) => {
      const call = this.client.makeClientStreamRequest(path, requestSerialize, responseDeserialize, metadata, done);
      const send = async (): Promise<void> => {
        for await (const request of requests) if (!call.write(request)) await once(call, "drain");
        call.end();
      };
      send().catch((error: unknown) => fail(OrreryError.from(error)));
      return call;
    });
  }

  async *download<Request, Response>(
    { path, requestSerialize, responseDeserialize }: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): AsyncGenerator<Response> {
    this.check(signal);
    const call = this.client.makeServerStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      request,
      this.metadata,
    );
    // Cancelling makes the call fail once more, when the loop below no longer listens.
    call.on("error", () => undefined);
    const release = this.onAbort(signal, (error) => call.destroy(error));
    try {
      yield* call as AsyncIterable<Response>;
    } catch (error) {
      throw this.explain(error);
    } finally {
      release();
      call.cancel();
    }
  }

  /** Opens a bidirectional stream. The caller must cancel it, and must pass its errors through `explain`. */
  duplex<Request, Response>(method: GrpcMethod<Request, Response>): grpc.ClientDuplexStream<Request, Response> {
    const { path, requestSerialize, responseDeserialize } = method;
    return this.client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, this.metadata);
  }

  /** Throws if the connection is closed or the signal has fired. */
  check(signal: AbortSignal | undefined): void {
    if (this.closedBy) throw this.closedBy;
    if (signal?.aborted) throw abortError(signal);
  }

  /** Calls `abort` when the connection closes or the signal fires, unless the returned function was called first. */
  onAbort(signal: AbortSignal | undefined, abort: (error: OrreryError) => void): () => void {
    const onSignal = (): void => abort(abortError(signal));
    this.aborts.add(abort);
    signal?.addEventListener("abort", onSignal);
    return () => {
      this.aborts.delete(abort);
      signal?.removeEventListener("abort", onSignal);
    };
  }

  /** Converts what a gRPC call has thrown to an `OrreryError`. */
  explain(thrown: unknown): OrreryError {
    if (!isServiceError(thrown)) return OrreryError.from(thrown);
    const [trailer] = thrown.metadata.get(metadataKeys.error);
    if (trailer instanceof Buffer) return this.errorOf(pb.Error.decode(trailer));
    return transportFailure(this.server, thrown);
  }

  errorOf(message: pb.Error): OrreryError {
    const error = OrreryError.fromMessage(message);
    if (error.code !== "UNAUTHENTICATED" || !this.onRefusedToken) return error;
    this.onRefusedToken();
    return new OrreryError("UNAVAILABLE", error.message, { cause: error });
  }

  unreachable(reason: string): OrreryError {
    return noAnswer(this.server, reason);
  }

  /** Fails every call, present and future, with `error`. */
  close(error: OrreryError): void {
    if (this.closedBy) return;
    this.closedBy = error;
    for (const abort of this.aborts) abort(error);
    this.client.close();
  }

  private answered<Response>(
    signal: AbortSignal | undefined,
    start: (done: grpc.requestCallback<Response>, fail: (error: OrreryError) => void) => { cancel(): void },
  ): Promise<Response> {
    return new Promise((resolve, reject) => {
      this.check(signal);
      const fail = (error: OrreryError): void => {
        reject(error);
        call.cancel();
      };
      const call = start((error, response) => {
        release();
        if (response === undefined) reject(this.explain(error));
        else resolve(response);
      }, fail);
      const release = this.onAbort(signal, fail);
    });
  }
}

function trustedRoots(ca: string | undefined): Buffer | null {
  const file = process.env.ORRERY_CA_FILE;
  if (ca !== undefined) return Buffer.from(ca);
  if (!file) return null;
  try {
    return readFileSync(file);
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", `ORRERY_CA_FILE names ${file}, which cannot be read. Check it.`, {
      cause,
    });
  }
}

function isServiceError(thrown: unknown): thrown is grpc.ServiceError {
  return thrown instanceof Error && "metadata" in thrown && thrown.metadata instanceof grpc.Metadata;
}
