import { requireIntactLocks } from "@orrery/locks";
import type { pb } from "@orrery/protocol";
import type { CommandContext, Decision } from "../leader/command.js";
import type { Group } from "../leader/group.js";
import type { CommitRights, Guard } from "./guard.js";
import { commitEvolution, commitImport, commitMerge, commitPlain, type Evolution } from "./kinds.js";
import { isMerge } from "./target.js";

/** The entry to the commit layer. It holds the checks that the service has handed in, and picks the kind of commit. */
export class Committer {
  constructor(
    private readonly rights: CommitRights,
    /** The guards run in this order. */
    private readonly guards: readonly Guard[],
  ) {}

  /** Decides a commit request. The command must be served with `commitMustStartGroup`. */
  commit(request: pb.CommitRequest, group: Group, context: CommandContext): Promise<Decision<pb.CommitResponse>> {
    // This comes before the judge, which would report a conflict that only the loss of the lock has allowed.
    if (request.locks) requireIntactLocks(group.locks.table, request.locks);
    const job = { request, group, context, rights: this.rights, guards: this.guards };
    if (request.editsOf) return commitImport(job);
    return isMerge(request) ? commitMerge(job) : commitPlain(job);
  }

  /** Decides an evolution. The request gives only its branch, comment and locks. The command must start its group. */
  evolve(
    request: pb.CommitRequest,
    evolution: Evolution,
    group: Group,
    context: CommandContext,
  ): Promise<Decision<pb.CommitResponse>> {
    return commitEvolution({ request, group, context, rights: this.rights, guards: this.guards }, evolution);
  }
}

/**
 * Tells whether deciding a commit may read positions after `storedPosition` from the database. A merge searches the log
 * up to the head. Other commits read only the points that they name, and a client has usually seen those stored.
 */
export function commitMustStartGroup(request: pb.CommitRequest, storedPosition: number): boolean {
  const { base, editsOf } = request;
  if (isMerge(request) || (base?.position ?? 0) > storedPosition) return true;
  // Position 0 stands for the head.
  return editsOf !== undefined && (editsOf.position === 0 || editsOf.position > storedPosition);
}
