import type { pb } from "@orrery/protocol";
import type { Contents } from "../../api/view-core.js";
import { forgetMerge } from "./merge.js";
import { findPoint, optionsOf, placeAt, publicPoint, refuseTime, type PointLike } from "../../session/points.js";

/** Gives whether the point changed. What `given` leaves out, the branch or the time, stays as it is. */
export async function switchTo(view: Contents, given: PointLike, signal?: AbortSignal): Promise<boolean> {
  const { timeline, source } = view;
  view.requireOpen();
  return timeline.sync(async () => {
    const from = timeline.point;
    const fixedAt = timeline.historical ? from.position : 0;
    const { branch = source.branches.pathOf(from.branch), at = fixedAt || null } = optionsOf(given);
    const to = await findPoint(view.session, { branch, at }, signal);
    if (view.mode !== "read") refuseTime(to);
    if (to.branch === from.branch && to.position === fixedAt) return false;
    check(view, to);
    forgetMerge(view);
    await timeline.reload(signal, { to: () => placeAt(source, to), check: () => check(view, to) });
    const { branches } = source;
    view.listeners.emit("point", { from: publicPoint(branches, from), to: publicPoint(branches, timeline.point) });
    return true;
  }, signal);
}

/** It is made before the view is read again and after, since the program and the log go on meanwhile. */
function check(view: Contents, to: pb.Point): void {
  view.source.branches.require(to.branch);
  if (view.mode !== "read") view.requireClean("switch to another branch");
  for (const participant of view.participants) participant.switching?.(to);
}
