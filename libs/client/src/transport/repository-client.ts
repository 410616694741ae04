import { randomUUID } from "node:crypto";
import { userInfo } from "node:os";
import { EventAssembler } from "@orrery/model";
import { metadataKeys, OrreryError, pb, repositoryMethods, type ErrorCode, type GrpcMethod } from "@orrery/protocol";
import { parseAddress } from "./address.js";
import { AttachStream, type ClientListener } from "./attach-stream.js";
import { commitMessages, type Commit } from "./commit-messages.js";
import { Connection } from "./connection.js";
import { Authenticator, type Credentials } from "./credentials.js";
import { Retry } from "./retry.js";

export type { ClientListener };

export interface ClientOptions extends Credentials {
  user?: string;
  /** Cancels the opening only. */
  signal?: AbortSignal;
  /** How long a call waits for a lost server to come back. The client itself never gives up. */
  reconnectTimeoutMs?: number;
}

const NO_VERDICT: readonly ErrorCode[] = ["UNAVAILABLE", "CANCELLED", "CLOSED"];

/** A session's way to its repository, which outlasts lost connections and restarts of the server. */
export class RepositoryClient {
  private firstPosition = 0;

  private constructor(
    /** Without the password. */
    readonly url: string,
    private readonly connection: Connection,
    private readonly authenticator: Authenticator,
    private readonly attachStream: AttachStream,
    private readonly reconnectTimeoutMs: number,
  ) {}

  /** Fails at once if nothing answers. */
  static async open(
    url: string | undefined,
    options: ClientOptions,
    listener: ClientListener,
  ): Promise<RepositoryClient> {
    const address = parseAddress(url);
    const connection = new Connection(address, options.ca);
    try {
      const authenticator = new Authenticator(
        connection,
        address,
        options.user || address.user || systemUser(),
        options,
      );
      connection.metadata.set(metadataKeys.repository, address.repository);
      connection.metadata.set(metadataKeys.user, encodeURIComponent(authenticator.user));
      await authenticator.logIn(options.signal);
      const attachStream = new AttachStream(connection, listener);
      const client = new RepositoryClient(
        address.url,
        connection,
        authenticator,
        attachStream,
        options.reconnectTimeoutMs ?? 30_000,
      );
      [client.firstPosition] = await Promise.all([
        attachStream.opened(options.signal),
        authenticator.identify(options.signal),
      ]);
      authenticator.keepRenewed((error) => attachStream.end(error));
      return client;
    } catch (error) {
      connection.close(OrreryError.from(error));
      throw error;
    }
  }

  get user(): string {
    return this.authenticator.user;
  }

  /** Of the repository, whose positions mean nothing in another. */
  get incarnation(): string {
    return this.attachStream.incarnation;
  }

  /** The listener gets the events after this position. */
  get openedAt(): number {
    return this.firstPosition;
  }

  /** Like `commit` and `registerPackages`, it resolves after the listener has had every event up to the position. */
  async head(signal?: AbortSignal): Promise<number> {
    const answer = await this.attached({ $case: "getHead", value: {} }, signal);
    if (answer?.$case !== "getHead") throw wrongAnswer();
    return answer.value.position;
  }

  /** After OUTCOME_UNKNOWN, the same request can be given again: it is stored once. */
  async commit(request: Commit, signal?: AbortSignal, { awaitsEvent = true } = {}): Promise<pb.CommitResponse> {
    this.connection.check(signal);
    const named = request.requestId ? request : { ...request, requestId: randomUUID() };
    try {
      const response = await this.retry(signal).run(() => this.sendCommit(named, signal));
      if (awaitsEvent) await this.reach(response.position, signal);
      return response;
    } catch (thrown) {
      const cause = OrreryError.from(thrown);
      if (!NO_VERDICT.includes(cause.code)) throw cause;
      const message = `The commit got no answer, so it may or may not be stored. Commit again to find out. ${cause.message}`;
      throw new OrreryError("OUTCOME_UNKNOWN", message, { cause });
    }
  }

  /** A call on the Attach stream. It settles after the listener has had every event up to the answer's position. */
  attached(request: pb.AttachRequest["request"], signal?: AbortSignal): Promise<pb.Answer["response"]> {
    return this.retry(signal).run(() => this.attachStream.call(request, signal));
  }

  /** Like every call here it is made again while the server is away, so it must be safe to repeat. */
  ask<Request, Response>(
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.retry(signal).run(() => this.connection.unary(method, request, signal));
  }

  /** Like `ask`, for a call after which the session has to log in with another password. */
  setOwnPassword<Request, Response>(
    method: GrpcMethod<Request, Response>,
    request: Request,
    passwordAfter: (response: Response) => string,
    signal?: AbortSignal,
  ): Promise<Response> {
    const { authenticator, connection } = this;
    return this.retry(signal).run(() =>
      authenticator.changingPassword(connection.unary(method, request, signal), passwordAfter),
    );
  }

  /** Gives the request its id, and resolves after the listener has had every event up to the response's position. */
  async append<Request extends { requestId: string }, Response extends { position: number }>(
    method: GrpcMethod<Request, Response>,
    request: Omit<Request, "requestId">,
    signal?: AbortSignal,
  ): Promise<Response> {
    const response = await this.ask(method, { ...request, requestId: randomUUID() } as Request, signal);
    await this.reach(response.position, signal);
    return response;
  }

  /** After a break it asks for the request again, which must go on where the responses so far have ended. */
  read<Request, Response>(
    method: GrpcMethod<Request, Response>,
    request: () => Request,
    signal?: AbortSignal,
  ): AsyncIterable<Response> {
    return this.retry(signal).stream(() => this.connection.download(method, request(), signal));
  }

  /** All the responses of one attempt that was not broken off. */
  readAll<Request, Response>(
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response[]> {
    return this.retry(signal).run(async () => {
      const responses: Response[] = [];
      for await (const response of this.connection.download(method, request, signal)) responses.push(response);
      return responses;
    });
  }

  /** After a break it asks for the requests again, from the start. */
  upload<Request, Response>(
    method: GrpcMethod<Request, Response>,
    requests: () => Iterable<Request> | AsyncIterable<Request>,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.retry(signal).run(() => this.connection.upload(method, requests(), {}, signal));
  }

  registerPackages(
    packages: pb.Package[],
    signal?: AbortSignal,
    dialects: pb.Dialect[] = [],
  ): Promise<pb.RegisterPackagesResponse> {
    return this.append(repositoryMethods.registerPackages, { packages, dialects }, signal);
  }

  async listPackages(given: Partial<pb.ListPackagesRequest>, signal?: AbortSignal): Promise<pb.Package[]> {
    const responses = await this.readAll(
      repositoryMethods.listPackages,
      pb.ListPackagesRequest.fromPartial(given),
      signal,
    );
    return responses.flatMap(({ packages }) => packages);
  }

  /** A load that breaks off starts again at the position it was reading, so an object may come twice. */
  async *load(given: Partial<pb.LoadRequest>, signal?: AbortSignal): AsyncIterable<pb.LoadResponse> {
    const point = pb.Point.fromPartial(given.point ?? {});
    const request = { ...pb.LoadRequest.fromPartial(given), point };
    for await (const response of this.read(repositoryMethods.load, () => request, signal)) {
      point.position = response.position;
      yield response;
    }
  }

  async *listCommits(given: Partial<pb.ListCommitsRequest>, signal?: AbortSignal): AsyncIterable<pb.CommitInfo> {
    const point = pb.Point.fromPartial(given.point ?? {});
    const request = { ...pb.ListCommitsRequest.fromPartial(given), point };
    let oldest = Infinity;
    for await (const response of this.read(repositoryMethods.listCommits, () => request, signal)) {
      point.position = response.position;
      for (const commit of response.commits.filter(({ position }) => position < oldest)) {
        oldest = commit.position;
        yield commit;
      }
    }
  }

  /** Whole events, and the positions of progress notices, on a stream of its own that resumes by itself. */
  async *subscribe(given: Partial<pb.SubscribeRequest>, signal?: AbortSignal): AsyncIterable<pb.Event | number> {
    const request = pb.SubscribeRequest.fromPartial(given);
    // An event that broke off comes again from its first part, at which the assembler starts over.
    const assembler = new EventAssembler();
    const attempt = (): AsyncIterable<pb.SubscribeResponse> =>
      this.connection.download(repositoryMethods.subscribe, { ...request }, signal);
    for await (const { position, events } of new Retry(Infinity, signal).stream(attempt)) {
      request.from = Math.max(request.from, position + 1);
      if (events.length === 0) yield position;
      for (const part of events) {
        const event = assembler.push(part);
        if (event) yield event;
      }
    }
  }

  close(): void {
    this.connection.close(new OrreryError("CLOSED", "The session is closed. Connect again."));
  }

  private async sendCommit(request: Commit, signal: AbortSignal | undefined): Promise<pb.CommitResponse> {
    const { first, all } = commitMessages(request);
    if (all) {
      const metadata = { [metadataKeys.changeCount]: String(request.changes?.length) };
      return this.connection.upload(repositoryMethods.commitLarge, all, metadata, signal);
    }
    const answer = await this.attachStream.call({ $case: "commit", value: first }, signal);
    if (answer?.$case !== "commit") throw wrongAnswer();
    return answer.value;
  }

  /** Resolves once the listener has had every event up to the position. */
  reach(position: number, signal: AbortSignal | undefined): Promise<void> {
    return this.retry(signal).run(() => this.attachStream.reach(position, signal));
  }

  private retry(signal: AbortSignal | undefined): Retry {
    return new Retry(this.reconnectTimeoutMs, signal);
  }
}

function wrongAnswer(): OrreryError {
  return new OrreryError("INTERNAL", "The server's answer does not fit the call. Check the server's version.");
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a user id that has no name.
    return "anonymous";
  }
}
