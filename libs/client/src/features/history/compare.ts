import { historyMethods, pb } from "@orrery/protocol";
import { withChanges, type ChangeSet } from "../../events/change-set.js";
import { publicPoint, type Point } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";

/** The changes that lead from one point to another. */
export interface Difference extends ChangeSet {
  /** The point before the changes. */
  readonly from: Point;
  /** The point after the changes. */
  readonly to: Point;
  /** Readable labels, such as `Book "Dune"`, for the objects that the changes touch or refer to, by id. */
  readonly labels: ReadonlyMap<string, string>;
}

export async function compare(
  session: SessionState,
  from: pb.Point,
  to: pb.Point,
  signal?: AbortSignal,
): Promise<Difference> {
  const request = pb.CompareRequest.fromPartial({ from, to, labels: true, asRead: true });
  const responses = await session.requireClient().readAll(historyMethods.compare, request, signal);
  const { branches, packages } = session;
  const labels = new Map(responses.flatMap((x) => x.labels).map(({ object, text }) => [object, text]));
  const header = { from: publicPoint(branches, from), to: publicPoint(branches, to), labels };
  return withChanges(
    header,
    responses.flatMap(({ changes }) => changes),
    packages.spanning([from, to], branches),
  );
}
