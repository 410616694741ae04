/** Finds out from the log which objects can differ between two states. */
import { decodeChange, peekId, type Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { readEvents } from "./log.js";
import type { Revisions } from "./revisions.js";

/**
 * Returns the objects changed by the commits that one state includes and the other does not. No other object can differ
 * between the two.
 */
export async function touchedBetween(first: Revisions, second: Revisions, signal?: AbortSignal): Promise<string[]> {
  const ids = new Set<string>();
  // A comparison lists its objects in this order, branch by branch, and programs may rely on that.
  for (const branch of new Set([...first.lineage.points, ...second.lineage.points].map((point) => point.branch))) {
    const ends = [includedUpTo(first, branch), includedUpTo(second, branch)];
    for await (const { changes } of commitsIn(first, branch, Math.min(...ends), Math.max(...ends))) {
      signal?.throwIfAborted();
      for (const change of changes) ids.add(peekId(change));
    }
  }
  return [...ids];
}

/**
 * Works like `touchedBetween` for a base and a later state, but skips the later state's changes that `matters` rejects.
 */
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

/** Returns the position up to which two states include the same commits. */
export function divergenceOf(a: Revisions, b: Revisions): number {
  return Math.max(...a.lineage.points.map(({ branch, position }) => Math.min(position, includedUpTo(b, branch))));
}

async function* commitsOnlyIn(state: Revisions, other: Revisions): AsyncIterable<pb.Commit> {
  for (const { branch, position } of state.lineage.points)
    yield* commitsIn(state, branch, includedUpTo(other, branch), position);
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

/** Returns the position up to which a state includes a branch's commits, or 0 if it includes none. */
function includedUpTo({ lineage }: Revisions, branch: number): number {
  return lineage.points.find((point) => point.branch === branch)?.position ?? 0;
}
