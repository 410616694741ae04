/** Serves the reads, which any replica answers. Each one reads at fixed positions, so it needs no transaction. */
import type { Caller } from "@orrery/bus";
import { internal, OrreryError, storeSubjects, type GrpcMethod } from "@orrery/protocol";
import { decodeRequest } from "../commit/decode-request.js";
import type { DurableHeads } from "../leader/durable-heads.js";
import type { Sql } from "../storage/database.js";
import { MetadataReader } from "../storage/metadata.js";
import { checkIncarnation, checkRunning } from "./calls.js";
import type { Endpoints } from "./endpoints.js";
import type { Admission, Answer, Stream } from "./handlers.js";
import { ReadContext } from "./read-context.js";

export class Reads {
  private readonly metadataReaders = new Map<string, MetadataReader>();

  constructor(
    private readonly sql: Sql,
    private readonly heads: DurableHeads,
    private readonly endpoints: Endpoints,
    private readonly admission: Admission,
  ) {}

  answer<Request, Response>(method: GrpcMethod<Request, Response>, answer: Answer<Request, Response>): void {
    const admitted = this.admission.answer(method, answer);
    this.endpoints.serve(storeSubjects.read(method), async (payload, caller) => {
      const context = await this.open(payload, caller);
      const request = decodeRequest(method.requestDeserialize, context.call.request);
      return method.responseSerialize(await admitted(request, context));
    });
  }

  stream<Request, Response>(method: GrpcMethod<Request, Response>, stream: Stream<Request, Response>): void {
    const admitted = this.admission.stream(method, stream);
    this.endpoints.serveStream(storeSubjects.read(method), (payload, caller) =>
      this.run(method, admitted, payload, caller),
    );
  }

  /** Drops the cached metadata of a repository that has been deleted. */
  forget(name: string): void {
    this.metadataReaders.delete(name);
  }

  private async *run<Request, Response>(
    method: GrpcMethod<Request, Response>,
    stream: Stream<Request, Response>,
    payload: Uint8Array,
    caller: Caller,
  ): AsyncIterable<Uint8Array> {
    const context = await this.open(payload, caller);
    let count = 0;
    for await (const response of stream(decodeRequest(method.requestDeserialize, context.call.request), context)) {
      count++;
      yield method.responseSerialize(response);
    }
    if (count > 1) await this.checkNotDeleted(context);
  }

  private async open(payload: Uint8Array, caller: Caller): Promise<ReadContext> {
    const call = decodeRequest((bytes) => internal.Call.decode(bytes), payload);
    const repository = await this.heads.find(call.repository);
    checkIncarnation(call, repository.incarnation);
    checkRunning(call, repository.stopped);
    let reader = this.metadataReaders.get(call.repository);
    if (reader?.repo !== repository.key) {
      reader = new MetadataReader(this.sql, repository.key);
      this.metadataReaders.set(call.repository, reader);
    }
    return new ReadContext(this.sql, call, repository, await reader.reach(repository.metadataPosition), caller);
  }

  /** Deleting a repository removes rows under a long read, whose answer must then not look complete. */
  private async checkNotDeleted({ call, repository }: ReadContext): Promise<void> {
    if (await this.heads.isStillNamed(repository.key, call.repository)) return;
    const message = `The repository "${call.repository}" was deleted while it was read. Connect again.`;
    throw new OrreryError("WRONG_INCARNATION", message);
  }
}
