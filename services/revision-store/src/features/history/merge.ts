/** Computes a merge: finds its bases, and gives the pure merge of @orrery/model the four states to read. */
import { inBatches } from "@orrery/io";
import { Ancestry, descriptorsOf, encodeChange, mergedAncestors, migratedBase, sharedPlans } from "@orrery/model";
import type { MergeOptions, Objects, Plan, Side, Target } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { historyOf, type History } from "../../commit/merging/authors.js";
import { describeConflicts, MERGE_SIDE_NAMES } from "../../commit/merging/conflicts.js";
import { changedSince, touchedBetween } from "../../storage/changed-objects.js";
import { lastCommits } from "../../storage/log.js";
import type { Revisions } from "../../storage/revisions.js";
import { coveredObjects } from "../rights/coverage.js";
import { LimitedContext } from "../rights/limited-reads.js";
import { carriedOver } from "./carried-over.js";
import { previewOf } from "./merge-preview.js";
import { mergeAcrossVersions } from "./merge-versions.js";
import { refuseEditsOfMigrated } from "./migrated-edits.js";
import { findSingleCommit, isRepeated, type SingleCommit } from "./single-commit.js";

interface Bases {
  readonly sourceBases: readonly pb.Point[];
  readonly targetBases: readonly pb.Point[];
  readonly whole: boolean;
}

/** Yields the conflicts of a merge, or else the changes that the caller can commit. A preview has both. */
export async function* merge(request: pb.MergeRequest, context: ReadContext): AsyncIterable<pb.MergeResponse> {
  const { sql, repository, metadata } = context;
  const target = context.resolve(request.target);
  const single = await findSingleCommit(request, context, target);
  const source = single?.source ?? context.resolve(request.source);
  if (!single) refuseOwnHistory(context, source, target);
  const ancestry = new Ancestry(metadata.branches, metadata.merges, (points) =>
    lastCommits(sql, repository.key, points),
  );
  const { sourceBases, targetBases, whole } = single
    ? basesAround(single)
    : await findBases(request, context, ancestry, source, target);

  const { packages, branches } = metadata;
  const brought = whole ? packages.broughtBy(source, target, branches) : [];
  const metamodel = packages.spanning([source, target, ...sourceBases, ...targetBases], branches);
  const read = (point: pb.Point): Revisions => context.atAny(point, metamodel);
  const baseOf = async (bases: readonly pb.Point[]): Promise<Objects> =>
    migratedBase(
      await combinedBase(bases, ancestry, read),
      sharedPlans(packages, branches, [source, target], bases),
      metamodel,
    );
  const sourceBase = await baseOf(sourceBases);
  const targetBase = targetBases === sourceBases ? sourceBase : await baseOf(targetBases);
  const sides = {
    source: read(source),
    target: storedTarget(read(target), targetBases.map(read)),
    sourceBase,
    targetBase,
  };
  const touchedSince = async (bases: readonly pb.Point[], point: pb.Point): Promise<string[]> => {
    const touched = await Promise.all(bases.map((base) => touchedBetween(read(base), read(point), context.signal)));
    return [...new Set(touched.flat())];
  };
  const points = [target, source, ...new Set([...sourceBases, ...targetBases])] as const;
  const covered = await coveredObjects(context, await touchedSince(sourceBases, source), points);
  const touched = single && isRepeated(single, target, metadata, ancestry) ? [] : covered;

  const theirs = packages.at(source, branches);
  const ours = packages.at(target, branches);
  const edited = brought.length > 0 ? await touchedSince(targetBases, target) : [];
  if (theirs !== ours) {
    const merged = ours.evolved(descriptorsOf(brought));
    await refuseEditsOfMigrated("source", touched, { base: sourceBase, now: sides.source, own: theirs, merged });
    await refuseEditsOfMigrated("target", edited, { base: targetBase, now: sides.target, own: ours, merged });
  }
  // A state is migrated by the evolutions that only one side has, and that the merged branch will have.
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
  // The log is read unfiltered. The merge covers only objects that the user may read, and a conflict takes from the log
  // only the authors of changes to readable objects.
  const log = context instanceof LimitedContext ? context.unlimited : context;
  const historyAt = (point: pb.Point, [base]: readonly pb.Point[]): History =>
    historyOf(log.atAny(point, metamodel), log.atAny(base as pb.Point, metamodel));
  const histories = { source: historyAt(source, sourceBases), target: historyAt(target, targetBases) };
  const options = {
    ...optionsOf(request),
    histories,
    carriedOver: single ? new Set<string>() : await carriedOver(context, ancestry, source, target),
  };
  const { changes, conflicts, sourceChanged } = await mergeAcrossVersions(sides, touched, versions, options);

  const empty: pb.MergeResponse = { ...pb.MergeResponse.fromPartial({}), target, replay: single?.replay };
  if (conflicts.length > 0) {
    const sizeOf = (conflict: pb.MergeConflict): number => pb.MergeConflict.encode(conflict).finish().length;

    for await (const some of inBatches(describeConflicts(conflicts, sides, MERGE_SIDE_NAMES, histories), sizeOf)) {
      yield { ...empty, conflicts: some };
    }
    if (!request.preview) return;
  }
  const mergeSource = whole && (sourceChanged || brought.length > 0) ? source : undefined;
  if (request.preview) {
    const keeping: MergeOptions = { ...options, settle: (conflict) => options.settle?.(conflict) ?? "target" };
    const shown =
      conflicts.length > 0 ? (await mergeAcrossVersions(sides, touched, versions, keeping)).changes : changes;
    for await (const some of previewOf(shown, request.preview, sides.source, read(target))) {
      yield { ...empty, mergeSource, ...some };
    }
    return;
  }
  for await (const some of inBatches([changes.map((change) => encodeChange(change))], (bytes) => bytes.length)) {
    yield { ...empty, mergeSource, changes: some };
  }
}

/**
 * Returns the bases that the request gives, or else the latest common ancestors. `whole` tells whether the merge brings
 * every commit of the source that the target lacks. Only then may it be recorded as a merge, since a record keeps later
 * merges from bringing the commits that were skipped.
 */
async function findBases(
  request: pb.MergeRequest,
  context: ReadContext,
  ancestry: Ancestry,
  source: pb.Point,
  target: pb.Point,
): Promise<Bases> {
  const common = await ancestry.latestCommon([source], [target]);
  const basesOf = async (side: Side, given: pb.Point | undefined, point: pb.Point): Promise<readonly pb.Point[]> => {
    if (!given) return common;
    const base = context.resolve(given);
    if (await ancestry.includes(point, base)) return [base];
    const message = `The ${side} base is not in the ${side}'s history. Give a point that is.`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  };
  const sourceBases = await basesOf("source", request.sourceBase, source);
  const targetBases = await basesOf("target", request.targetBase, target);
  const whole = sourceBases === common || (await ancestry.includes(target, sourceBases[0] as pb.Point));
  return { sourceBases, targetBases, whole };
}

function basesAround({ base }: SingleCommit): Bases {
  const bases = [base];
  return { sourceBases: bases, targetBases: bases, whole: false };
}

function storedTarget(state: Revisions, bases: readonly Revisions[]): Target {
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
  const from = branches.pathOf(source.branch);
  const into = branches.pathOf(target.branch);
  const message =
    from === into
      ? `${into} cannot be merged into itself. Give another branch, or revert to go back.`
      : `${into} started with all of ${from} up to position ${line.position}. Merge a later point.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

/**
 * Combines several bases into one. After criss-cross merges no single ancestor is the latest, so they are all merged.
 */
async function combinedBase(
  points: readonly pb.Point[],
  ancestry: Ancestry,
  read: (point: pb.Point) => Objects,
): Promise<Objects> {
  let objects = read(points[0] as pb.Point);
  for (const [index, next] of [...points.entries()].slice(1)) {
    const below = await combinedBase(await ancestry.latestCommon(points.slice(0, index), [next]), ancestry, read);
    objects = mergedAncestors(objects, read(next), below);
  }
  return objects;
}

function optionsOf({ resolutions, prefer, perObjectConflicts }: pb.MergeRequest): MergeOptions {
  const chosen = new Map(resolutions.map((resolution) => [`${resolution.object} ${resolution.feature}`, resolution]));
  return {
    perObject: perObjectConflicts,
    mergesLines: (id, feature) => chosen.get(`${id} ${feature.name}`)?.mergedText === true,
    settle({ id, feature }) {
      const resolution = chosen.get(`${id} ${feature?.name ?? ""}`);
      return resolution?.mergedText ? undefined : (sideOf(resolution?.side) ?? sideOf(prefer));
    },
  };
}

function sideOf(side: pb.Side | undefined): Side | undefined {
  if (side === pb.Side.SOURCE) return "source";
  return side === pb.Side.TARGET ? "target" : undefined;
}
