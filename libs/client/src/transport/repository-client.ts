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
  /** Cancels the opening of the client, but none of its later calls. */
  signal?: AbortSignal;
  /** How long a call waits for a lost server to come back. The client itself never stops reconnecting. */
  reconnectTimeoutMs?: number;
}

/** The errors after which a commit may or may not have been stored. */
const OUTCOME_UNKNOWN_AFTER: readonly ErrorCode[] = ["UNAVAILABLE", "CANCELLED", "CLOSED"];

/**
 * A session's client for its repository. It survives lost connections and restarts of the server. Every call is retried
 * while the server is unavailable, so every call must be safe to repeat.
 */
export class RepositoryClient {
  private firstPosition = 0;

  private constructor(
    /** The repository's URL, without the user and the password. */
    readonly url: string,
    private readonly connection: Connection,
    private readonly authenticator: Authenticator,
    private readonly attachStream: AttachStream,
    private readonly reconnectTimeoutMs: number,
  ) {}

  /** Connects to a repository. It does not retry, and fails at once if no server answers. */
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
      const [firstPosition] = await Promise.all([
        attachStream.opened(options.signal),
        authenticator.identify(options.signal),
      ]);
      client.firstPosition = firstPosition;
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

  /** Identifies the repository. Positions have a meaning only within one incarnation. */
  get incarnation(): string {
    return this.attachStream.incarnation;
  }

  /** Why the server cannot be reached, for as long as the client is reconnecting. */
  get outage(): OrreryError | undefined {
    return this.attachStream.outage;
  }

  /** The position at which the client was opened. The listener gets the events after it. */
  get openedAt(): number {
    return this.firstPosition;
  }

  /** Returns the position of the log's head, after the listener has received every event up to it. */
  async head(signal?: AbortSignal): Promise<number> {
    const answer = await this.attached({ $case: "getHead", value: {} }, signal);
    if (answer?.$case !== "getHead") throw wrongAnswer();
    return answer.value.position;
  }

  /** Stores a commit. After `OUTCOME_UNKNOWN`, the same request can be sent again, and is stored only once. */
  async commit(request: Commit, signal?: AbortSignal, { awaitsEvent = true } = {}): Promise<pb.CommitResponse> {
    this.connection.check(signal);
    const named = request.requestId ? request : { ...request, requestId: randomUUID() };
    try {
      const response = await this.retry(signal).run(() => this.sendCommit(named, signal));
      if (awaitsEvent) await this.reach(response.position, signal);
      return response;
    } catch (thrown) {
      const cause = OrreryError.from(thrown);
      if (!OUTCOME_UNKNOWN_AFTER.includes(cause.code)) throw cause;
      const message = `The commit got no answer, so it may or may not be stored. Commit again to find out. ${cause.message}`;
      throw new OrreryError("OUTCOME_UNKNOWN", message, { cause });
    }
  }

  /**
   * Makes a call on the Attach stream. It settles after the listener has received every event up to the answer's
   * position.
   */
  attached(request: pb.AttachRequest["request"], signal?: AbortSignal): Promise<pb.Answer["response"]> {
    return this.retry(signal).run(() => this.attachStream.call(request, signal));
  }

  /** Makes a unary call. */
  ask<Request, Response>(
    method: GrpcMethod<Request, Response>,
    request: Request,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.retry(signal).run(() => this.connection.unary(method, request, signal));
  }

  /** Works like `ask`, for a call after which the session has to log in with another password. */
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

  /**
   * Makes a call that appends to the log. It adds a request id, and resolves after the listener has received every
   * event up to the response's position.
   */
  async append<Request extends { requestId: string }, Response extends { position: number }>(
    method: GrpcMethod<Request, Response>,
    request: Omit<Request, "requestId">,
    signal?: AbortSignal,
  ): Promise<Response> {
    const response = await this.ask(method, { ...request, requestId: randomUUID() } as Request, signal);
    await this.reach(response.position, signal);
    return response;
  }

  /**
   * Streams a call's responses. If the stream breaks, it calls `request` again, which must then ask for what follows
   * the responses so far.
   */
  read<Request, Response>(
    method: GrpcMethod<Request, Response>,
    request: () => Request,
    signal?: AbortSignal,
  ): AsyncIterable<Response> {
    return this.retry(signal).stream(() => this.connection.download(method, request(), signal));
  }

  /** Returns all the responses of a streaming call. If the stream breaks, the call starts again from the beginning. */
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

  /** Streams requests to the server. If the stream breaks, it calls `requests` again and starts from the beginning. */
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

  /**
   * Fetches a few objects on the Attach stream. Returns undefined if that fails, as it does while the stream is broken or
   * on an older server. `load` then retries, or reports the cause.
   */
  async getObjects(request: pb.GetObjectsRequest, signal?: AbortSignal): Promise<pb.GetObjectsResponse | undefined> {
    const answer = await this.attachStream.call({ $case: "getObjects", value: request }, signal).catch(() => undefined);
    return answer?.$case === "getObjects" ? answer.value : undefined;
  }

  /** Streams revisions. An interrupted load starts again at the same position, so an object may arrive twice. */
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

  /**
   * Yields complete events, and the positions of progress notices. It uses its own stream, which resumes after a break.
   */
  async *subscribe(given: Partial<pb.SubscribeRequest>, signal?: AbortSignal): AsyncIterable<pb.Event | number> {
    const request = pb.SubscribeRequest.fromPartial(given);
    // An interrupted event is sent again from its first part, which makes the assembler start over.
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

  /** Resolves once the listener has received every event up to the position. */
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
