import { Branches, Metamodel } from "@orrery/model";
import { hasCode, historyMethods, OrreryError, type pb } from "@orrery/protocol";
import type { Session } from "./session.js";
import type { Link } from "./transport/link.js";
import type { Contents, Source } from "./views/contents.js";

const followers = new WeakMap<Session, Follower>();

/** Follows the log for a session: keeps the metamodel and the branches current, and hands each event to the views. */
export class Follower implements Source {
  metamodel = Metamodel.EMPTY;
  branches = Branches.INITIAL;
  position: number;
  closed: OrreryError | undefined;
  readonly views = new Set<Contents>();
  /** The branches are listed at the head, which may be ahead of the first events. */
  private branchesListedAt = 0;

  constructor(
    readonly session: Session,
    readonly link: Link,
  ) {
    this.position = link.openedAt;
    followers.set(session, this);
  }

  /** To be awaited before the first event. */
  async start(signal: AbortSignal | undefined): Promise<void> {
    const [packages, listed] = await Promise.all([
      this.link.listPackages({ position: this.position }, signal),
      this.link.ask(historyMethods.listBranches, { all: true }, signal),
    ]);
    this.metamodel = Metamodel.EMPTY.with(packages);
    this.branches = Branches.of(listed.branches, listed.tags);
    this.branchesListedAt = listed.position;
  }

  add(view: Contents): void {
    this.views.add(view);
    view.listeners.on("close", () => this.views.delete(view));
  }

  receive(event: pb.Event): void {
    const { body, position } = event;
    if (body?.$case === "packagesRegistered") this.metamodel = this.metamodel.with(body.value.packages);
    if (position > this.branchesListedAt) this.branches = this.branches.with(event);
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
    this.link.close();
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

export function linkOf(session: Session): Link {
  const { closed, link } = followerOf(session);
  if (closed) throw closed;
  return link;
}

/** With every change that was acknowledged before the call. */
export async function currentBranches(session: Session, signal: AbortSignal | undefined): Promise<Branches> {
  await linkOf(session).head(signal);
  return followerOf(session).branches;
}

export function branchPathOf(session: Session, id: number): string {
  return followerOf(session).branches.pathOf(id);
}
