/**
 * Makes sure that a merge or a revert takes effect only once. Its changes are rebased like any others, and a rebase
 * cannot tell that an entry which both sides add to a list is the same entry. The store therefore compares the commits
 * that the changes stand for.
 */
import { Ancestry } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Group } from "../../leader/group.js";
import { lastCommits } from "../../storage/log.js";

/** For each branch, a range of positions that excludes the first number and includes the second. */
type PositionRanges = Map<number, readonly [number, number]>;

/**
 * Refuses to merge or revert commits that the branch has merged or reverted since the changes were computed. It reads
 * the log up to the head, so the command must be the first of its group.
 */
export async function refuseRepeated(request: pb.CommitRequest, base: pb.Point, group: Group): Promise<void> {
  const { mergeSource } = request;
  const replay = request.replay ?? (mergeSource && { after: base, until: mergeSource, revert: false, target: base });
  if (!replay) return;
  const { branches, merges, replays } = group.state.metadata;
  const ancestry = new Ancestry(branches, merges, (points) => lastCommits(group.sql, group.writer.key, points));
  const between = (after: pb.Point | undefined, until: pb.Point | undefined): PositionRanges => {
    const known = ancestry.reach([after as pb.Point]);
    return new Map([...ancestry.reach([until as pb.Point])].map(([id, end]) => [id, [known.get(id) ?? 0, end]]));
  };
  const head = { branch: base.branch, position: group.state.position };
  const own = between(replay.after, replay.until);
  const since = between(replay.target, head);
  const rivals = replays
    .filter(({ at, replay: other }) => other.revert === replay.revert && contains(since, at))
    .map(({ replay: other }) => between(other.after, other.until));
  if (!replay.revert) rivals.push(since);
  // A commit without changes cannot apply anything twice.
  if (request.changes.length > 0 && (await shareCommit(own, rivals, group))) throw repeated(replay, head, group);

  // A saved merge that is restored on another branch lacks the commits that its original target already had.
  const left = mergeSource && replay.target?.branch !== head.branch && between(head, mergeSource);
  if (left && (await shareCommit(left, [between(head, replay.target)], group))) {
    const message = `This merge was worked out for another branch, and leaves out commits that ${branches.pathOf(head.branch)} lacks. Roll back, and merge again.`;
    throw new OrreryError("CONFLICT", message);
  }
}

function contains(ranges: PositionRanges, { branch, position }: pb.Point): boolean {
  const [after, until] = ranges.get(branch) ?? [0, 0];
  return position > after && position <= until;
}

/** Tells whether any commit lies both in `own` and in one of `others`. */
async function shareCommit(own: PositionRanges, others: readonly PositionRanges[], group: Group): Promise<boolean> {
  for (const other of others) {
    const shared: PositionRanges = new Map();
    for (const [branch, [after, until]] of own) {
      const [otherAfter, otherUntil] = other.get(branch) ?? [0, 0];
      const range = [Math.max(after, otherAfter), Math.min(until, otherUntil)] as const;
      if (range[0] < range[1]) shared.set(branch, range);
    }
    if (shared.size === 0) continue;

    const ends = [...shared].map(([branch, [, position]]) => ({ branch, position }));
    const commits = await lastCommits(group.sql, group.writer.key, ends);
    if (commits.some((commit) => contains(shared, commit))) return true;
  }
  return false;
}

function repeated({ revert }: pb.Replay, head: pb.Point, { state }: Group): OrreryError {
  const branch = state.metadata.branches.pathOf(head.branch);
  const message = revert
    ? `Since this revert was worked out, some of the same commits have been reverted on ${branch}. Roll back, and revert again.`
    : `Since this merge was worked out, ${branch} has taken in some of the same commits. Roll back, and merge again.`;
  return new OrreryError("CONFLICT", message);
}
