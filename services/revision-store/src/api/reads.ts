/** The requests that any replica answers. Each reads at fixed positions, so it needs no transaction. */
import { internal, OrreryError, storeSubjects, type GrpcMethod } from "@orrery/protocol";
import { admittedAnswer, admittedStream } from "../features/rights/admission.js";
import type { DurableHeads } from "../leader/durable-heads.js";
import type { Sql } from "../storage/database.js";
import { MetadataReader } from "../storage/metadata.js";
import { findRepository } from "../storage/repositories.js";
import { checkIncarnation, checkRunning, decodeRequest } from "./calls.js";
import type { Endpoints } from "./endpoints.js";
import { ReadContext } from "./read-context.js";

export type Answer<Request, Response> = (request: Request, context: ReadContext) => Response | Promise<Response>;
export type Stream<Request, Response> = (
  request: Request,
  context: ReadContext,
) => AsyncIterable<Response> | Iterable<Response>;

export class Reads {
  private readonly metadataReaders = new Map<string, MetadataReader>();

  constructor(
    private readonly sql: Sql,
    private readonly heads: DurableHeads,
    private readonly endpoints: Endpoints,
  ) {}

  answer<Request, Response>(method: GrpcMethod<Request, Response>, answer: Answer<Request, Response>): void {
    const admitted = admittedAnswer(method, answer);
    this.endpoints.serve(storeSubjects.read(method), async (payload, { signal }) => {
      const context = await this.open(payload, signal);
      const request = decodeRequest(method.requestDeserialize, context.call.request);
      return method.responseSerialize(await admitted(request, context));
    });
  }

  stream<Request, Response>(method: GrpcMethod<Request, Response>, stream: Stream<Request, Response>): void {
    const admitted = admittedStream(method, stream);
    this.endpoints.serveStream(storeSubjects.read(method), (payload, { signal }) =>
      this.run(method, admitted, payload, signal),
    );
  }

  forget(name: string): void {
    this.metadataReaders.delete(name);
  }

  private async *run<Request, Response>(
    method: GrpcMethod<Request, Response>,
    stream: Stream<Request, Response>,
    payload: Uint8Array,
    signal: AbortSignal,
  ): AsyncIterable<Uint8Array> {
    const context = await this.open(payload, signal);
    let count = 0;
    for await (const response of stream(decodeRequest(method.requestDeserialize, context.call.request), context)) {
      count++;
      yield method.responseSerialize(response);
    }
    if (count > 1) await this.checkNotDeleted(context);
  }

  private async open(payload: Uint8Array, signal: AbortSignal): Promise<ReadContext> {
    const call = decodeRequest((bytes) => internal.Call.decode(bytes), payload);
    const repository = await this.heads.find(call.repository);
    checkIncarnation(call, repository.incarnation);
    checkRunning(call, repository.stopped);
    let reader = this.metadataReaders.get(call.repository);
    if (reader?.repo !== repository.key) {
      this.metadataReaders.set(call.repository, (reader = new MetadataReader(this.sql, repository.key)));
    }
    return new ReadContext(this.sql, call, repository, await reader.reach(repository.metadataPosition), signal);
  }

  /** A deletion takes rows away under a long read, which must not pass for a complete answer. */
  private async checkNotDeleted({ call, repository }: ReadContext): Promise<void> {
    if ((await findRepository(this.sql, call.repository)).key === repository.key) return;
    const message = `The repository "${call.repository}" was deleted while it was read. Connect again.`;
    throw new OrreryError("WRONG_INCARNATION", message);
  }
}
