/** Picking and undoing one commit. Both are merges whose base and source are the states on either side of the commit. */
import type { Ancestry } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { lastCommits, readHeader } from "../../storage/log.js";
import type { RepositoryMetadata } from "../../storage/metadata.js";

export interface SingleCommit {
  readonly commit: pb.Point;
  readonly base: pb.Point;
  readonly source: pb.Point;
  readonly replay: pb.Replay;
}

type Standing = "applied" | "undone" | "absent";

/** Returns the commit that a request picks or undoes, or undefined if it merges a whole source. */
export async function findSingleCommit(
  { pick, undo, source, sourceBase, targetBase }: pb.MergeRequest,
  context: ReadContext,
  target: pb.Point,
): Promise<SingleCommit | undefined> {
  if (pick === 0 && undo === 0) return undefined;
  if ((pick > 0 && undo > 0) || (source ?? sourceBase ?? targetBase)) {
    throw new OrreryError(
      "INVALID_ARGUMENT",
      "Give either a commit to pick, a commit to undo, or a source with its bases.",
    );
  }
  const commit = await requireCommit(pick || undo, context);
  const before = { ...commit, position: commit.position - 1 };
  const replay = { after: before, until: commit, revert: undo > 0, target };
  return { commit, replay, ...(undo > 0 ? { base: commit, source: before } : { base: before, source: commit }) };
}

/** Tells whether the target already has the commit that is picked, or has already lost the one that is undone. */
export function isRepeated(
  { commit, replay }: SingleCommit,
  target: pb.Point,
  metadata: RepositoryMetadata,
  ancestry: Ancestry,
): boolean {
  const standing = standingOf(commit, target, metadata, ancestry);
  if (!replay.revert) return standing === "applied";
  if (standing !== "absent") return standing === "undone";
  const { branches } = metadata;
  const message = `Commit ${commit.position} is not in the history of ${branches.pathOf(target.branch)}. Undo it on its own branch, ${branches.pathOf(commit.branch)}.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

async function requireCommit(position: number, context: ReadContext): Promise<pb.Point> {
  const { sql, repository, metadata } = context;
  context.resolve({ branch: 0, position });
  const { branch } = await readHeader(sql, repository.key, position);
  const [last] = await lastCommits(sql, repository.key, [{ branch, position }]);
  if (last?.position !== position || metadata.branches.get(branch)?.name === "") {
    throw new OrreryError("NOT_FOUND", `No branch has a commit at position ${position}. See: orrery log`);
  }
  if (metadata.packages.evolutions.some(({ at }) => at.position === position)) {
    const message = `Commit ${position} brings a new version of a package, so it cannot be picked or undone. Merge its branch, or evolve the package again.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
  return { branch, position };
}

/**
 * Finds out whether a commit is in effect at a point. The newest pick, partial merge, undo or revert that covers the
 * commit decides, unless it has itself been undone. If there is none, the point's ancestry decides.
 */
function standingOf(commit: pb.Point, point: pb.Point, metadata: RepositoryMetadata, ancestry: Ancestry): Standing {
  const includes = (reach: Map<number, number>, { branch, position }: pb.Point): boolean =>
    position <= (reach.get(branch) ?? 0);
  const reaches = new Map<pb.Point, Map<number, number>>();
  const reachOf = (from: pb.Point): Map<number, number> => {
    const reach = reaches.get(from) ?? ancestry.reach([from]);
    reaches.set(from, reach);
    return reach;
  };
  const covers = ({ after, until }: pb.Replay, covered: pb.Point): boolean =>
    includes(reachOf(until as pb.Point), covered) && !includes(reachOf(after as pb.Point), covered);
  // A recorded merge is part of the ancestry already.
  const recorded = new Set(metadata.merges.map(({ at }) => at.position));
  const later = metadata.replays.filter(({ at }) => at.position > commit.position && !recorded.has(at.position));

  // Only a later commit can cover an earlier one, so they are decided from the newest to the oldest.
  const applied: pb.Replay[] = [];
  const decide = (at: pb.Point): Standing => {
    const newest = applied.find((replay) => covers(replay, at));
    if (newest) return newest.revert ? "undone" : "applied";
    return includes(reachOf(point), at) ? "applied" : "absent";
  };
  for (const { at, replay } of later.reverse()) if (decide(at) === "applied") applied.push(replay);
  return decide(commit);
}
