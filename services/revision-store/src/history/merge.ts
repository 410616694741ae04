/** Finds the bases of a merge, and lets the pure merge read the four states. */
import { Ancestry, encodeChange, mergedAncestors, mergeStates } from "@orrery/model";
import type { MergeOptions, Objects, Side } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { inBatches } from "../batches.js";
import { lastCommits } from "../log.js";
import type { ReadContext } from "../reads.js";
import { describeConflicts, MERGE_WORDS } from "./conflicts.js";
import { touchedBetween } from "./touched.js";

/** One point, or several merged into one. */
interface Base {
  readonly points: readonly pb.Point[];
  readonly objects: Objects;
}

export async function* merge(request: pb.MergeRequest, context: ReadContext): AsyncIterable<pb.MergeResponse> {
  const { sql, repository, outline } = context;
  const [source, target] = [context.at(request.source), context.at(request.target)];
  refuseOwnHistory(context, source.point, target.point);
  const ancestry = new Ancestry(outline.branches, outline.merges, (points) => lastCommits(sql, repository.key, points));
  const common = await commonBase(context, ancestry, [source.point], [target.point]);
  const baseOf = async (side: Side, given: pb.Point | undefined, point: pb.Point): Promise<Base> => {
    if (!given) return common;
    const objects = context.at(given);
    if (await ancestry.includes(point, objects.point)) return { points: [objects.point], objects };
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `The ${side} base is not in the ${side}'s history. Give a point that is.`,
    );
  };
  const sourceBase = await baseOf("source", request.sourceBase, source.point);
  const targetBase = await baseOf("target", request.targetBase, target.point);

  const touched = await Promise.all(sourceBase.points.map((base) => touchedBetween(context, base, source.point)));
  const sides = { source, target, sourceBase: sourceBase.objects, targetBase: targetBase.objects };
  const { changes, conflicts, sourceChanged } = await mergeStates(
    sides,
    [...new Set(touched.flat())],
    optionsOf(request),
  );

  const empty: pb.MergeResponse = { target: target.point, mergeSource: undefined, changes: [], conflicts: [] };
  if (conflicts.length > 0) {
    const sizeOf = (conflict: pb.MergeConflict): number => pb.MergeConflict.encode(conflict).finish().length;
    for await (const some of inBatches(describeConflicts(conflicts, sides, MERGE_WORDS), sizeOf)) {
      yield { ...empty, conflicts: some };
    }
    return;
  }
  // Recording a source whose earlier commits were skipped would keep every later merge from bringing them.
  const whole = !request.sourceBase || (await ancestry.includes(target.point, context.resolve(request.sourceBase)));
  const mergeSource = sourceChanged && whole ? source.point : undefined;
  for await (const some of inBatches([changes.map((change) => encodeChange(change))], (bytes) => bytes.length)) {
    yield { ...empty, mergeSource, changes: some };
  }
}

function refuseOwnHistory({ outline: { branches } }: ReadContext, source: pb.Point, target: pb.Point): void {
  const line = branches.lineage({ ...target, position: Infinity }).find(({ branch }) => branch === source.branch);
  if (!line || source.position > line.position) return;
  const [from, into] = [branches.pathOf(source.branch), branches.pathOf(target.branch)];
  const message =
    from === into
      ? `${into} cannot be merged into itself. Give another branch, or revert to go back.`
      : `${into} started with all of ${from} up to position ${line.position}. Merge a later point.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

async function commonBase(
  context: ReadContext,
  ancestry: Ancestry,
  left: readonly pb.Point[],
  right: readonly pb.Point[],
): Promise<Base> {
  const points = await ancestry.latestCommon(left, right);
  let objects: Objects = context.atAny(points[0] as pb.Point);
  for (const [index, next] of [...points.entries()].slice(1)) {
    const below = await commonBase(context, ancestry, points.slice(0, index), [next]);
    objects = mergedAncestors(objects, context.atAny(next), below.objects);
  }
  return { points, objects };
}

function optionsOf({ resolutions, prefer, perObjectConflicts }: pb.MergeRequest): MergeOptions {
  const sideOf = (side: pb.Side | undefined): Side | undefined =>
    side === pb.Side.SOURCE ? "source" : side === pb.Side.TARGET ? "target" : undefined;
  const chosen = new Map(resolutions.map(({ object, feature, side }) => [`${object} ${feature}`, side]));
  return {
    perObject: perObjectConflicts,
    settle: ({ id, feature }) => sideOf(chosen.get(`${id} ${feature?.name ?? ""}`)) ?? sideOf(prefer),
  };
}
