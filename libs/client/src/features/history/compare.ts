import { historyMethods, pb } from "@orrery/protocol";
import { withChanges, type ChangeSet } from "../../events/change-set.js";
import { publicPoint, type Point } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";

/** The changes that lead from one point to another. */
export interface Difference extends ChangeSet {
  readonly from: Point;
  readonly to: Point;
  /** What a person would call the objects that the changes touch or refer to, by id: `Book "Dune"`. */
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
