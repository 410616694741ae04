import type { pb } from "@orrery/protocol";
import type { EditableView } from "../../edits/state/editable-view.js";
import { findPoint, optionsOf, publicPoint, refuseTime, viewPointAt, type PointLike } from "../../session/points.js";
import { forgetMerge } from "./merge.js";

/** Moves a view to another point, and returns whether the point changed. An omitted branch or time stays the same. */
export async function switchTo(view: EditableView, given: PointLike, signal?: AbortSignal): Promise<boolean> {
  const { timeline, session } = view;
  view.requireOpen();
  return timeline.sync(async () => {
    const from = timeline.point;
    const fixedAt = timeline.historical ? from.position : 0;
    const { branch = session.branches.pathOf(from.branch), at = fixedAt || null } = optionsOf(given);
    const to = await findPoint(view.session, { branch, at }, signal);
    if (view.edits.mode !== "read") refuseTime(to);
    if (to.branch === from.branch && to.position === fixedAt) return false;
    check(view, to);
    forgetMerge(view);
    await timeline.reload(signal, { to: () => viewPointAt(session, to), check: () => check(view, to) });
    const { branches } = session;
    view.listeners.emit("point", { from: publicPoint(branches, from), to: publicPoint(branches, timeline.point) });
    return true;
  }, signal);
}

/**
 * Checks that the view may switch. It runs before and after the reload, since edits and events can arrive meanwhile.
 */
function check(view: EditableView, to: pb.Point): void {
  view.session.branches.require(to.branch);
  if (view.edits.mode !== "read") view.edits.requireClean("switch to another branch");
  for (const participant of view.participants) participant.switching?.(to);
}
