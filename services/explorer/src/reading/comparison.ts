import type { ChangeTree, Requests } from "../api.js";
import type { TabSession } from "../tab-session.js";
import { arrangeChanges, pageOf } from "./change-tree.js";
import { findPoint } from "./points.js";

export async function comparison(
  tab: TabSession,
  request: Requests["comparison"],
  signal: AbortSignal,
): Promise<ChangeTree> {
  const { session } = tab;
  const { within } = request;
  const [from, to] = await Promise.all([
    findPoint(session, request.from, signal),
    findPoint(session, request.to, signal),
  ]);
  // The page asks again after every event, most of which change neither point.
  const key = JSON.stringify([from.key, to.key, within, tab.rightsChangedAt]);
  const arranged = await tab.memo("comparison", key, async () =>
    arrangeChanges(session, await session.compare(from.point, to.point, { within, tree: true }), [
      from.point,
      to.point,
    ]),
  );
  return { before: from.place, after: to.place, ...pageOf(arranged, request) };
}
