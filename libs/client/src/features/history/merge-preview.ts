import { pb } from "@orrery/protocol";
import { fixPoint, publicPoint, type Point, type PointLike, type PointOptions } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import { withLabelledChanges, type DisplayOptions, type LabelledChanges } from "./compare.js";
import type { MergeConflict } from "./merge-conflicts.js";
import { fixMergePoints, reachCommit, requestMerge, type MergeOptions } from "./merge-request.js";

/** What a preview merges: a point, or the position of one commit that is to be picked or undone. */
export type MergeSource =
  | PointLike
  | {
      /** The position of the commit to pick. */
      readonly pick: number;
    }
  | {
      /** The position of the commit to undo. */
      readonly undo: number;
    };

/** The options of a preview. `branch` and `at` give the target, which by default is the head of `MAIN`. */
export interface PreviewOptions extends MergeOptions, DisplayOptions, PointOptions {}

/** What a merge would do. In its changes, each unresolved conflict is decided for the target. */
export interface MergePreview extends LabelledChanges {
  /** The point that the changes would apply to. */
  readonly target: Point;
  /** The conflicts that the options leave unresolved. The option `within` does not narrow them. */
  readonly conflicts: readonly MergeConflict[];
}

export async function previewMerge(
  session: SessionState,
  given: MergeSource,
  options: PreviewOptions,
): Promise<MergePreview> {
  const { branch, at, within = "", tree: places = false, signal } = options;
  const target = await fixPoint(session, { branch, at }, undefined, signal);
  const source = await sourceOf(session, given, target, options);
  const request = pb.MergeRequest.fromPartial({ ...source, target, preview: { within, places } });
  const { responses, conflicts } = await requestMerge(session, request, options);
  const header = { target: publicPoint(session.branches, target), conflicts };
  return withLabelledChanges(header, responses, session.packages.any, options);
}

async function sourceOf(
  session: SessionState,
  given: MergeSource,
  target: pb.Point,
  options: MergeOptions,
): Promise<Partial<pb.MergeRequest>> {
  if (typeof given !== "object" || !("pick" in given || "undo" in given)) {
    return fixMergePoints(session, given, target.branch, options);
  }
  await reachCommit(session, "pick" in given ? given.pick : given.undo, options.signal);
  return given;
}
