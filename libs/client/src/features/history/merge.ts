/**
 * Merging, picking, undoing and reverting. The server computes the changes, and they become the edits of a clean
 * transaction.
 */
import { decodeChange, descriptorsOf, isRetired, MAIN_BRANCH, type Branches, type Change } from "@orrery/model";
import { historyMethods, OrreryError, pb } from "@orrery/protocol";
import { claimLargeObjects } from "../../content/upload.js";
import type { PendingMerge } from "../../edits/state/edit-state.js";
import type { EditableView } from "../../edits/state/editable-view.js";
import { prepareEdits } from "../../edits/state/local-edits.js";
import { reshapeView } from "../../edits/state/reshaping.js";
import { withChanges, type ChangeSet } from "../../events/change-set.js";
import { fixPoint, publicPoint, type Point, type PointLike } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import { MergeConflictError } from "./merge-conflicts.js";
import { fixMergePoints, reachCommit, requestMerge, type MergeOptions, type ResolveOptions } from "./merge-request.js";

/** The changes that a merge has applied to the transaction. */
export interface MergeResult extends ChangeSet {
  /**
   * The point that the commit will record as merged. It is null if the source has nothing new, or if only part of its
   * changes were merged.
   */
  readonly source: Point | null;
}

export async function merge(view: EditableView, from: PointLike, options: MergeOptions): Promise<MergeResult> {
  const { session, timeline } = view;
  const { signal } = options;
  view.edits.requireClean("merge");
  const { source, sourceBase, targetBase } = await fixMergePoints(session, from, timeline.branch, options);
  return timeline.sync(async () => {
    forgetMerge(view);
    const perObjectConflicts = view.edits.mode === "object";
    const target = timeline.point;
    const request = pb.MergeRequest.fromPartial({ source, target, sourceBase, targetBase, perObjectConflicts });
    const responses = await requireMerged(session, request, options);
    const changes = responses.flatMap((response) => response.changes);
    const recorded = responses.find(({ mergeSource }) => mergeSource)?.mergeSource;
    const replay = { after: sourceBase ?? target, until: source, revert: false, target };
    const pending = recorded || changes.length > 0 ? pendingMerge(view, recorded, replay) : undefined;
    await applyAsEdits(view, changes, source, pending, signal);
    const header = { source: recorded ? publicPoint(view.session.branches, recorded) : null };
    return withChanges(header, changes, view.metamodel);
  }, signal);
}

export async function revert(view: EditableView, given: PointLike, signal?: AbortSignal): Promise<ChangeSet> {
  const { session, timeline } = view;
  view.edits.requireClean("revert");
  const to = await fixPoint(session, given, session.branches.pathOf(timeline.branch), signal);
  return timeline.sync(async () => {
    forgetMerge(view);
    if (!leadsTo(session.branches, to, timeline.point)) {
      const { branch, position } = publicPoint(session.branches, to);
      const message = `${branch}@${position} is not in the history of ${session.branches.pathOf(timeline.branch)}. Choose an earlier point, or merge.`;
      throw new OrreryError("INVALID_ARGUMENT", message);
    }
    const request = pb.CompareRequest.fromPartial({ from: timeline.point, to, toApply: true });
    const changes = (await session.client.readAll(historyMethods.compare, request, signal)).flatMap((x) => x.changes);
    const replay = { after: to, until: timeline.point, revert: true, target: timeline.point };
    await applyAsEdits(
      view,
      changes,
      to,
      changes.length > 0 ? pendingMerge(view, undefined, replay) : undefined,
      signal,
    );
    return withChanges({}, changes, view.metamodel);
  }, signal);
}

/** Applies one commit's changes, or their inverse, as a merge. */
export async function replayCommit(
  view: EditableView,
  verb: "pick" | "undo",
  position: number,
  options: ResolveOptions,
): Promise<ChangeSet> {
  const { session, timeline } = view;
  const { signal } = options;
  view.edits.requireClean(verb);
  await reachCommit(session, position, signal);
  return timeline.sync(async () => {
    forgetMerge(view);
    const perObjectConflicts = view.edits.mode === "object";
    const request = pb.MergeRequest.fromPartial({ [verb]: position, target: timeline.point, perObjectConflicts });
    const responses = await requireMerged(session, request, options);
    const changes = responses.flatMap((response) => response.changes);
    const replay = responses[0]?.replay as pb.Replay;
    const origin = (replay.revert ? replay.after : replay.until) as pb.Point;
    const pending = changes.length > 0 ? pendingMerge(view, undefined, replay) : undefined;
    await applyAsEdits(view, changes, origin, pending, signal);
    return withChanges({}, changes, view.metamodel);
  }, signal);
}

async function requireMerged(
  session: SessionState,
  request: pb.MergeRequest,
  options: ResolveOptions,
): Promise<pb.MergeResponse[]> {
  const { responses, conflicts } = await requestMerge(session, request, options);
  if (conflicts.length > 0) throw new MergeConflictError(conflicts);
  return responses;
}

async function applyAsEdits(
  view: EditableView,
  encoded: readonly Uint8Array[],
  origin: pb.Point,
  merged: PendingMerge | undefined,
  signal: AbortSignal | undefined,
): Promise<void> {
  const metamodel = merged?.metamodel ?? view.metamodel;
  const changes = encoded.map((bytes) => decodeChange(bytes, metamodel, view.objects.resolve));
  if (metamodel.hasEvolved) changes.forEach(refuseRetired);
  const [apply] = await Promise.all([
    prepareEdits(view, changes, signal),
    claimLargeObjects(view.session.client, changes, origin, signal),
  ]);
  view.edits.requireClean("take these changes");
  view.edits.setMerge(merged);
  reshapeView(view, view.timeline.point);
  apply();
}

/**
 * Clears the merge or revert that a transaction still records after becoming clean, with the metamodel that it brought.
 */
export function forgetMerge(view: EditableView): void {
  if (!view.edits.merge || view.edits.dirty) return;
  view.edits.setMerge(undefined);
  reshapeView(view, view.timeline.point);
}

export function pendingMerge(
  { session, timeline, metamodel }: EditableView,
  recorded: pb.Point | undefined,
  replay: pb.Replay | undefined,
): PendingMerge {
  const { packages, branches } = session;
  const brought = recorded ? descriptorsOf(packages.broughtBy(recorded, timeline.point, branches)) : [];
  if (!recorded || brought.length === 0) return { source: recorded, replay, metamodel: undefined };
  return { source: recorded, replay, metamodel: metamodel.evolved(brought, [packages.at(recorded, branches)]) };
}

function refuseRetired({ id, kind, class: type, deltas }: Change): void {
  if (!type || kind === "delete") return;
  const gains = deltas.filter((x) =>
    x.edits ? x.edits.some((edit) => edit.kind === "insert") : x.value !== undefined,
  );
  const feature = gains.find((delta) => isRetired(type, delta.feature))?.feature;
  if (!feature && !isRetired(type)) return;
  const element = feature ? `${type.name}.${feature.name}` : type.name;
  const message = `These changes need ${element} as it was in another version of its package. Choose a later point.`;
  throw new OrreryError("FAILED_PRECONDITION", message, {
    problems: [{ message, object: id, feature: feature?.name }],
  });
}

function leadsTo(branches: Branches, earlier: pb.Point, later: pb.Point): boolean {
  // Up to its base, a branch shows the state of its parent.
  const isOwn = ({ branch, position }: pb.Point): boolean =>
    branch === MAIN_BRANCH || position > (branches.get(branch)?.base ?? 0);
  const start = branches.lineage(earlier).find(isOwn) as pb.Point;
  return branches.lineage(later).some(({ branch, position }) => branch === start.branch && position >= start.position);
}
