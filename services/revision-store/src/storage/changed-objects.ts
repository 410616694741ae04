import { decodeChange, peekId, type Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { ReadContext } from "../api/read-context.js";
import { readEvents } from "./log.js";
import type { Revisions } from "./revisions.js";

/** The objects of the commits that one point shows and the other does not. No other object can differ between them. */
export async function touchedBetween(context: ReadContext, a: pb.Point, b: pb.Point): Promise<string[]> {
  const first = context.atAny(a);
  const second = context.atAny(b);
  const ids = new Set<string>();
  // A difference lists its objects in this order, branch by branch, and programs may rely on that.
  for (const branch of new Set([...first.lineage.points, ...second.lineage.points].map((point) => point.branch))) {
    const ends = [reachOf(first, branch), reachOf(second, branch)];
    for await (const { changes } of commitsIn(first, branch, Math.min(...ends), Math.max(...ends))) {
      context.signal.throwIfAborted();
      for (const change of changes) ids.add(peekId(change));
    }
  }
  return [...ids];
}

/** The same between a base and a later state, leaving out the later one's changes that do not matter to the caller. */
export async function changedSince(
  base: Revisions,
  later: Revisions,
  matters: (change: Change) => boolean,
): Promise<string[]> {
  const ids = new Set<string>();
  for await (const { changes } of commitsOnlyIn(later, base)) {
    for (const bytes of changes) if (matters(decodeChange(bytes, later.metamodel))) ids.add(peekId(bytes));
  }
  for await (const { changes } of commitsOnlyIn(base, later)) for (const bytes of changes) ids.add(peekId(bytes));
  return [...ids];
}

/** The position up to which two states show the same commits. */
export function divergenceOf(a: Revisions, b: Revisions): number {
  return Math.max(...a.lineage.points.map(({ branch, position }) => Math.min(position, reachOf(b, branch))));
}

async function* commitsOnlyIn(state: Revisions, other: Revisions): AsyncIterable<pb.Commit> {
  for (const { branch, position } of state.lineage.points)
    yield* commitsIn(state, branch, reachOf(other, branch), position);
}

async function* commitsIn(
  { sql, repo }: Revisions,
  branch: number,
  after: number,
  until: number,
): AsyncIterable<pb.Commit> {
  for await (const { body } of readEvents(sql, repo, { branch, after, until })) {
    if (body?.$case === "commit") yield body.value;
  }
}

function reachOf({ lineage }: Revisions, branch: number): number {
  return lineage.points.find((point) => point.branch === branch)?.position ?? 0;
}
