/** The log's events as programs see them. */
import { descriptorsOf, type Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { SessionState } from "../session/session-state.js";
import { publicBranch, publicTag, type Branch, type Tag } from "./branches-and-tags.js";
import { withChanges, type ChangeSet } from "./change-set.js";
import { commitHeader, type CommitHeader } from "./commit-header.js";
import { locksEvent, type LocksEvent } from "./lock-events.js";

export interface CommitEvent extends CommitHeader, ChangeSet {
  readonly kind: "commit";
  /** The URIs of the packages that have a new version from this commit on. */
  readonly packages: readonly string[];
}

export interface CommitResult extends CommitEvent {
  /** False: there was nothing to store, and `position` is the one that the transaction shows. */
  readonly stored: boolean;
}

interface EventHeader {
  readonly position: number;
  readonly time: Date;
  readonly user: string;
}

export interface BranchEvent extends EventHeader {
  readonly kind: "branch";
  readonly change: "created" | "renamed" | "deleted";
  readonly branch: Branch;
  /** Null: it is new. */
  readonly previousName: string | null;
  /** The paths of a deleted branch and of all below it. */
  readonly deleted: readonly string[];
}

export interface TagEvent extends EventHeader {
  readonly kind: "tag";
  readonly change: "created" | "changed" | "deleted";
  /** Null: it is deleted. */
  readonly tag: Tag | null;
  /** Null: it is new. */
  readonly previousName: string | null;
}

type UnitChange =
  | { readonly change: "created" | "deleted"; readonly root: string }
  | { readonly change: "checkMoves"; readonly checkMoves: boolean };

/** Later releases add kinds: pass over those you do not know. */
export type RepositoryEvent =
  | CommitEvent
  | BranchEvent
  | TagEvent
  | LocksEvent
  | (EventHeader & { readonly kind: "unit" } & UnitChange)
  | (EventHeader & { readonly kind: "validation"; readonly branch: string; readonly enforced: boolean })
  /** The repository was secured, or who may do what has changed. `path` is the realm's. */
  | (EventHeader & { readonly kind: "security"; readonly path: string })
  | (EventHeader & { readonly kind: "packages"; readonly nsUris: readonly string[] })
  | (EventHeader & { readonly kind: "repository"; readonly stopped: boolean })
  | { readonly kind: "progress"; readonly position: number };

export function commitEvent(event: pb.Event, commit: pb.Commit, session: SessionState, idsOnly = false): CommitEvent {
  const { branches } = session;
  const packages = descriptorsOf(commit.packages).map(({ nsUri }) => nsUri);
  const header = { kind: "commit" as const, ...commitHeader(event, commit, branches), packages };
  const metamodel = session.packages.at({ branch: commit.branch, position: event.position }, branches);
  return withChanges(header, commit.changes, metamodel, idsOnly);
}

export function repositoryEvent(event: pb.Event, session: SessionState): RepositoryEvent {
  const { body } = event;
  const header = { position: event.position, time: new Date(event.time), user: event.user };
  switch (body?.$case) {
    case "commit":
      return commitEvent(event, body.value, session);
    case "branchChanged":
      return branchEvent(header, body.value, session.branches);
    case "tagChanged":
      return tagEvent(header, body.value, session.branches);
    case "locksChanged":
      return locksEvent(event, body.value, (id) => session.branches.pathOf(id));
    case "securityChanged":
      return { kind: "security", ...header, path: body.value.path };
    case "packagesRegistered":
      return { kind: "packages", ...header, nsUris: body.value.packages.map(({ nsUri }) => nsUri) };
    case "repositoryChanged":
      return { kind: "repository", ...header, stopped: body.value.stopped };
    case "validationChanged":
      return {
        kind: "validation",
        ...header,
        branch: session.branches.pathOf(body.value.branch),
        enforced: body.value.enforced,
      };
    case "unitChanged": {
      const { change } = body.value;
      if (change?.$case === "checkMoves")
        return { kind: "unit", ...header, change: change.$case, checkMoves: change.value };
      if (change) return { kind: "unit", ...header, change: change.$case, root: change.value };
    }
  }
  return { kind: "progress", position: event.position };
}

function branchEvent(header: EventHeader, body: pb.BranchChanged, branches: Branches): BranchEvent {
  const deleted = body.deleted.map((id) => branches.pathOf(id));
  const change = deleted.length > 0 ? "deleted" : body.previousName ? "renamed" : "created";
  const branch = publicBranch(branches, body.branch as pb.Branch);
  return { kind: "branch", ...header, change, branch, previousName: body.previousName || null, deleted };
}

function tagEvent(header: EventHeader, { tag, previousName }: pb.TagChanged, branches: Branches): TagEvent {
  const change = !tag ? "deleted" : previousName ? "changed" : "created";
  return {
    kind: "tag",
    ...header,
    change,
    tag: tag ? publicTag(branches, tag) : null,
    previousName: previousName || null,
  };
}
