/** The log's events as programs see them. */
import { descriptorsOf, type Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { SessionState } from "../session/session-state.js";
import { publicBranch, publicTag, type Branch, type Tag } from "./branches-and-tags.js";
import { withChanges, type ChangeSet } from "./change-set.js";
import { commitHeader, type CommitHeader } from "./commit-header.js";
import { locksEvent, type LocksEvent } from "./lock-events.js";

/** An event that reports a commit and its changes. */
export interface CommitEvent extends CommitHeader, ChangeSet {
  /** Identifies the kind of event. */
  readonly kind: "commit";
  /** The URIs of the packages that have a new version from this commit on. */
  readonly packages: readonly string[];
}

/** The result of a successful commit. */
export interface CommitResult extends CommitEvent {
  /**
   * Whether a commit was added to the log. If there was nothing to store, this is false and `position` is the
   * transaction's own position.
   */
  readonly stored: boolean;
}

/** The fields that most events have. */
interface EventHeader {
  /** The event's position in the log. */
  readonly position: number;
  /** The time of the event. */
  readonly time: Date;
  /** The user who caused the event. */
  readonly user: string;
}

/** An event that reports that a branch was created, renamed or deleted. */
export interface BranchEvent extends EventHeader {
  /** Identifies the kind of event. */
  readonly kind: "branch";
  /** What happened to the branch. */
  readonly change: "created" | "renamed" | "deleted";
  /** The branch that the event is about. */
  readonly branch: Branch;
  /** The name that a renamed branch had before. It is null for a new branch. */
  readonly previousName: string | null;
  /** The paths of a deleted branch and of all its sub-branches. The list is empty for other changes. */
  readonly deleted: readonly string[];
}

/** An event that reports that a tag was created, renamed, moved or deleted. */
export interface TagEvent extends EventHeader {
  /** Identifies the kind of event. */
  readonly kind: "tag";
  /** What happened to the tag. `"changed"` means that it was renamed or moved. */
  readonly change: "created" | "changed" | "deleted";
  /** The tag after the change, or null if it was deleted. */
  readonly tag: Tag | null;
  /** The tag's name before the change, or null if the tag is new. */
  readonly previousName: string | null;
}

type UnitChange =
  | {
      /** Whether the unit was created or deleted. */
      readonly change: "created" | "deleted";
      /** The id of the unit's root. */
      readonly root: string;
    }
  | {
      /** Move checking was turned on or off. */
      readonly change: "checkMoves";
      /** Whether move checking is on now. */
      readonly checkMoves: boolean;
    };

/**
 * An event of the repository's log, or a progress notice. Later releases may add kinds, so ignore those you do not
 * know.
 */
export type RepositoryEvent =
  | CommitEvent
  | BranchEvent
  | TagEvent
  | LocksEvent
  | (EventHeader & {
      /** A unit was created or deleted, or move checking was turned on or off. */
      readonly kind: "unit";
    } & UnitChange)
  | (EventHeader & {
      /** The enforcement of validation was turned on or off for a branch. */
      readonly kind: "validation";
      /** The path of the branch. */
      readonly branch: string;
      /** Whether the branch enforces validation now. */
      readonly enforced: boolean;
    })
  | (EventHeader & {
      /** The repository was secured, or access rights have changed. */
      readonly kind: "security";
      /** The path of the realm. */
      readonly path: string;
    })
  | (EventHeader & {
      /** Packages were registered. */
      readonly kind: "packages";
      /** The namespace URIs of the packages. */
      readonly nsUris: readonly string[];
    })
  | (EventHeader & {
      /** The repository itself has changed, for example because it was stopped or started. */
      readonly kind: "repository";
      /** Whether the repository is stopped now. */
      readonly stopped: boolean;
    })
  | (EventHeader & {
      /** Readable events were turned on or off. */
      readonly kind: "publishing";
      /** Whether the repository publishes readable events now. */
      readonly readable: boolean;
    })
  | {
      /** A progress notice, which `events` yields only with the option `progress`. */
      readonly kind: "progress";
      /** The position up to which the subscriber has received everything. */
      readonly position: number;
    };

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
    case "eventPublishingChanged":
      return { kind: "publishing", ...header, readable: body.value.readable };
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
  let change: BranchEvent["change"] = "created";
  if (deleted.length > 0) change = "deleted";
  else if (body.previousName) change = "renamed";
  const branch = publicBranch(branches, body.branch as pb.Branch);
  return { kind: "branch", ...header, change, branch, previousName: body.previousName || null, deleted };
}

function tagEvent(header: EventHeader, { tag, previousName }: pb.TagChanged, branches: Branches): TagEvent {
  let change: TagEvent["change"] = "created";
  if (!tag) change = "deleted";
  else if (previousName) change = "changed";
  return {
    kind: "tag",
    ...header,
    change,
    tag: tag ? publicTag(branches, tag) : null,
    previousName: previousName || null,
  };
}
