/** Finds the bases of a merge, and lets the pure merge read the four states. */
import { Ancestry, descriptorsOf, encodeChange, mergedAncestors, migratedBase, sharedPlans } from "@orrery/model";
import type { MergeOptions, Objects, Plan, Side, Target } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { inBatches } from "../../api/batches.js";
import type { ReadContext } from "../../api/read-context.js";
import { historyOf, type History } from "../../commit/merging/authors.js";
import { describeConflicts, MERGE_WORDS } from "../../commit/merging/conflicts.js";
import { refuseEditsOfMigrated } from "../../commit/package-versions.js";
import { changedSince, touchedBetween } from "../../storage/changed-objects.js";
import { lastCommits } from "../../storage/log.js";
import type { Revisions } from "../../storage/revisions.js";
import { coveredObjects } from "../rights/coverage.js";
import { LimitedContext } from "../rights/limited-reads.js";
import { carriedOver } from "./carried-over.js";
import { mergeAcrossVersions } from "./merge-versions.js";

export async function* merge(request: pb.MergeRequest, context: ReadContext): AsyncIterable<pb.MergeResponse> {
  const { sql, repository, metadata } = context;
  const [source, target] = [context.resolve(request.source), context.resolve(request.target)];
  refuseOwnHistory(context, source, target);
  const ancestry = new Ancestry(metadata.branches, metadata.merges, (points) =>
    lastCommits(sql, repository.key, points),
  );
  const checkedBase = async (
    side: Side,
    given: pb.Point | undefined,
    point: pb.Point,
  ): Promise<pb.Point[] | undefined> => {
    const base = given && context.resolve(given);
    if (!base || (await ancestry.includes(point, base))) return base && [base];
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `The ${side} base is not in the ${side}'s history. Give a point that is.`,
    );
  };
  const common = await ancestry.latestCommon([source], [target]);
  const sourceBases = (await checkedBase("source", request.sourceBase, source)) ?? common;
  const targetBases = (await checkedBase("target", request.targetBase, target)) ?? common;
  // Recording a source whose earlier commits were skipped would keep every later merge from bringing them.
  const whole = sourceBases === common || (await ancestry.includes(target, sourceBases[0] as pb.Point));

  const { packages, branches } = metadata;
  const brought = whole ? packages.broughtBy(source, target, branches) : [];
  const metamodel = packages.spanning([source, target, ...sourceBases, ...targetBases], branches);
  const read = (point: pb.Point): Revisions => context.atAny(point, metamodel);
  const baseOf = async (bases: readonly pb.Point[]): Promise<Objects> =>
    migratedBase(
      await asOne(bases, ancestry, read),
      sharedPlans(packages, branches, [source, target], bases),
      metamodel,
    );
  const sourceBase = await baseOf(sourceBases);
  const targetBase = targetBases === sourceBases ? sourceBase : await baseOf(targetBases);
  const sides = { source: read(source), target: targetOf(read(target), targetBases.map(read)), sourceBase, targetBase };
  const touchedSince = async (bases: readonly pb.Point[], point: pb.Point): Promise<string[]> => [
    ...new Set((await Promise.all(bases.map((base) => touchedBetween(context, base, point)))).flat()),
  ];
  const points = [target, source, ...new Set([...sourceBases, ...targetBases])] as const;
  const touched = await coveredObjects(context, await touchedSince(sourceBases, source), points);

  const [theirs, ours] = [packages.at(source, branches), packages.at(target, branches)];
  const edited = brought.length > 0 ? await touchedSince(targetBases, target) : [];
  if (theirs !== ours) {
    const merged = ours.evolved(descriptorsOf(brought));
    await refuseEditsOfMigrated("source", touched, { base: sourceBase, now: sides.source, own: theirs, merged });
    await refuseEditsOfMigrated("target", edited, { base: targetBase, now: sides.target, own: ours, merged });
  }
  // What only one side has, and the merged branch will have.
  const plansFor = (...behind: pb.Point[]): Plan[] => [
    ...sharedPlans(packages, branches, [target, target], [source, ...behind]),
    ...(brought.length > 0 ? sharedPlans(packages, branches, [source, source], [target, ...behind]) : []),
  ];
  const plans = {
    source: plansFor(source),
    target: plansFor(target),
    sourceBase: plansFor(...sourceBases),
    targetBase: plansFor(...targetBases),
  };
  const versions = {
    plans,
    metamodel,
    edited: plans.target.length > 0 ? await coveredObjects(context, edited, points) : [],
  };
  const options = { ...optionsOf(request), carriedOver: await carriedOver(context, ancestry, source, target) };
  const { changes, conflicts, sourceChanged } = await mergeAcrossVersions(sides, touched, versions, options);

  const empty: pb.MergeResponse = { target, mergeSource: undefined, changes: [], conflicts: [] };
  if (conflicts.length > 0) {
    const sizeOf = (conflict: pb.MergeConflict): number => pb.MergeConflict.encode(conflict).finish().length;
    // Only the authors of the changes are told, and only of objects that the user may read.
    const log = context instanceof LimitedContext ? context.unlimited : context;
    const historyAt = (point: pb.Point, [base]: readonly pb.Point[]): History =>
      historyOf(log.atAny(point, metamodel), log.atAny(base as pb.Point, metamodel));
    const histories = { source: historyAt(source, sourceBases), target: historyAt(target, targetBases) };
    for await (const some of inBatches(describeConflicts(conflicts, sides, MERGE_WORDS, histories), sizeOf)) {
      yield { ...empty, conflicts: some };
    }
    return;
  }
  const mergeSource = whole && (sourceChanged || brought.length > 0) ? source : undefined;
  for await (const some of inBatches([changes.map((change) => encodeChange(change))], (bytes) => bytes.length)) {
    yield { ...empty, mergeSource, changes: some };
  }
}

function targetOf(state: Revisions, bases: readonly Revisions[]): Target {
  return {
    get: (ids) => state.get(ids),
    referrers: (ids) => state.referrers(ids),
    nodesIn: (folder, name) => state.nodesIn(folder, name),
    changed: async (matters) => (await Promise.all(bases.map((base) => changedSince(base, state, matters)))).flat(),
  };
}

function refuseOwnHistory({ metadata: { branches } }: ReadContext, source: pb.Point, target: pb.Point): void {
  const line = branches.lineage({ ...target, position: Infinity }).find(({ branch }) => branch === source.branch);
  if (!line || source.position > line.position) return;
  const [from, into] = [branches.pathOf(source.branch), branches.pathOf(target.branch)];
  const message =
    from === into
      ? `${into} cannot be merged into itself. Give another branch, or revert to go back.`
      : `${into} started with all of ${from} up to position ${line.position}. Merge a later point.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

/** After criss-cross merges no single ancestor is the latest, so the base is the merge of them all. */
async function asOne(
  points: readonly pb.Point[],
  ancestry: Ancestry,
  read: (point: pb.Point) => Objects,
): Promise<Objects> {
  let objects = read(points[0] as pb.Point);
  for (const [index, next] of [...points.entries()].slice(1)) {
    const below = await asOne(await ancestry.latestCommon(points.slice(0, index), [next]), ancestry, read);
    objects = mergedAncestors(objects, read(next), below);
  }
  return objects;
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
