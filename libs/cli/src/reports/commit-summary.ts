import type { CommitInfo, CommitResult } from "@orrery/client";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printNote } from "../terminal/output.js";

export interface Counts {
  readonly created: number;
  readonly changed: number;
  readonly deleted: number;
}

export function countsOf({ created, changed, deleted }: Record<keyof Counts, readonly string[]>): Counts {
  return { created: created.length, changed: changed.length, deleted: deleted.length };
}

export function describeCounts(counts: Counts): string {
  const kinds = (["created", "changed", "deleted"] as const).filter((kind) => counts[kind] > 0);
  return kinds.map((kind) => `${counts[kind]} ${kind}`).join(", ");
}

export function describeCommit(commit: CommitInfo): string {
  const { position, time, user, branch, mergeSource, comment } = commit;
  const merged = mergeSource && `merges ${mergeSource.branch}@${mergeSource.position}`;
  const what = [describeCounts(commit), merged].filter(Boolean).join(", ");
  return [position, time.toISOString(), user, branch !== "MAIN" && `on ${branch}`, what, comment]
    .filter(Boolean)
    .join("  ");
}

export function printCommitResult(commit: CommitResult, { json, branch, copy }: ClientOptions): void {
  const { position, stored } = commit;
  if (json) printJson({ position, stored, ...countsOf(commit) });
  else if (!stored) print("Nothing changed");
  else print(`Committed at position ${position}: ${describeCounts(countsOf(commit)) || "no object changed"}`);
  if (stored && copy && copy.branch === branch) printNote("To get this into your files, run: orrery pull");
}
