/** The checks of rights that run before a commit reaches the guards. */
import { NODE_CLASS, type Change } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { CommitRights } from "../../commit/guard.js";
import type { BranchHead, CommitOutcome } from "../../leader/branch-head.js";
import type { CommandContext } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import { AccessView, accessViewOfHead, branchPathOf, isReadable, objectSourceOf } from "./access-view.js";
import { policyOf } from "./policies.js";
import { refusalOfHidden, requireWritable } from "./write-access.js";

const { READ, WRITE } = pb.Access;

export const commitRights: CommitRights = { mayReadAll, checkRequest, checkSideCommit };

function mayReadAll({ state }: Group, { call }: CommandContext): boolean {
  const policy = policyOf(call, state.metadata);
  return !policy || policy.least >= READ;
}

/** Refuses changes to hidden objects before the judge runs, because its refusals would reveal facts about them. */
function checkRequest(
  changes: readonly Change[],
  state: BranchHead | pb.Point,
  group: Group,
  context: CommandContext,
): Promise<void> | undefined {
  const { metadata } = group.state;
  const policy = policyOf(context.call, metadata);
  if (!policy || policy.least >= READ) return undefined;
  const view =
    "position" in state
      ? new AccessView(
          objectSourceOf(group.at(state)),
          policy,
          branchPathOf(metadata.branches, state.branch),
          state.position,
        )
      : accessViewOfHead(state, policy, group);
  return requireReadable(changes, view);
}

/**
 * Checks a side commit before it is merged into the head, because the merge's conflicts would reveal which names are
 * taken.
 */
async function checkSideCommit(
  side: CommitOutcome,
  guessed: readonly string[],
  head: BranchHead,
  group: Group,
  context: CommandContext,
): Promise<void> {
  const policy = policyOf(context.call, group.state.metadata);
  if (!policy) return;
  const now = accessViewOfHead(head, policy, group);
  const transitions = await requireWritable(side, now);
  const doubted = guessed.map((id) => ({ id }));
  await requireReadable(doubted, accessViewOfHead(side.head, policy, group));
  await requireReadable([...transitions, ...doubted], now);
  // A folder may have been moved to a place that the user cannot write since the edits were made.
  const placed = transitions.flatMap(({ before, after }) =>
    after?.revision.class.isA(NODE_CLASS) && before?.path !== after.path ? after : [],
  );
  const folders = await now.accessTo(placed.map(({ owningNode }) => owningNode));
  for (const node of placed) {
    const folder = folders.get(node.owningNode);
    if (folder && folder.access < WRITE && now.accessUnder(node, folder.path).access < WRITE) throw refusalOfHidden();
  }
}

async function requireReadable(changes: readonly { readonly id: string }[], view: AccessView): Promise<void> {
  const seen = await view.accessTo(changes.map(({ id }) => id));
  for (const object of seen.values()) if (!isReadable(object)) throw refusalOfHidden();
}
