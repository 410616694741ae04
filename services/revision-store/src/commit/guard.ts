/** The checks that features add to a commit. The service hands in the implementations. */
import type { Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";
import type { CommandContext, EventBody } from "../leader/command.js";
import type { Group } from "../leader/group.js";
import type { JudgedOutcome } from "./outcome.js";

/** A commit that has passed the judge, but has not been applied to its `head` yet. It may have no effects. */
export interface JudgedCommit extends JudgedOutcome {
  readonly request: pb.CommitRequest;
  readonly context: CommandContext;
  /** The body of the commit's event. A guard may fill in its `paths`. */
  readonly body: pb.Commit;
  /** The side commit that is stored with an import. See CommitRequest.edits_of. */
  readonly side: CommitOutcome | undefined;
}

/**
 * Checks a judged commit, and refuses it by throwing. An event that it returns is stored atomically after the commit.
 */
export type Guard = (commit: JudgedCommit, group: Group) => EventBody | undefined | Promise<EventBody | undefined>;

/** The checks of rights that cannot wait for the guards, because an earlier refusal could reveal hidden objects. */
export interface CommitRights {
  /** Tells whether the author may read every object, so that a refusal may quote the values of any of them. */
  mayReadAll(group: Group, context: CommandContext): boolean;
  /** Checks the requested changes before they are judged. `madeOn` is the state on which the author made them. */
  checkRequest(
    changes: readonly Change[],
    madeOn: BranchHead | pb.Point,
    group: Group,
    context: CommandContext,
  ): Promise<void> | undefined;
  /** Checks an import's side commit before it is merged into `head`. For `guessed`, see CommitRequest.guessed. */
  checkSideCommit(
    side: CommitOutcome,
    guessed: readonly string[],
    head: BranchHead,
    group: Group,
    context: CommandContext,
  ): Promise<void>;
}

/**
 * Refuses a commit that gives two nodes the same path. It must run after the check of rights, because a user who may
 * not write in a folder must not learn which names are taken there.
 */
export function guardNames({ nameConflict }: JudgedOutcome): undefined {
  if (nameConflict) throw nameConflict;
}
