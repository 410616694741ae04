import { MAIN_BRANCH, type Metamodel } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import type { RepositoryEvent } from "../events/repository-events.js";
import { Follower, followerOf, linkOf, metamodelAt } from "../session/session-state.js";
import { SessionBranches } from "../features/history/branches.js";
import { listCommits, type CommitInfo, type HistoryOptions } from "../features/history/commits.js";
import { compare, type Difference } from "../features/history/compare.js";
import { findPoint, fixPoint, type PointLike, type PointOptions } from "../session/points.js";
import { SessionTags } from "../features/history/tags.js";
import { SessionLocks } from "./session-locks-base.js";
import { openTransaction, openView, type OpenTransactionOptions, type OpenViewOptions } from "./opening.js";
import {
  evolvePackages,
  type EvolveOptions,
  type EvolveResult,
  type PackageDescription,
} from "../features/packages/evolve-packages.js";
import { connectedUsers, type ConnectedUser } from "../features/presence/connected-users.js";
import { Security } from "../features/security/security.js";
import { findRequest, subscribe, type EventOptions } from "../features/subscriptions/subscription.js";
import { restore, type RestoreOptions } from "../features/saving/saving.js";
import type { Credentials } from "../transport/credentials.js";
import { RepositoryClient, type ClientListener } from "../transport/repository-client.js";
import { Validation } from "../features/validation/validation.js";
import type { CallOptions } from "../objects/nodes.js";
import type { Transaction } from "./transaction-base.js";
import type { View } from "./view-base.js";

export interface ConnectOptions extends CallOptions, Credentials {
  /** The name on this session's commits. Default: the URL's user, else the operating system's. */
  readonly user?: string;
  /** How long a call waits for a lost server to come back. The session itself keeps trying. Default: 30 seconds. */
  readonly reconnectTimeoutMs?: number;
}

/** Opens a session on `orrery://host:port/repository`. Default: `ORRERY_URL`, else the local `main`. */
export async function connect(url?: string, options: ConnectOptions = {}): Promise<Session> {
  // What the client hears before the packages and branches are there has to wait for them.
  const early: ((follower: Follower) => void)[] = [];
  let tell = (news: (follower: Follower) => void): void => void early.push(news);
  const listener: ClientListener = {
    event: (event) => tell((follower) => follower.receive(event)),
    rightsChanged: () => tell((follower) => follower.rightsChanged()),
    closed: (reason) => tell((follower) => follower.close(reason)),
  };
  const client = await RepositoryClient.open(url, options, listener);
  const follower = new Follower(new Session(client.url, client.user), client);
  try {
    await follower.start(options.signal);
  } catch (error) {
    client.close();
    throw error;
  }
  tell = (news) => news(follower);
  early.forEach(tell);
  return follower.session;
}

/** One user's connection to one repository. It reconnects by itself, and its views keep their uncommitted work. */
export class Session implements AsyncDisposable {
  readonly branches: SessionBranches = new SessionBranches(this);
  readonly tags: SessionTags = new SessionTags(this);
  readonly locks: SessionLocks = new SessionLocks(this);
  readonly security: Security = new Security(this);
  readonly validation: Validation = new Validation(this);

  /** @internal Use `connect`. */
  constructor(
    readonly url: string,
    readonly user: string,
  ) {}

  /** Of the last event that it has heard of. */
  get position(): number {
    return followerOf(this).position;
  }

  /** At the head of `MAIN`. A view has that of its own point. */
  get metamodel(): Metamodel {
    return metamodelAt(this, { branch: MAIN_BRANCH, position: 0 });
  }

  get closed(): boolean {
    return followerOf(this).closed !== undefined;
  }

  /** A read-only view. By default it is at the head of `MAIN`, with every commit acknowledged before this call. */
  openView(options: OpenViewOptions = {}): Promise<View> {
    return openView(this, options);
  }

  openTransaction(options: OpenTransactionOptions = {}): Promise<Transaction> {
    return openTransaction(this, options);
  }

  /**
   * A new transaction with the changes that `save` wrote, combined with what has been committed since. On another
   * branch they are combined with whatever differs there.
   */
  restoreTransaction(file: string, options: RestoreOptions = {}): Promise<Transaction> {
    return restore(this, file, options);
  }

  /** Registers all or none, and gives the URIs of those that were new. */
  async registerPackages(
    packages: readonly PackageDescription[],
    options: CallOptions = {},
  ): Promise<{ position: number; registered: string[] }> {
    return linkOf(this).registerPackages(
      packages.map((given) => pb.Package.fromPartial(given)),
      options.signal,
    );
  }

  /** Replaces packages by new versions, in one commit that also migrates their objects. */
  evolvePackages(packages: readonly PackageDescription[], options: EvolveOptions = {}): Promise<EvolveResult> {
    return evolvePackages(this, packages, options);
  }

  /** In the versions that they have at a point. */
  async listPackages(
    options: CallOptions & PointOptions & { readonly annotations?: boolean } = {},
  ): Promise<pb.Package[]> {
    const { annotations = false, signal } = options;
    return linkOf(this).listPackages({ ...(await findPoint(this, options, signal)), annotations }, signal);
  }

  /** The log's events in order, each once. It resumes by itself after a lost connection. */
  events(options: EventOptions = {}): AsyncIterableIterator<RepositoryEvent> {
    return subscribe(this, options);
  }

  /** @internal Where a commit with this `requestId` was stored, if that was after the position. */
  findRequest(requestId: string, after: number): Promise<number | undefined> {
    return findRequest(this, requestId, after);
  }

  /** The commits that lead to a point, newest first: all, or those that touched an object or anything in a node. */
  async *history(
    options: HistoryOptions & PointOptions & { readonly object?: string | undefined } = {},
  ): AsyncIterableIterator<CommitInfo> {
    yield* listCommits(this, await findPoint(this, options, options.signal), options.object, options);
  }

  /** The changes that lead from one point to another. */
  async compare(from: PointLike, to: PointLike, { signal }: CallOptions = {}): Promise<Difference> {
    const fix = (point: PointLike): Promise<pb.Point> => fixPoint(this, point, undefined, signal);
    return compare(this, ...(await Promise.all([fix(from), fix(to)])), signal);
  }

  /** Who has a session on the repository at the moment, by name. */
  connectedUsers({ signal }: CallOptions = {}): Promise<ConnectedUser[]> {
    return connectedUsers(this, signal);
  }

  /** Closes its views too. */
  async close(): Promise<void> {
    const follower = followerOf(this);
    await Promise.all([...follower.views].map((view) => view.locks.closing()));
    follower.close(new OrreryError("CLOSED", "The session is closed. Connect again."));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
