/** Serves the reads, which any replica answers. Each one reads at fixed positions, so it needs no transaction. */
import type { Caller } from "@orrery/bus";
import { internal, OrreryError, storeSubjects, type GrpcMethod } from "@orrery/protocol";
import { decodeRequest } from "../commit/decode-request.js";
import type { DurableHeads } from "../leader/durable-heads.js";
import type { Sql } from "../storage/database.js";
import { MetadataReader } from "../storage/metadata.js";
import type { RepositoryRow } from "../storage/repositories.js";
import { checkIncarnation, checkRunning } from "./calls.js";
import type { Endpoints } from "./endpoints.js";
import type { Admission, Answer, Stream } from "./handlers.js";
import { ReadContext } from "./read-context.js";

export interface ReadOptions<Request> {
  /** Returns a position if any head from there on will do for the request. By default the head is looked up. */
  readonly headFrom?: (request: Request) => number | undefined;
}

/** What the last lookup of a repository's head has found. */
interface Known {
  readonly repository: RepositoryRow;
  readonly reader: MetadataReader;
}

export class Reads {
  private readonly known = new Map<string, Known>();

  constructor(
    private readonly sql: Sql,
    private readonly heads: DurableHeads,
    private readonly endpoints: Endpoints,
    private readonly admission: Admission,
  ) {}

  answer<Request, Response>(
    method: GrpcMethod<Request, Response>,
    answer: Answer<Request, Response>,
    { headFrom }: ReadOptions<Request> = {},
  ): void {
    const admitted = this.admission.answer(method, answer);
    this.endpoints.serve(storeSubjects.read(method), async (payload, caller) => {
      const call = decodeCall(payload);
      const request = decodeRequest(method.requestDeserialize, call.request);
      const context = await this.open(call, caller, headFrom?.(request));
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
    this.known.delete(name);
  }

  private async *run<Request, Response>(
    method: GrpcMethod<Request, Response>,
    stream: Stream<Request, Response>,
    payload: Uint8Array,
    caller: Caller,
  ): AsyncIterable<Uint8Array> {
    const context = await this.open(decodeCall(payload), caller);
    let count = 0;
    for await (const response of stream(decodeRequest(method.requestDeserialize, context.call.request), context)) {
      count++;
      yield method.responseSerialize(response);
    }
    if (count > 1) await this.checkNotDeleted(context);
  }

  private async open(call: internal.Call, caller: Caller, headFrom = Infinity): Promise<ReadContext> {
    const known = this.known.get(call.repository);
    const isEnough = known?.repository.incarnation === call.incarnation && known.repository.position >= headFrom;
    const { repository, reader } = isEnough && !known.repository.stopped ? known : await this.lookUp(call.repository);
    checkIncarnation(call, repository.incarnation);
    checkRunning(call, repository.stopped);
    return new ReadContext(this.sql, call, repository, await reader.reach(repository.metadataPosition), caller);
  }

  private async lookUp(name: string): Promise<Known> {
    const repository = await this.heads.find(name);
    const earlier = this.known.get(name)?.reader;
    const reader = earlier?.repo === repository.key ? earlier : new MetadataReader(this.sql, repository.key);
    const known = { repository, reader };
    this.known.set(name, known);
    return known;
  }

  /** Deleting a repository removes rows under a long read, whose answer must then not look complete. */
  private async checkNotDeleted({ call, repository }: ReadContext): Promise<void> {
    if (await this.heads.isStillNamed(repository.key, call.repository)) return;
    const message = `The repository "${call.repository}" was deleted while it was read. Connect again.`;
    throw new OrreryError("WRONG_INCARNATION", message);
  }
}

function decodeCall(payload: Uint8Array): internal.Call {
  return decodeRequest((bytes) => internal.Call.decode(bytes), payload);
}
