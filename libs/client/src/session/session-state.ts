import { Branches, EXTENDED_META_DATA, PackageHistory, PERSISTENCE_MAPPING, type Metamodel } from "@orrery/model";
import { hasCode, historyMethods, LIMITS, OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import type { Session } from "../api/session.js";
import type { RepositoryClient } from "../transport/repository-client.js";
import type { Contents } from "../api/view-core.js";

const followers = new WeakMap<Session, Follower>();

/** Follows the log for a session: keeps the packages and the branches current, and hands each event to the views. */
export class Follower {
  packages = PackageHistory.empty();
  branches = Branches.INITIAL;
  position: number;
  closed: OrreryError | undefined;
  readonly views = new Set<Contents>();
  /** The branches are listed at the head, which may be ahead of the first events. */
  private branchesListedAt = 0;

  constructor(
    readonly session: Session,
    readonly client: RepositoryClient,
  ) {
    this.position = client.openedAt;
    followers.set(session, this);
  }

  /** To be awaited before the first event. */
  async start(signal: AbortSignal | undefined): Promise<void> {
    // Files are read and written by these annotations. The others can be most of a package.
    const annotationSources = [EXTENDED_META_DATA, PERSISTENCE_MAPPING];
    const history = pb.ListPackagesRequest.fromPartial({ position: this.position, history: true, annotationSources });
    const [packages, listed] = await Promise.all([
      this.client.readAll(repositoryMethods.listPackages, history, signal),
      this.client.ask(historyMethods.listBranches, { all: true }, signal),
    ]);
    this.branches = Branches.of(listed.branches, listed.tags);
    this.packages = PackageHistory.of(packages, this.branches);
    this.branchesListedAt = listed.position;
  }

  add(view: Contents): void {
    if (this.views.size >= LIMITS.viewsPerSession) {
      const message = `A session can have ${LIMITS.viewsPerSession} open views. Close those that you no longer use.`;
      throw new OrreryError("LIMIT_EXCEEDED", message);
    }
    this.views.add(view);
    view.listeners.on("close", () => this.views.delete(view));
  }

  receive(event: pb.Event): void {
    const { body, position } = event;
    if (position > this.branchesListedAt) this.branches = this.branches.with(event);
    this.packages = this.packages.with(event, this.branches);
    this.position = position;
    for (const view of this.views) {
      const { branch } = view.timeline;
      if (body?.$case === "branchChanged" && body.value.deleted.includes(branch)) {
        const why = `This view is closed: ${event.user} deleted its branch ${this.branches.pathOf(branch)}.`;
        view.close(new OrreryError("CLOSED", why));
      } else {
        view.listeners.emit("heard", event);
        view.timeline.receive(event);
      }
    }
  }

  /** What the user may read has changed, so each view reads what it holds again. */
  rightsChanged(): void {
    for (const view of this.views) void reloadFor(view);
  }

  close(reason: OrreryError): void {
    this.closed ??= reason;
    for (const view of this.views) view.close(reason);
    this.client.close();
  }
}

async function reloadFor(view: Contents): Promise<void> {
  try {
    await view.timeline.reload();
  } catch (error) {
    if (hasCode(error, "UNAVAILABLE") && !view.closed) void reloadFor(view);
    else view.close(OrreryError.from(error));
  }
}

export function followerOf(session: Session): Follower {
  return followers.get(session) as Follower;
}

export function linkOf(session: Session): RepositoryClient {
  const { closed, client } = followerOf(session);
  if (closed) throw closed;
  return client;
}

/** With every change that was acknowledged before the call. */
export async function currentBranches(session: Session, signal: AbortSignal | undefined): Promise<Branches> {
  await linkOf(session).head(signal);
  return followerOf(session).branches;
}

/** Position 0: the last that the session has heard of. */
export function metamodelAt(session: Session, point: pb.Point): Metamodel {
  const { packages, branches, position } = followerOf(session);
  return packages.at({ branch: point.branch, position: point.position || position }, branches);
}

export function branchPathOf(session: Session, id: number): string {
  return followerOf(session).branches.pathOf(id);
}
