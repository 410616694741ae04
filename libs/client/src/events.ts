/** The log's events as programs see them. */
import type { Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { publicBranch, type Branch } from "./history/branches.js";
import { withChanges, type ChangeSet } from "./history/change-set.js";
import { commitHeader, type CommitHeader } from "./history/commits.js";
import { publicTag, type Tag } from "./history/tags.js";
import type { Source } from "./views/contents.js";

export interface CommitEvent extends CommitHeader, ChangeSet {
  readonly kind: "commit";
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

/** Later releases add kinds: pass over those you do not know. */
export type RepositoryEvent =
  | CommitEvent
  | BranchEvent
  | TagEvent
  | (EventHeader & { readonly kind: "packages"; readonly nsUris: readonly string[] })
  | (EventHeader & { readonly kind: "repository"; readonly stopped: boolean })
  | { readonly kind: "progress"; readonly position: number };

export function commitEvent(event: pb.Event, commit: pb.Commit, source: Source, idsOnly = false): CommitEvent {
  const header = { kind: "commit" as const, ...commitHeader(event, commit, source.branches) };
  return withChanges(header, commit.changes, source.metamodel, idsOnly);
}

export function repositoryEvent(event: pb.Event, source: Source): RepositoryEvent {
  const { body } = event;
  const header = { position: event.position, time: new Date(event.time), user: event.user };
  switch (body?.$case) {
    case "commit":
      return commitEvent(event, body.value, source);
    case "branchChanged":
      return branchEvent(header, body.value, source.branches);
    case "tagChanged":
      return tagEvent(header, body.value, source.branches);
    case "packagesRegistered":
      return { kind: "packages", ...header, nsUris: body.value.packages.map(({ nsUri }) => nsUri) };
    case "repositoryChanged":
      return { kind: "repository", ...header, stopped: body.value.stopped };
    default:
      return { kind: "progress", position: event.position };
  }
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
