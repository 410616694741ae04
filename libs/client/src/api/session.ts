/**
 * Sessions, and the public types of what they open. A session opens views, a view names its session and its resource
 * set, and a resource set opens sessions. That is one recursive type, which this file and `resource-set.ts` define
 * together. They are the only two files that import each other.
 */
import { MAIN_BRANCH, type Metamodel } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { RepositoryEvent } from "../events/repository-events.js";
import { blame, type Blame } from "../features/history/blame.js";
import { SessionBranches } from "../features/history/branches.js";
import { listCommits, type CommitInfo, type HistoryOptions } from "../features/history/commits.js";
import { compare, type CompareOptions, type Difference } from "../features/history/compare.js";
import {
  previewMerge,
  type MergePreview,
  type MergeSource,
  type PreviewOptions,
} from "../features/history/merge-preview.js";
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
import { ReadableEvents } from "../features/subscriptions/readable-events.js";
import { Validation } from "../features/validation/validation.js";
import {
  findPoint,
  fixPoint,
  optionsOf,
  publicPoint,
  resolvePoint,
  type Point,
  type PointLike,
  type PointOptions,
} from "../session/points.js";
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

/** The credentials and settings of a new session. */
export interface ConnectOptions extends CallOptions, Credentials {
  /**
   * The user's name, which is recorded in the session's commits. The default is the user in the URL, or else the
   * operating system's user.
   */
  readonly user?: string;
  /**
   * How long a call waits for an unreachable server to return, in milliseconds. The default is 30 seconds. The session
   * itself keeps trying to reconnect after that.
   */
  readonly reconnectTimeoutMs?: number;
}

/**
 * Opens a session on a repository.
 *
 * @param url - The repository, as `orrery://host:port/repository`. The default is the environment variable
 * `ORRERY_URL`, or else the repository `main` on this machine.
 * @throws `UNAVAILABLE` if the server cannot be reached.
 * @throws `UNAUTHENTICATED` if the repository is secured and the credentials are missing or wrong.
 * @example
 * ```ts
 * await using session = await connect("orrery://127.0.0.1:7436/main");
 * const view = await session.openView();
 * ```
 */
export async function connect(url?: string, options: ConnectOptions = {}): Promise<Session> {
  return new Session(await SessionState.open(url, options));
}

/**
 * One user's connection to one repository, which {@link connect} opens. A session reconnects automatically, and its
 * transactions keep their uncommitted changes in the meantime.
 */
export class Session implements AsyncDisposable {
  /** The URL of the repository. */
  readonly url: string;
  /** The name of the session's user. */
  readonly user: string;
  /** Lists, creates, renames and deletes branches. */
  readonly branches: SessionBranches;
  /** Lists, creates, changes and deletes tags. */
  readonly tags: SessionTags;
  /** Lists, opens and deletes durable lock areas. */
  readonly locks: SessionLocks;
  /** Gives access to the user's identity, to passwords and tokens, and to the realm. */
  readonly security: Security;
  /** Validates models on the server, and controls which branches enforce validation. */
  readonly validation: Validation;
  /** Controls whether the repository publishes its events on NATS as CloudEvents in JSON. */
  readonly readableEvents: ReadableEvents;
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
    this.readableEvents = new ReadableEvents(state);
    // The state has the user's password or token, which printing a session must not show.
    Object.defineProperties(this, { state: { enumerable: false }, opener: { enumerable: false } });
  }

  /** The position of the newest event that this session has received. */
  get position(): number {
    return this.state.position;
  }

  /** The metamodel at the head of `MAIN`. Each view has the metamodel of its own point. */
  get metamodel(): Metamodel {
    return this.state.metamodelAt({ branch: MAIN_BRANCH, position: 0 });
  }

  /** Whether the session has been closed. */
  get closed(): boolean {
    return this.state.closed;
  }

  /**
   * Opens a read-only view. By default the view follows the head of `MAIN`, and shows every commit that was
   * acknowledged before this call.
   *
   * @throws `NOT_FOUND` if there is no such branch or tag.
   * @example
   * ```ts
   * await using view = await session.openView({ branch: "MAIN", at: 42 });
   * ```
   */
  openView(options: OpenViewOptions = {}): Promise<View> {
    return this.opener.openView(options);
  }

  /**
   * Opens a transaction at the head of a branch, by default `MAIN`.
   *
   * @throws `NOT_FOUND` if there is no such branch.
   * @example
   * ```ts
   * await using tx = await session.openTransaction();
   * await tx.createResource("/demo/town.library");
   * await tx.commit({ comment: "Add a resource" });
   * ```
   */
  openTransaction(options: OpenTransactionOptions = {}): Promise<Transaction> {
    return this.opener.openTransaction(options);
  }

  /**
   * Opens a transaction with the changes that `save` wrote to a file, combined with the commits made since. On another
   * branch, the differences between the two branches are treated like a remote commit.
   *
   * @throws `NOT_FOUND` if the file or the branch does not exist.
   * @throws `INVALID_FILE` if the file is not a saved transaction.
   * @throws `WRONG_INCARNATION` if the file was saved from another repository, or before this one was restored.
   */
  restoreTransaction(file: string, options: RestoreOptions = {}): Promise<Transaction> {
    return this.opener.restoreTransaction(file, options);
  }

  /** Registers all of the packages or none. Registering the same package again has no effect. */
  async registerPackages(
    packages: readonly PackageDescription[],
    options: CallOptions = {},
  ): Promise<{
    /** A position at which the packages are registered. */
    position: number;
    /** The namespace URIs of the packages that were new. */
    registered: string[];
  }> {
    return this.state.requireClient().registerPackages(
      packages.map((given) => pb.Package.fromPartial(given)),
      options.signal,
    );
  }

  /**
   * Replaces packages with new versions, in one commit that also migrates their objects. A rename, a removal or a type
   * change other than widening is rejected unless the options give a migration for it.
   *
   * @example
   * ```ts
   * await session.evolvePackages([library], { rename: { "Book.title": "name" } });
   * ```
   */
  evolvePackages(packages: readonly PackageDescription[], options: EvolveOptions = {}): Promise<EvolveResult> {
    return evolvePackages(this.state, packages, options);
  }

  /** Lists the registered packages in the versions that apply at a point, by default the head of `MAIN`. */
  async listPackages(
    options: CallOptions &
      PointOptions & {
        /** Whether to include the packages' annotations. The default is false. */
        readonly annotations?: boolean;
      } = {},
  ): Promise<pb.Package[]> {
    const { annotations = false, signal } = options;
    return this.state
      .requireClient()
      .listPackages({ ...(await findPoint(this.state, options, signal)), annotations }, signal);
  }

  /**
   * Yields the events of the log in order, each exactly once. It resumes automatically after a lost connection.
   *
   * @example
   * ```ts
   * for await (const event of session.events({ from: 1, kinds: ["commit"] })) {
   *   if (event.kind === "commit") console.log(event.position, event.comment);
   * }
   * ```
   */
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

  /**
   * Returns the branch and the position that a point stands for now, and the time of the event at that position.
   *
   * @throws `NOT_FOUND` if there is no such branch or tag.
   * @example
   * ```ts
   * const { branch, position, time } = await session.resolvePoint("v1");
   * ```
   */
  async resolvePoint(
    point: PointLike,
    { signal }: CallOptions = {},
  ): Promise<
    Point & {
      /** The time of the event at the position. */
      readonly time: Date;
    }
  > {
    const resolved = await resolvePoint(this.state, optionsOf(point), signal);
    return { ...publicPoint(this.state.branches, resolved.point), time: new Date(resolved.time) };
  }

  /** Lists the commits that led to a point, newest first. The default point is the head of `MAIN`. */
  async *history(
    options: HistoryOptions &
      PointOptions & {
        /** The id of an object or a node. Only commits that touched the object, or anything in the node, are listed. */
        readonly object?: string | undefined;
      } = {},
  ): AsyncIterableIterator<CommitInfo> {
    yield* listCommits(this.state, await findPoint(this.state, options, options.signal), options.object, options);
  }

  /**
   * Returns the changes that lead from one committed point to another.
   *
   * @throws `NOT_FOUND` if `within` names something that exists at neither point.
   * @example
   * ```ts
   * const { tree } = await session.compare("v1", "draft", { within: "/demo", tree: true });
   * ```
   */
  async compare(from: PointLike, to: PointLike, options: CompareOptions = {}): Promise<Difference> {
    const fix = (point: PointLike): Promise<pb.Point> => fixPoint(this.state, point, undefined, options.signal);
    return compare(this.state, ...(await Promise.all([fix(from), fix(to)])), options);
  }

  /**
   * Returns the changes and the conflicts that a merge, a pick or an undo would have. It changes nothing, and needs no
   * right to write.
   *
   * @example
   * ```ts
   * const { changes, conflicts } = await session.previewMerge("draft", { branch: "MAIN" });
   * ```
   */
  previewMerge(source: MergeSource, options: PreviewOptions = {}): Promise<MergePreview> {
    return previewMerge(this.state, source, options);
  }

  /**
   * Returns the commit that set each value of an object, by default at the head of `MAIN`. A value that a merge or a
   * pick brought is traced to the commit that first set it.
   *
   * @throws `NOT_FOUND` if the object does not exist at that point.
   * @example
   * ```ts
   * for (const { feature, commit } of (await session.blame(id)).values) console.log(feature, commit?.user);
   * ```
   */
  async blame(id: string, { branch, at, signal }: PointOptions & CallOptions = {}): Promise<Blame> {
    return blame(this.state, id, await fixPoint(this.state, { branch, at }, undefined, signal), signal);
  }

  /** Lists the users who have a session on the repository now, sorted by name. */
  connectedUsers({ signal }: CallOptions = {}): Promise<ConnectedUser[]> {
    return connectedUsers(this.state, signal);
  }

  /** Closes the session and all of its views. Uncommitted changes are discarded. */
  close(): Promise<void> {
    return this.state.close();
  }

  /** Closes the session at the end of an `await using` block. */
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

/**
 * A read-only view of the repository at one point, which {@link Session.openView} opens. A view at the head of a branch
 * applies commits as they arrive. Using a closed view or its objects fails with `CLOSED`.
 */
export class View<Events extends ViewEvents = ViewEvents> extends ViewBase<Events, Owners> {}

/**
 * A view that can be edited, which {@link Session.openTransaction} opens. Its changes are invisible to others until
 * they are committed.
 */
export class Transaction extends TransactionBase<Owners> {}

/** Manages the repository's lock areas, whose locks outlast views and sessions. It is available as `session.locks`. */
export class SessionLocks extends SessionLocksBase<View, Transaction> {}

/**
 * Gives access to the user's identity, to passwords and tokens, and to the realm. It is available as
 * `session.security`.
 */
export class Security extends SecurityBase<Realm> {}

/**
 * The security realm, open in a transaction. Its users, groups and roles are ordinary model objects, and this class
 * finds, adds and removes them.
 *
 * @example
 * ```ts
 * await using realm = await session.security.openRealm();
 * realm.add("User", "ann", { groups: [realm.get("Group", "Users")] });
 * await realm.transaction.commit();
 * ```
 */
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
