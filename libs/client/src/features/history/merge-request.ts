/** Asks the server for a merge, and resolves its conflicts as the program's options say. */
import { historyMethods, OrreryError, pb } from "@orrery/protocol";
import { fixPoint, type PointLike } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { mergeConflict, wireSide, type MergeConflict, type MergeSide } from "./merge-conflicts.js";

/** The resolution of a conflict: the side that wins, or `"merged"` for the conflict's `mergedText`. */
export type MergeChoice = MergeSide | "merged";

/** The options that say how to resolve the conflicts of a merge, a pick or an undo. */
export interface ResolveOptions extends CallOptions {
  /**
   * Chooses the resolution of a conflict, or returns undefined to leave it to `prefer`. It is called once for each
   * conflict, including those that arise from its earlier answers.
   */
  readonly resolve?: (conflict: MergeConflict) => MergeChoice | undefined | Promise<MergeChoice | undefined>;
  /** The side that wins every conflict that `resolve` leaves unresolved. */
  readonly prefer?: MergeSide | undefined;
}

/** The options of a merge, which say how to resolve conflicts and what to compare each side with. */
export interface MergeOptions extends ResolveOptions {
  /** The point in the source's history that the source is compared with. The default is the latest common ancestor. */
  readonly sourceBase?: PointLike | undefined;
  /** The point in the target's history that the target is compared with. The default is the latest common ancestor. */
  readonly targetBase?: PointLike | undefined;
}

/** Resolves the source and the bases of a merge into the branch `target`. */
export async function fixMergePoints(
  session: SessionState,
  from: PointLike,
  target: number,
  options: MergeOptions,
): Promise<{ source: pb.Point; sourceBase: pb.Point | undefined; targetBase: pb.Point | undefined }> {
  const fix = (given: PointLike, branch: number): Promise<pb.Point> =>
    fixPoint(session, given, session.branches.pathOf(branch), options.signal);
  const source = await fix(from, target);
  const [sourceBase, targetBase] = await Promise.all([
    options.sourceBase === undefined ? undefined : fix(options.sourceBase, source.branch),
    options.targetBase === undefined ? undefined : fix(options.targetBase, target),
  ]);
  return { source, sourceBase, targetBase };
}

/** Checks the position of a commit to pick or undo, and waits until the session has received the events up to it. */
export async function reachCommit(session: SessionState, position: number, signal?: AbortSignal): Promise<void> {
  if (typeof position !== "number") {
    throw new OrreryError("INVALID_ARGUMENT", "Give the commit's position, as a number.");
  }
  await fixPoint(session, position, undefined, signal);
}

/**
 * Requests the merge, and repeats the request for as long as the options resolve new conflicts. Returns the last
 * responses, and the conflicts that remain in them.
 */
export async function requestMerge(
  session: SessionState,
  request: pb.MergeRequest,
  options: ResolveOptions,
): Promise<{ responses: pb.MergeResponse[]; conflicts: MergeConflict[] }> {
  const { resolve, signal } = options;
  const prefer = wireSide(options.prefer);
  const asked = new Set<string>();
  request.prefer = resolve ? pb.Side.UNSPECIFIED : prefer;
  for (;;) {
    const responses = await session.requireClient().readAll(historyMethods.merge, request, signal);
    const conflicts = responses.flatMap((x) => x.conflicts).map((x) => mergeConflict(x, session.packages.any));
    const known = request.resolutions.length;
    for (const conflict of conflicts) {
      const key = `${conflict.object} ${conflict.feature ?? ""}`;
      if (asked.has(key)) continue;
      asked.add(key);
      const choice = (await resolve?.(conflict)) ?? options.prefer;
      if (choice !== undefined) request.resolutions.push(resolutionOf(conflict, choice));
    }
    if (request.resolutions.length === known) return { responses, conflicts };
  }
}

function resolutionOf({ object, feature, label, mergedText }: MergeConflict, choice: MergeChoice): pb.Resolution {
  const conflict = { object, feature: feature ?? "" };
  if (choice !== "merged") return { ...conflict, side: wireSide(choice), mergedText: false };
  if (mergedText !== null) return { ...conflict, side: pb.Side.UNSPECIFIED, mergedText: true };
  const subject = feature === null ? label : `${feature} of ${label}`;
  const message = `The conflict about ${subject} has no merged text. Choose "source" or "target".`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
