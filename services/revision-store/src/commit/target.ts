/** Works out where a commit goes, and what it brings to the branch apart from its changes. */
import { OrreryError, type pb } from "@orrery/protocol";
import type { BranchHead } from "../leader/branch-head.js";
import type { Group } from "../leader/group.js";
import { resolvePoint } from "../storage/points.js";
import { refuseRepeated } from "./merging/repeated-merges.js";

export interface CommitTarget {
  /** The point that the request names as its base. */
  readonly base: pb.Point;
  /** The head of the base's branch, read under the package versions that the commit brings. */
  readonly head: BranchHead;
  /** The new package versions that an evolution or a merge brings to the branch. */
  readonly packages: pb.PackageVersion[];
  /** The point that the commit records as merged. */
  readonly mergeSource?: pb.Point | undefined;
  /** The commits that a merge or a revert stands for. */
  readonly replay?: pb.Replay | undefined;
}

/** Tells whether a request is the result of a merge or of a revert, which is a merge in the other direction. */
export function isMerge({ mergeSource, replay }: pb.CommitRequest): boolean {
  return mergeSource !== undefined || replay !== undefined;
}

export function plainTarget(request: pb.CommitRequest, group: Group): CommitTarget {
  const base = resolvePoint(request.base, group.state);
  return { base, head: group.head(base.branch), packages: [] };
}

/** Checks what a merge says it merges, refuses a repeated merge, and finds the package versions that it brings. */
export async function mergeTarget(request: pb.CommitRequest, group: Group): Promise<CommitTarget> {
  const { metadata, position } = group.state;
  const base = resolvePoint(request.base, group.state);
  const { mergeSource, replay } = request;
  if (mergeSource) checkSource(mergeSource, base, group);
  if (replay) checkReplay(replay, group);
  await refuseRepeated(request, base, group);
  const packages = mergeSource
    ? metadata.packages.broughtBy(mergeSource, { ...base, position }, metadata.branches)
    : [];
  const head = packages.length > 0 ? group.evolving(base.branch, packages) : group.head(base.branch);
  return { base, head, packages, mergeSource, replay };
}

function checkSource(source: pb.Point, base: pb.Point, group: Group): void {
  if (isKnown(source, group) && source.branch !== base.branch) return;
  const message = "The merge source is no point of another branch. Give the one that Merge returned.";
  throw new OrreryError("INVALID_ARGUMENT", message);
}

function checkReplay({ after, until, target }: pb.Replay, group: Group): void {
  if ([after, until, target].every((point) => point && isKnown(point, group))) return;
  throw new OrreryError("INVALID_ARGUMENT", "The replay needs three points of this repository, each with a position.");
}

/** Accepts a point on a deleted branch too, since the branch may have been deleted after the merge was computed. */
function isKnown({ branch, position }: pb.Point, { state }: Group): boolean {
  return state.metadata.branches.get(branch) !== undefined && position > 0 && position <= state.position;
}
