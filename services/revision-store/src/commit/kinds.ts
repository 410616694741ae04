/**
 * The four kinds of commit: a plain one, a merge, an evolution and an import. Each finds its target, has its changes
 * judged, and runs the guards. None of them changes the group: they return events for the sequencer to add.
 */
import type { Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { BranchHead } from "../leader/branch-head.js";
import type { Decision } from "../leader/command.js";
import { resolvePoint } from "../storage/points.js";
import { guardNames } from "./guard.js";
import { mergeEdits } from "./merging/merge-edits.js";
import { commitBodyOf, decodeChanges, judgeAndEncode } from "./outcome.js";
import { checkRequestedChanges, guardAndDecide, judgeFromBase, judgeOptionsOf, withDefaultsKept } from "./steps.js";
import type { CommitJob, SideCommit } from "./steps.js";
import { isMerge, mergeTarget, plainTarget } from "./target.js";

type CommitDecision = Promise<Decision<pb.CommitResponse>>;

/** New versions of packages, and the changes that migrate a branch to them. */
export interface Evolution {
  readonly packages: pb.PackageVersion[];
  /** The head of the branch, read under the new versions. */
  readonly head: BranchHead;
  readonly changes: Change[];
}

/** Decides the commit of a transaction's edits. */
export async function commitPlain(job: CommitJob): CommitDecision {
  const target = plainTarget(job.request, job.group);
  const changes = await decodeChanges(job.request, target.head.metamodel);
  await checkRequestedChanges(job, target, changes);
  return guardAndDecide(job, target, await judgeFromBase(job, target, changes));
}

/**
 * Decides the commit of a merge or a revert. The caller has computed the changes earlier, with the Merge or Compare
 * call. They are judged like any others, but the target also records what was merged, and may bring package versions.
 */
export async function commitMerge(job: CommitJob): CommitDecision {
  const target = await mergeTarget(job.request, job.group);
  const changes = await decodeChanges(job.request, target.head.metamodel);
  await checkRequestedChanges(job, target, changes);
  return guardAndDecide(job, target, await judgeFromBase(job, target, changes));
}

/** Decides the commit that moves a branch to new package versions. The store itself has computed the changes. */
export async function commitEvolution(job: CommitJob, { packages, head, changes }: Evolution): CommitDecision {
  const target = { base: resolvePoint(job.request.base, job.group.state), head, packages };
  await checkRequestedChanges(job, target, changes);
  return guardAndDecide(job, target, await judgeFromBase(job, target, changes));
}

/**
 * Decides an import: edits of files that were exported at the point `request.editsOf`.
 *
 * If the branch has moved on since, the edits are first judged on that point, as a side commit on a nameless branch,
 * and then merged into the head. The side commit holds exactly what the files hold, so the next import can start from
 * it.
 */
export async function commitImport(job: CommitJob): CommitDecision {
  const { request, group, context } = job;
  const target = isMerge(request) ? await mergeTarget(request, group) : plainTarget(request, group);
  const { head } = target;
  const point = resolvePoint(request.editsOf, group.state);
  const fork = group.fork(point);
  let changes = await decodeChanges(request, fork.metamodel);
  await checkRequestedChanges(job, target, changes, { point, metamodel: fork.metamodel });

  let side: SideCommit | undefined;
  if (point.branch !== head.branch.id || point.position < (await head.lastCommit())) {
    side = await judgeSideCommit(job, fork, point, changes, head);
    changes = [...(await mergeEdits(side.outcome, head, request.guessed))];
  }
  changes = withDefaultsKept(job, target, point, changes);
  const outcome = await judgeAndEncode(head, group.state.position, changes, judgeOptionsOf(job));
  const decision = await guardAndDecide(job, target, outcome, side);

  // The answer names the point whose state equals the files: the first new commit, or the old point if nothing changed.
  const first = side?.outcome ?? outcome;
  const edited = first.effects.length > 0 ? { branch: first.head.branch.id, position: context.position } : point;
  return { ...decision, response: { ...decision.response, edited } };
}

async function judgeSideCommit(
  { request, group, context, rights }: CommitJob,
  fork: BranchHead,
  point: pb.Point,
  changes: Change[],
  head: BranchHead,
): Promise<SideCommit> {
  const outcome = await judgeAndEncode(fork, point.position, changes, {
    mayReadAll: rights.mayReadAll(group, context),
  });
  await rights.checkSideCommit(outcome, request.guessed, head, group, context);
  guardNames(outcome);
  return { outcome, body: { ...commitBodyOf(outcome, request.comment, await fork.lastCommit()), fork: point } };
}
