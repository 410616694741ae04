/**
 * Sessions, and the public types of what they open. A session opens views, a view names its session and its resource
 * set, and a resource set opens sessions. That is one recursive type, which this file and `resource-set.ts` define
 * together. They are the only two files that import each other.
 */
import { MAIN_BRANCH, type Metamodel } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { RepositoryEvent } from "../events/repository-events.js";
import { SessionBranches } from "../features/history/branches.js";
import { listCommits, type CommitInfo, type HistoryOptions } from "../features/history/commits.js";
import { compare, type Difference } from "../features/history/compare.js";
import { SessionTags } from "../features/history/tags.js";
import {
  evolvePackages,
  type EvolveOptions,
  type EvolveResult,
  type PackageDescription,
} from "../features/packages/evolve-packages.js";
import { connectedUsers, type ConnectedUser } from "../features/presence/connected-users.js";
import { SecurityBase } from "../features/security/security.js";
import { findRequest, subscribe, type EventOptions } from "../features/subscriptions/subscription.js";
import { Validation } from "../features/validation/validation.js";
import { findPoint, fixPoint, type PointLike, type PointOptions } from "../session/points.js";
import { SessionState } from "../session/session-state.js";
import type { ViewEvents } from "../sync/view-events.js";
import type { CallOptions } from "../transport/call-options.js";
import type { Credentials } from "../transport/credentials.js";
import {
  ViewOpener,
  type OpenTransactionOptions,
  type OpenViewOptions,
  type RestoreOptions,
  type ViewFactory,
} from "./opening.js";
import { openRealm, RealmBase } from "./realm-base.js";
import { ResourceSet, type ViewProvider } from "./resource-set.js";
import { SessionLocksBase } from "./session-locks-base.js";
import { TransactionBase } from "./transaction-base.js";
import { ViewBase } from "./view-base.js";
import type { ViewOwners } from "./view-owners.js";

export interface ConnectOptions extends CallOptions, Credentials {
  /** The name on this session's commits. Default: the URL's user, else the operating system's. */
  readonly user?: string;
  /** How long a call waits for a lost server to come back. The session itself keeps trying. Default: 30 seconds. */
  readonly reconnectTimeoutMs?: number;
}

/** Opens a session on `orrery://host:port/repository`. Default: `ORRERY_URL`, else the local `main`. */
export async function connect(url?: string, options: ConnectOptions = {}): Promise<Session> {
  return new Session(await SessionState.open(url, options));
}

/** One user's connection to one repository. It reconnects by itself, and its views keep their uncommitted work. */
export class Session implements AsyncDisposable {
  readonly url: string;
  readonly user: string;
  readonly branches: SessionBranches;
  readonly tags: SessionTags;
  readonly locks: SessionLocks;
  readonly security: Security;
  readonly validation: Validation;
  /** @internal */
  readonly state: SessionState;
  /** @internal */
  private readonly opener: ViewOpener<View, Transaction>;

  /** @internal */
  constructor(state: SessionState) {
    this.state = state;
    this.url = state.client.url;
    this.user = state.client.user;
    this.opener = new ViewOpener(state, viewFactory(this));
    this.branches = new SessionBranches(state);
    this.tags = new SessionTags(state);
    this.locks = new SessionLocks(state, this.opener);
    this.security = new Security(state, async (path, signal) => {
      const { transaction, root } = await openRealm(this.opener, path, signal);
      return new Realm(transaction, root);
    });
    this.validation = new Validation(state);
    // The state has the user's password or token, which printing a session must not show.
    Object.defineProperties(this, { state: { enumerable: false }, opener: { enumerable: false } });
  }

  /** Of the last event that it has heard of. */
  get position(): number {
    return this.state.position;
  }

  /** At the head of `MAIN`. A view has that of its own point. */
  get metamodel(): Metamodel {
    return this.state.metamodelAt({ branch: MAIN_BRANCH, position: 0 });
  }

  get closed(): boolean {
    return this.state.closed;
  }

  /** A read-only view. By default it is at the head of `MAIN`, with every commit acknowledged before this call. */
  openView(options: OpenViewOptions = {}): Promise<View> {
    return this.opener.openView(options);
  }

  openTransaction(options: OpenTransactionOptions = {}): Promise<Transaction> {
    return this.opener.openTransaction(options);
  }

  /**
   * A new transaction with the changes that `save` wrote, combined with what has been committed since. On another
   * branch they are combined with whatever differs there.
   */
  restoreTransaction(file: string, options: RestoreOptions = {}): Promise<Transaction> {
    return this.opener.restoreTransaction(file, options);
  }

  /** Registers all or none, and gives the URIs of those that were new. */
  async registerPackages(
    packages: readonly PackageDescription[],
    options: CallOptions = {},
  ): Promise<{ position: number; registered: string[] }> {
    return this.state.requireClient().registerPackages(
      packages.map((given) => pb.Package.fromPartial(given)),
      options.signal,
    );
  }

  /** Replaces packages by new versions, in one commit that also migrates their objects. */
  evolvePackages(packages: readonly PackageDescription[], options: EvolveOptions = {}): Promise<EvolveResult> {
    return evolvePackages(this.state, packages, options);
  }

  /** In the versions that they have at a point. */
  async listPackages(
    options: CallOptions & PointOptions & { readonly annotations?: boolean } = {},
  ): Promise<pb.Package[]> {
    const { annotations = false, signal } = options;
    return this.state
      .requireClient()
      .listPackages({ ...(await findPoint(this.state, options, signal)), annotations }, signal);
  }

  /** The log's events in order, each once. It resumes by itself after a lost connection. */
  events(options: EventOptions = {}): AsyncIterableIterator<RepositoryEvent> {
    return subscribe(this.state, options);
  }

  /**
   * Finds out whether a commit of this user was stored, for a program that lost the answer and its transaction.
   *
   * @param requestId - The id that was given to `commit`.
   * @param after - A position from before the commit was sent. The log is searched from there to its head.
   * @returns The position of the commit, or undefined if it has not been stored.
   */
  findRequest(requestId: string, after: number): Promise<number | undefined> {
    return findRequest(this.state, requestId, after);
  }

  /** The commits that lead to a point, newest first: all, or those that touched an object or anything in a node. */
  async *history(
    options: HistoryOptions & PointOptions & { readonly object?: string | undefined } = {},
  ): AsyncIterableIterator<CommitInfo> {
    yield* listCommits(this.state, await findPoint(this.state, options, options.signal), options.object, options);
  }

  /** The changes that lead from one point to another. */
  async compare(from: PointLike, to: PointLike, { signal }: CallOptions = {}): Promise<Difference> {
    const fix = (point: PointLike): Promise<pb.Point> => fixPoint(this.state, point, undefined, signal);
    return compare(this.state, ...(await Promise.all([fix(from), fix(to)])), signal);
  }

  /** Who has a session on the repository at the moment, by name. */
  connectedUsers({ signal }: CallOptions = {}): Promise<ConnectedUser[]> {
    return connectedUsers(this.state, signal);
  }

  /** Closes its views too. */
  close(): Promise<void> {
    return this.state.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** The public types that the lower files of this folder take as a parameter. */
export interface Owners {
  readonly session: Session;
  readonly resourceSet: ResourceSet;
  readonly provider: ViewProvider;
}

/** A read-only view of the repository at one point. A view at the head of a branch moves on as commits arrive. */
export class View<Events extends ViewEvents = ViewEvents> extends ViewBase<Events, Owners> {}

/** A view that can be edited. Its changes stay private until `commit`. */
export class Transaction extends TransactionBase<Owners> {}

/** The repository's durable lock areas: `session.locks`. */
export class SessionLocks extends SessionLocksBase<View, Transaction> {}

/** The user's identity and credentials, and the way to the realm: `session.security`. */
export class Security extends SecurityBase<Realm> {}

/** The realm in a transaction. Its users, groups and roles are ordinary objects, which this finds, adds and removes. */
export class Realm extends RealmBase<Transaction> {}

function viewFactory(session: Session): ViewFactory<View, Transaction> {
  const ownersOf = (view: () => View): ViewOwners<Owners> => ({
    session,
    joinNewResourceSet: () => new ResourceSet().viewSet.add(view()),
  });
  return {
    view(core) {
      const view: View = new View(
        core,
        ownersOf(() => view),
      );
      return view;
    },
    transaction(core) {
      const transaction: Transaction = new Transaction(
        core,
        ownersOf(() => transaction),
      );
      return transaction;
    },
  };
}
