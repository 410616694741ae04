import { Metamodel } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { MAIN, repositoryEvent, type CommitInfo, type RepositoryEvent } from "./events.js";
import { SessionLocks } from "./locks/session-locks.js";
import { Security } from "./security/security.js";
import { Link } from "./transport/link.js";
import { Validation } from "./validation/validation.js";
import { Contents, type Mode } from "./views/contents.js";
import type { CallOptions } from "./views/nodes.js";
import { Transaction } from "./views/transaction.js";
import { View } from "./views/view.js";

export interface ConnectOptions extends CallOptions {
  /** The name on this session's commits. Default: the URL's user, else the operating system's. */
  readonly user?: string;
  /** How long a call waits for a lost server to come back. The session itself keeps trying. Default: 30 seconds. */
  readonly reconnectTimeoutMs?: number;
}

export interface EventOptions extends CallOptions {
  /** The first position wanted. Default: the next event. */
  readonly from?: number;
  /** The last position wanted. Default: it goes on. */
  readonly until?: number;
  readonly idsOnly?: boolean;
  /** Whether to yield progress notices too. */
  readonly progress?: boolean;
}

/** A package as `proto/orrery/v1/metamodel.proto` describes it. Whatever has its default can be left out. */
export type PackageDescription = Parameters<typeof pb.Package.fromPartial>[0];

/** Follows the log: keeps the metamodel current, and hands each event to the views. */
class Follower {
  metamodel = Metamodel.EMPTY;
  position: number;
  closed: OrreryError | undefined;
  readonly views = new Set<Contents>();

  constructor(readonly link: Link) {
    this.position = link.openedAt;
  }

  receive(event: pb.Event): void {
    if (event.body?.$case === "packagesRegistered") this.metamodel = this.metamodel.with(event.body.value.packages);
    this.position = event.position;
    for (const view of this.views) view.timeline.receive(event);
  }

  close(reason: OrreryError): void {
    this.closed ??= reason;
    for (const view of this.views) view.close(reason);
    this.link.close();
  }
}

const followers = new WeakMap<Session, Follower>();

/** Opens a session on `orrery://host:port/repository`. Default: `ORRERY_URL`, else the local `main`. */
export async function connect(url?: string, options: ConnectOptions = {}): Promise<Session> {
  // What the link hears before the packages are there has to wait for them.
  const early: ((follower: Follower) => void)[] = [];
  let tell = (news: (follower: Follower) => void): void => void early.push(news);
  const link = await Link.open(url, options, {
    event: (event) => tell((follower) => follower.receive(event)),
    closed: (reason) => tell((follower) => follower.close(reason)),
  });
  const follower = new Follower(link);
  try {
    follower.metamodel = Metamodel.EMPTY.with(await link.listPackages({ position: link.openedAt }, options.signal));
  } catch (error) {
    link.close();
    throw error;
  }
  tell = (news) => news(follower);
  early.forEach(tell);
  const session = new Session(link.url, link.user);
  followers.set(session, follower);
  return session;
}

function followerOf(session: Session): Follower {
  return followers.get(session) as Follower;
}

export function linkOf(session: Session): Link {
  const { closed, link } = followerOf(session);
  if (closed) throw closed;
  return link;
}

/** One user's connection to one repository. It reconnects by itself, and its views keep their uncommitted work. */
export class Session implements AsyncDisposable {
  readonly locks: SessionLocks = new SessionLocks(this);
  readonly security: Security = new Security(this);
  readonly validation: Validation = new Validation(this);

  /** Use `connect`. */
  constructor(
    readonly url: string,
    readonly user: string,
  ) {}

  /** Of the last event that it has heard of. */
  get position(): number {
    return followerOf(this).position;
  }

  get metamodel(): Metamodel {
    return followerOf(this).metamodel;
  }

  /** A read-only view of the head, which has every commit acknowledged before this call. */
  async openView(options: CallOptions = {}): Promise<View> {
    return new View(await this.open("read", options.signal));
  }

  /** With `conflicts: "object"`, any remote change to an object with local edits is a conflict. */
  async openTransaction(
    options: CallOptions & { readonly conflicts?: "feature" | "object" } = {},
  ): Promise<Transaction> {
    return new Transaction(await this.open(options.conflicts ?? "feature", options.signal));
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

  async listPackages(options: CallOptions & { readonly annotations?: boolean } = {}): Promise<pb.Package[]> {
    return linkOf(this).listPackages({ annotations: options.annotations ?? false }, options.signal);
  }

  /** The log's events in order, each once. It resumes by itself after a lost connection. */
  async *events(options: EventOptions = {}): AsyncIterableIterator<RepositoryEvent> {
    const { from = this.position + 1, until = 0, idsOnly = false, signal } = options;
    const link = linkOf(this);
    for await (const event of link.subscribe({ from: Math.max(1, from), until, idsOnly }, signal)) {
      if (typeof event === "number") {
        if (options.progress) yield { kind: "progress", position: event };
        continue;
      }
      // This stream can be ahead of the session's own, and with it of the metamodel.
      if (event.position > this.position) await link.head(signal);
      const known = repositoryEvent(event, this.metamodel);
      if (known.kind !== "progress" || options.progress) yield known;
    }
  }

  /** Commits, newest first: all, or those that touched an object or anything in a node. */
  async *history(
    options: CallOptions & { readonly object?: string; readonly limit?: number } = {},
  ): AsyncIterableIterator<CommitInfo> {
    const { object = "", limit = 0, signal } = options;
    for await (const commit of linkOf(this).listCommits({ object, limit }, signal)) {
      yield { ...commit, time: new Date(commit.time), branch: MAIN };
    }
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

  private async open(mode: Mode, signal: AbortSignal | undefined): Promise<Contents> {
    await linkOf(this).head(signal);
    const follower = followerOf(this);
    const view = new Contents(follower, follower.position, mode);
    follower.views.add(view);
    view.listeners.on("close", () => follower.views.delete(view));
    return view;
  }
}
