import type { Bus } from "@orrery/bus";
import { hasCode, internal, pb, storeSubjects } from "@orrery/protocol";
import type { Scope } from "./scope.js";

interface Decoder<T> {
  decode(bytes: Uint8Array): T;
}
interface Encoded {
  finish(): Uint8Array;
}

export interface Appended<Response> {
  response: Response;
  /** Empty, unless the event is new and has one part. */
  event: Uint8Array;
}

/** The revision-store's endpoints, typed. Objects and events stay encoded inside these messages. */
export class Store {
  private readonly bus: Bus;

  constructor(bus: Bus) {
    this.bus = bus;
  }

  async getHead(scope: Scope, signal?: AbortSignal): Promise<pb.GetHeadResponse> {
    const call = callOf(scope, pb.GetHeadRequest.encode({}));
    return pb.GetHeadResponse.decode(await this.bus.request(storeSubjects.getHead, call, { signal }));
  }

  listPackages(
    scope: Scope,
    request: pb.ListPackagesRequest,
    signal: AbortSignal,
  ): AsyncIterable<pb.ListPackagesResponse> {
    const call = callOf(scope, pb.ListPackagesRequest.encode(request));
    return this.read(storeSubjects.listPackages, call, pb.ListPackagesResponse, signal);
  }

  load(scope: Scope, request: pb.LoadRequest, signal: AbortSignal): AsyncIterable<pb.LoadResponse> {
    return this.read(storeSubjects.load, callOf(scope, pb.LoadRequest.encode(request)), pb.LoadResponse, signal);
  }

  listCommits(
    scope: Scope,
    request: pb.ListCommitsRequest,
    signal: AbortSignal,
  ): AsyncIterable<pb.ListCommitsResponse> {
    const call = callOf(scope, pb.ListCommitsRequest.encode(request));
    return this.read(storeSubjects.listCommits, call, pb.ListCommitsResponse, signal);
  }

  readLog(
    scope: Scope,
    request: internal.ReadLogRequest,
    signal: AbortSignal,
  ): AsyncIterable<internal.ReadLogResponse> {
    const call = callOf(scope, internal.ReadLogRequest.encode(request));
    return this.read(storeSubjects.readLog, call, internal.ReadLogResponse, signal);
  }

  commit(scope: Scope, request: pb.CommitRequest, signal?: AbortSignal): Promise<Appended<pb.CommitResponse>> {
    const call = callOf(scope, pb.CommitRequest.encode(request));
    return this.append(scope, storeSubjects.commit(scope.repository), call, pb.CommitResponse, signal);
  }

  registerPackages(scope: Scope, request: pb.RegisterPackagesRequest): Promise<Appended<pb.RegisterPackagesResponse>> {
    const call = callOf(scope, pb.RegisterPackagesRequest.encode(request));
    return this.append(scope, storeSubjects.registerPackages(scope.repository), call, pb.RegisterPackagesResponse);
  }

  updateRepository(scope: Scope, request: pb.UpdateRepositoryRequest): Promise<Appended<pb.UpdateRepositoryResponse>> {
    const call = callOf(scope, pb.UpdateRepositoryRequest.encode(request));
    return this.append(scope, storeSubjects.updateRepository(scope.repository), call, pb.UpdateRepositoryResponse);
  }

  async createRepository(request: pb.CreateRepositoryRequest): Promise<pb.CreateRepositoryResponse> {
    const payload = pb.CreateRepositoryRequest.encode(request).finish();
    return pb.CreateRepositoryResponse.decode(await this.bus.request(storeSubjects.createRepository, payload));
  }

  async listRepositories(): Promise<pb.ListRepositoriesResponse> {
    const payload = pb.ListRepositoriesRequest.encode({}).finish();
    return pb.ListRepositoriesResponse.decode(await this.bus.request(storeSubjects.listRepositories, payload));
  }

  async deleteRepository(request: pb.DeleteRepositoryRequest): Promise<pb.DeleteRepositoryResponse> {
    const payload = pb.DeleteRepositoryRequest.encode(request).finish();
    return pb.DeleteRepositoryResponse.decode(await this.bus.request(storeSubjects.deleteRepository, payload));
  }

  private async *read<T>(subject: string, call: Uint8Array, type: Decoder<T>, signal: AbortSignal): AsyncIterable<T> {
    for await (const bytes of this.bus.requestStream(subject, call, { signal })) yield type.decode(bytes);
  }

  private async append<T>(
    scope: Scope,
    subject: string,
    call: Uint8Array,
    type: Decoder<T>,
    signal?: AbortSignal,
  ): Promise<Appended<T>> {
    try {
      const { response, event } = internal.Appended.decode(await this.bus.request(subject, call, { signal }));
      return { response: type.decode(response), event };
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE")) throw error;
      // A repository that does not exist has no leader to say so.
      const reason: unknown = await this.getHead(scope, signal).catch((thrown: unknown) => thrown);
      throw hasCode(reason, "NOT_FOUND") ? reason : error;
    }
  }
}

function callOf(scope: Scope, request: Encoded): Uint8Array {
  return internal.Call.encode({ ...scope, request: request.finish() }).finish();
}
